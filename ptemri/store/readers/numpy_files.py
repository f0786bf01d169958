"""NumPy's .npy and .npz files."""

import tokenize
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from ptemri.errors import InputError
from ptemri.store.readers.arrays import read_arrays
from ptemri.store.readers.memory import check_room
from ptemri.store.readers.recording import MAX_SAMPLES, Recording
from ptemri.store.readers.settings import DataSettings

NPY_MARK, ZIP_MARK = b"\x93NUMPY", b"PK\x03\x04"
_DAMAGE = (ValueError, OSError, EOFError, SyntaxError, TypeError, RuntimeError, MemoryError, OverflowError)
_DAMAGE += (zipfile.BadZipFile, zlib.error, tokenize.TokenError)  # type: ignore[assignment]


def read_npy(path: Path, settings: DataSettings) -> Recording:
    """One table, plain or structured."""
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except _DAMAGE as error:
        raise InputError(f"the .npy file is truncated, damaged or holds Python objects: {error}") from error
    return replace(read_arrays(array, settings), format="NumPy .npy")


def read_npz(path: Path, settings: DataSettings) -> Recording:
    """Named channels or one table, and optionally dt, t0, instrument and convention."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            unpacked = sum(member.file_size for member in archive.zip.infolist())
            if unpacked > 64 * MAX_SAMPLES:
                raise InputError(f"it unpacks to more than the limit of {MAX_SAMPLES} samples")
            check_room(unpacked)
            arrays = {name: archive[name] for name in archive.files}
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"the .npz file is truncated, damaged or holds Python objects: {error}") from error
    if not all(isinstance(array, np.ndarray) for array in arrays.values()):
        raise InputError("this is a zip archive, but not of NumPy arrays; unpack it, or export text")
    return replace(read_arrays(arrays, settings), format="NumPy .npz")
