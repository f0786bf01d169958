"""Outputs are written whole, and never over an input or a run's own file."""

import errno
import os
from pathlib import Path

import pytest

from ptemri.compiled.disk_cache import write_entry
from ptemri.errors import InputError
from ptemri.store.outputs import check_outputs, whole_file
from ptemri.store.run_folder import FILES, WriteError, replace_file


def _write_output(path):
    with whole_file(path, overwrite=True) as partial:
        partial.write_bytes(b"new")


WRITERS = [
    _write_output,
    lambda path: replace_file(path, b"new"),
    lambda path: write_entry(path.name, b"new"),
]


@pytest.mark.parametrize("write", WRITERS)
def test_every_writer_syncs_first_and_clears_what_a_killed_one_left(write, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    path, named_at_sync = tmp_path / "ptemri" / "data[1].h5", []
    path.parent.mkdir()
    for name in (".data[1].h5.4242.partial", ".data[1].h5.bak.4242.partial"):
        path.with_name(name).touch()
    monkeypatch.setattr(os, "fsync", lambda _: named_at_sync.append(path.exists()))
    write(path)
    assert named_at_sync == [False, True]  # the file, and then its folder
    assert {each.name for each in path.parent.iterdir()} == {path.name, ".data[1].h5.bak.4242.partial"}


@pytest.mark.parametrize(("number", "kind"), [(errno.ENOSPC, WriteError), (errno.EACCES, InputError)])
def test_a_failed_write_leaves_the_old_file_alone(number, kind, tmp_path):
    (path := tmp_path / "out").write_text("old")
    with pytest.raises(kind, match="cannot be written"), whole_file(path, overwrite=True) as partial:
        partial.write_text("half")
        raise OSError(number, "")
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def test_an_input_is_refused_under_any_of_its_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("source.toml").touch()
    Path("soft").symlink_to("source.toml")
    Path("hard").hardlink_to("source.toml")
    for name in (tmp_path / "source.toml", "soft", "hard"):
        with pytest.raises(InputError, match="is an input"):
            check_outputs(Path(name), inputs=[None, "source.toml"], overwrite=True)
    check_outputs(Path("kerr"), None, inputs=["kerr"], overwrite=False)  # a preset's name is no file


@pytest.mark.parametrize("name", [*FILES, "background/summary.json"])
def test_a_runs_own_files_are_refused_only_in_its_folder(name, tmp_path):
    check_outputs(tmp_path / name, overwrite=True)
    (tmp_path / "checkpoint.h5").touch()
    (tmp_path / "link").symlink_to(name)
    for path in (tmp_path / name, tmp_path / "link"):
        with pytest.raises(InputError, match="a run's own files"):
            check_outputs(path, overwrite=True)
    check_outputs(tmp_path / "residual.h5", overwrite=True)


def test_places_that_cannot_serve_are_refused_before_any_work(tmp_path):
    (tmp_path / "file").touch()
    os.mkfifo(tmp_path / "pipe")
    causes = {"file/truth.toml": "cannot be written", "pipe": "pipe", ".": "folder", "new": "two outputs"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            check_outputs(tmp_path / "new", tmp_path / name, overwrite=True)
