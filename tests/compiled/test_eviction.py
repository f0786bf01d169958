"""What the disk cache keeps, and what its names depend on."""

import os
import time

import llvmlite
from numba.core.registry import cpu_target

from ptemri.compiled.disk_cache import entry_name, read_entry, write_entry
from ptemri.compiled.kernel_cache import KernelCache


def test_only_entries_that_nothing_has_used_for_long_are_removed(tmp_path, monkeypatch):
    used, unused, new = (entry_name(name, b"") for name in ("used", "unused", "new"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "earlier"))
    for name in (used, unused, "notes.txt", f".{unused}.1f.partial"):
        write_entry(name, b"content")
        os.utime(tmp_path / "earlier" / "ptemri" / name, (time.time() - 4e6,) * 2)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str((tmp_path / "earlier").rename(tmp_path / "now")))
    assert read_entry(used) == b"content"
    write_entry(new, b"content")
    assert {path.name for path in (tmp_path / "now" / "ptemri").iterdir()} == {used, new, "notes.txt"}


def test_another_llvmlite_compiles_again(monkeypatch):
    cache, codegen = KernelCache(lambda: 0), cpu_target.target_context.codegen()
    before = cache._file_name((), codegen)
    monkeypatch.setattr(llvmlite, "__version__", "0.0.1")
    assert cache._file_name((), codegen) != before
