"""The one way in which ptemri writes a file: beside its place, then synced, and then renamed."""

import contextlib
import os
import re
import secrets
from collections.abc import Iterator
from pathlib import Path

_PARTIAL = re.compile(r"\.(?P<name>.+)\.[0-9a-f]+\.partial", re.DOTALL)


@contextlib.contextmanager
def replacing(path: Path, *, keep_as: Path | None = None) -> Iterator[Path]:
    """A place to write, which takes the path's name once it is on the disk. `keep_as` gets the old file.

    What a killed writer of this path left is removed first. So of two writers at once the later wins, and the
    earlier may get FileNotFoundError.
    """
    remove_partial_files(path.parent, path.name)
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        yield partial
        _sync(partial)
        if keep_as is not None and path.exists():
            path.replace(keep_as)
        partial.replace(path)
        with contextlib.suppress(OSError):  # not every file system can sync a folder
            _sync(path.parent)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def remove_partial_files(folder: Path, *names: str) -> None:
    """Clear what killed writers of some files left."""
    for path in folder.glob(".*.partial"):
        if (match := _PARTIAL.fullmatch(path.name)) and match["name"] in names:
            with contextlib.suppress(OSError):  # it may be gone, or another user's
                path.unlink()


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
