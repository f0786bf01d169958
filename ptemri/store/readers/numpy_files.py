"""NumPy's .npy and .npz files."""

import tokenize
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from ptemri.errors import InputError
from ptemri.store.readers.arrays import read_arrays
from ptemri.store.readers.recording import Recording, check_room
from ptemri.store.readers.settings import DataSettings

NUMPY_MARKS = (b"\x93NUMPY", b"PK\x03\x04")  # how .npy and .npz start
_DAMAGE = (ValueError, OSError, EOFError, SyntaxError, TypeError, RuntimeError, MemoryError, OverflowError)
_DAMAGE += (zipfile.BadZipFile, zlib.error, tokenize.TokenError)  # type: ignore[assignment]


def read_numpy(path: Path, settings: DataSettings) -> Recording:
    """One table, plain or structured; or an archive of it or of named channels, with scalars such as dt."""
    try:
        arrays = np.load(path, mmap_mode="r", allow_pickle=False)
        if isinstance(archive := arrays, np.lib.npyio.NpzFile):
            with archive:
                check_room(sum(member.file_size for member in archive.zip.infolist()))
                arrays = dict(archive)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"the NumPy file is truncated, damaged or holds Python objects: {error}") from error
    if arrays is not archive and not all(isinstance(array, np.ndarray) for array in arrays.values()):
        raise InputError("this is a zip archive, but not of NumPy arrays; unpack it, or export text")
    return replace(read_arrays(arrays, settings), format="NumPy .npy" if arrays is archive else "NumPy .npz")
