"""The files of a run folder, and how each is replaced whole. Nothing here needs a file lock."""

import contextlib
import errno
import io
import json
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ptemri.atomic import replacing
from ptemri.errors import InputError

if TYPE_CHECKING:
    import h5py

FORMAT = 2  # of every file below but the checkpoints
CHECKPOINT_FORMAT = 7  # unlike the others, it rises when a record gains a field or the search a stage

RESULT = "result.json"  # written last: a folder that has it is finished
RUN = "run.h5"
BEST_FIT = "best_fit.toml"
REPORT = "report.html"
BACKGROUND = "background"  # a folder
STATUS = "status.json"
CHECKPOINT = "checkpoint.h5"
PREVIOUS_CHECKPOINT = "checkpoint-previous.h5"
FILES = (RESULT, RUN, BEST_FIT, REPORT, STATUS, CHECKPOINT, PREVIOUS_CHECKPOINT)
CAMPAIGN = "campaign.json"  # in a campaign's folder, beside its trials

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class DamagedFileError(InputError):
    """A file that is not as it was written."""


class WriteError(Exception):
    """The disk is full, or refuses for another reason. The files that were there are whole."""


def as_path(given: object, name: str) -> Path:
    """An argument that names a file or a folder."""
    if not isinstance(given, str | os.PathLike) or "\0" in str(given):
        raise InputError(f"{name} must be a path, not {given!r:.60}")
    return Path(given)


def files_in(folder: Path) -> list[str]:
    """Those of a run's files that the folder holds."""
    try:
        names = {path.name for path in folder.iterdir()}
    except FileNotFoundError:
        return []
    except OSError as error:
        raise InputError(f"{folder} cannot serve as a run folder: {reason(error)}") from error
    return [name for name in FILES if name in names]


def belongs_to_run(path: Path) -> bool:
    """Whether a path, or the file that it links to, is one that a run or a campaign keeps in its folder."""
    for place in (path.parent.resolve() / path.name, Path(os.path.realpath(path))):
        folder, name = place.parent, place.name.lower()  # some file systems ignore the case
        if (
            (name in FILES and _holds_run(folder))
            or (name.endswith(".json") and folder.name == BACKGROUND and _holds_run(folder.parent))
            or (
                name.endswith(".json") and name.startswith(("snr", CAMPAIGN)) and (folder / CAMPAIGN).exists()
            )
        ):
            return True
    return False


def _holds_run(folder: Path) -> bool:
    return any((folder / name).exists() for name in (RESULT, CHECKPOINT, PREVIOUS_CHECKPOINT))


def replace_file(path: Path, content: bytes, *, keep_as: Path | None = None) -> None:
    """Put the content in place in one step. The old file may move to `keep_as`."""
    try:
        with replacing(path, keep_as=keep_as) as partial:
            partial.write_bytes(content)
    except OSError as error:
        raise WriteError(f"{path} cannot be written: {reason(error)}") from error


def json_bytes(body: dict[str, Any]) -> bytes:
    """A versioned JSON file. JSON has no infinity or NaN, so those become null."""
    text = json.dumps({"format": FORMAT} | body, default=lambda value: value.tolist())
    return (json.dumps(json.loads(text, parse_constant=lambda _: None), indent=2) + "\n").encode()


def read_json(path: Path) -> dict[str, Any]:
    """A file from `json_bytes`."""
    with _reading(path):
        body = json.loads(path.read_bytes())
        _check_format(path, body["format"])
        return body


def hdf5_bytes(fill: Callable[["h5py.File"], None], version: int = FORMAT) -> bytes:
    """A versioned HDF5 file, built in memory, where the library cannot meet a full disk."""
    import h5py  # here, so that `ptemri status` need not load it

    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        file.attrs["format"] = version
        fill(file)
    return image.getvalue()


@contextlib.contextmanager
def read_hdf5(path: Path, newest: int = FORMAT) -> Iterator["h5py.File"]:
    """A file from `hdf5_bytes`, opened without a lock."""
    from ptemri.store.readers.hdf5_file import opened  # loads h5py

    with _reading(path), opened(path) as file:
        _check_format(path, file.attrs["format"], newest)
        yield file


def reason(error: OSError) -> str:
    """The system's words for a failure."""
    return os.strerror(error.errno).lower() if error.errno else str(error)


def _check_format(path: Path, found: Any, newest: int = FORMAT) -> None:
    if found > newest:
        raise InputError(f"{path} has format {found}, and this ptemri reads up to {newest}; upgrade ptemri")


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (FileNotFoundError, PermissionError) as error:
        raise InputError(f"{path} cannot be read: {reason(error)}") from error
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise DamagedFileError(f"{path} is damaged ({error})") from error
