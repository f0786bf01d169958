"""Files that a user asks for: each is written whole, and none takes the place of an input or a run's file."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from ptemri.atomic import replacing
from ptemri.errors import InputError
from ptemri.store.run_folder import NO_ROOM, WriteError, belongs_to_run, reason


def check_outputs(*outputs: Path | None, inputs: Iterable[Path | str | None] = (), overwrite: bool) -> None:
    """Refuse, before any work, outputs that would destroy something or cannot be written. None is skipped."""
    paths, read = list(filter(None, outputs)), [Path(path) for path in inputs if path]
    for number, path in enumerate(paths):
        with _writing(path):
            if any(_same_file(path, other) for other in paths[:number]):
                raise InputError(f"{path} is named for two outputs; give each its own file")
            if any(other.exists() and _same_file(path, other) for other in read):
                raise InputError(f"{path} is an input, which would be lost; choose another name")
            if belongs_to_run(path):
                raise InputError(f"{path} is one of a run's own files; choose another name")
            _check_free(path, overwrite)
            folder = next(parent for parent in path.absolute().parents if parent.exists())
            if not (folder.is_dir() and os.access(folder, os.W_OK)):
                raise InputError(f"{path} cannot be written: {folder} is not a folder that you may write in")


@contextlib.contextmanager
def whole_file(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """A place to write, which takes the path's name only once the writing has succeeded."""
    with _writing(path):
        _check_free(path, overwrite)
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as partial:
            yield partial


def _same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return os.path.realpath(first) == os.path.realpath(second)


def _check_free(path: Path, overwrite: bool) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a {'folder' if path.is_dir() else 'device or a pipe'}; name a file")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists already; choose another name, or ask to overwrite it")


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    """A full disk is no fault of the arguments, so it has another exit status."""
    try:
        yield
    except OSError as error:
        kind = WriteError if error.errno in NO_ROOM else InputError
        raise kind(f"{path} cannot be written: {reason(error)}") from error
