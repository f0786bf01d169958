"""A disk cache for compiled kernels that cannot go stale, and that any number of ranks can share.

numba's own cache misses edits to callees in other files, and ranks that write it together can file one
signature's code under another's. Here each entry is one file, written whole, and named after the text of
every ptemri module that the kernel's module imports, directly or not.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^(?:from|import) (ptemri[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)
# These shape every kernel, but jit.py imports them under a condition, which the pattern does not follow.
_COMPILER = (Path(__file__), Path(__file__).with_name("sealing.py"))
_CHECKSUM = hashlib.sha256().digest_size


class KernelCache(NullCache):
    """The cache of one function. Any trouble with the disk only costs a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        code = function.__code__
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._sources = (_fingerprint(Path(code.co_filename)), code.co_firstlineno)
        self._closure = function.__closure__ or ()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        name = self._file_name(sig, target_context.codegen())
        for folder in _folders():
            with contextlib.suppress(OSError):
                content = (folder / name).read_bytes()
                if hashlib.sha256(content[_CHECKSUM:]).digest() == content[:_CHECKSUM]:
                    signature, compiled = pickle.loads(content[_CHECKSUM:])
                    if signature == sig:
                        return CompileResult._rebuild(target_context, *compiled)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # addresses, which hold in this process only
            return
        content, name = dumps((sig, cres._reduce())), self._file_name(sig, cres.codegen)
        for folder in _folders():
            partial = folder / f".{uuid.uuid4().hex}.partial"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                partial.write_bytes(hashlib.sha256(content).digest() + content)
                partial.replace(folder / name)
                return
            except OSError:
                with contextlib.suppress(OSError):
                    partial.unlink()

    def _file_name(self, signature: Any, codegen: Any) -> str:
        captured = [dumps(cell.cell_contents) for cell in self._closure]
        tools = (sys.version_info[:2], numba.__version__, np.__version__, codegen.magic_tuple())
        options = (numba.config.BOUNDSCHECK, int(numba.config.OPT))
        key = repr((self._sources, str(signature), captured, tools, options))
        return f"{self._name[:120]}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"


def _folders() -> Iterator[Path]:
    """The user's cache, and then a private temporary folder for when that is read-only or full."""
    home = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    with contextlib.suppress(RuntimeError):  # no home folder
        yield Path(home or Path.home() / ".cache") / "ptemri"
    with contextlib.suppress(OSError):
        spare = Path(tempfile.gettempdir()) / f"ptemri-kernels-{os.getuid()}"
        spare.mkdir(mode=0o700, exist_ok=True)
        # Entries are code, so nobody else may be able to put any there.
        if spare.lstat().st_uid == os.getuid() and not spare.lstat().st_mode & 0o022:
            yield spare


@functools.cache
def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8") if path.is_file() else ""


@functools.cache
def _imports(path: Path) -> set[Path]:
    """The files that a module's imports from ptemri may mean."""
    modules = set()
    for package, names in _IMPORT.findall(_text(path)):
        modules |= {package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))}
    places = [_ROOT.joinpath(*module.split(".")) for module in modules]
    return {
        file for place in places for file in (place.with_suffix(".py"), place / "__init__.py") if _text(file)
    }


@functools.cache
def _fingerprint(path: Path) -> str:
    seen, waiting = set(), [path, *_COMPILER]
    while waiting:
        if (file := waiting.pop()) not in seen:
            seen.add(file)
            waiting += _imports(file)
    return hashlib.sha256("".join(sorted(map(_text, seen))).encode()).hexdigest()
