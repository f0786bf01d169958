"""NumPy's .npy and .npz files."""

import tokenize
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ptemri.errors import InputError
from ptemri.store.readers.hdf5 import as_text
from ptemri.store.readers.recording import (
    MAX_SAMPLES,
    Recording,
    array_columns,
    named_columns,
    named_instrument,
)
from ptemri.store.text import parse_number

NPY_MARK, ZIP_MARK = b"\x93NUMPY", b"PK\x03\x04"
_DAMAGE = (ValueError, OSError, EOFError, SyntaxError, TypeError, RuntimeError, MemoryError, OverflowError)
_DAMAGE += (zipfile.BadZipFile, zlib.error, tokenize.TokenError)  # type: ignore[assignment]


def read_npy(path: Path) -> Recording:
    """One table, plain or structured."""
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except _DAMAGE as error:
        raise InputError(f"the .npy file is truncated, damaged or holds Python objects: {error}") from error
    columns, notes = array_columns(array)
    return Recording("NumPy .npy", columns, notes=notes)


def read_npz(path: Path) -> Recording:
    """Named channels or one table, and optionally dt, t0, instrument and convention."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            if sum(member.file_size for member in archive.zip.infolist()) > 64 * MAX_SAMPLES:
                raise InputError(f"it unpacks to more than the limit of {MAX_SAMPLES} samples")
            arrays = {name: archive[name] for name in archive.files}
    except _DAMAGE as error:
        raise InputError(f"the .npz file is truncated, damaged or holds Python objects: {error}") from error
    if not all(isinstance(array, np.ndarray) for array in arrays.values()):
        raise InputError("this is a zip archive, but not of NumPy arrays; unpack it, or export text")
    return replace(named_arrays(arrays), format="NumPy .npz")


def named_arrays(arrays: Mapping[str, np.ndarray]) -> Recording:
    """The recording in a mapping of arrays and scalars."""
    scalars = {key.lower(): as_text(array) for key, array in arrays.items() if array.size == 1}
    series = {key: array.squeeze() for key, array in arrays.items() if array.size != 1}
    columns = {name: series[label] for name, label in named_columns(series).items()}
    instrument, notes = named_instrument(scalars.get("instrument"))
    tables = [array for array in series.values() if array.ndim > 1 or array.dtype.names]
    if len(tables) == 1 and set(columns) <= {"t"}:
        more, assumed = array_columns(tables[0])
        columns, notes = columns | more, notes + assumed
    numbers = {key: parse_number(scalars[key]) for key in ("t0", "dt") if key in scalars}
    for key, number in numbers.items():
        if number is None:
            raise InputError(f"{key} = {scalars[key][:40]!r} is not a number")
    convention = scalars.get("convention", "").lower() or None
    return Recording("arrays", columns, numbers.get("t0"), numbers.get("dt"), instrument, convention, notes)
