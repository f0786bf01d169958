"""Readers of TDI data, one for each format. A file's content chooses among them, never its name."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
from pydantic import ValidationError

from ptemri.errors import InputError
from ptemri.lisa.data import TDIData
from ptemri.store.readers.arrays import NUMPY_MARKS, read_arrays, read_numpy
from ptemri.store.readers.assembly import assemble
from ptemri.store.readers.hdf5.layouts import read_hdf5
from ptemri.store.readers.hdf5_file import open_hdf5
from ptemri.store.readers.lisaxml.document import is_xml
from ptemri.store.readers.lisaxml.tdi import read_lisaxml
from ptemri.store.readers.recording import Recording
from ptemri.store.readers.settings import DataSettings
from ptemri.store.readers.text_table import read_text_table
from ptemri.store.text import read_start, unknown


def read_data(path: Path | str, settings: DataSettings | Mapping[str, object] | None = None) -> TDIData:
    """Read TDI data from a file of any known format.

    Args:
        path: An HDF5, lisaXML, NumPy or text file.
        settings: What the file leaves unsaid: the `data` table of a configuration, or a dict of its keys.

    Returns:
        A and E on an even grid, with their instrument. Their `warnings` say what had to be assumed.

    Raises:
        InputError: The file cannot be read, is ambiguous, or does not fit in memory.

    Example:
        >>> ptemri.write_data("copy.h5", data)
        >>> ptemri.read_data("copy.h5").dt
        120.0
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"data must be a file, or made by data_from_arrays, not {type(path).__name__}")
    settings = settings if isinstance(settings, DataSettings) else data_settings(settings or {})
    start = read_start(Path(path), 4096)
    try:
        return assemble(_recording(Path(path), start, settings), settings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except MemoryError as error:
        raise InputError(f"{path} does not fit in memory ({error}); cut or decimate it") from error


def data_from_arrays(channels: Any, **settings: object) -> TDIData:
    """Make TDI data from arrays in memory.

    Args:
        channels: A table, a list of columns, or a mapping such as {"X": ..., "Y": ..., "Z": ...}, in
            fractional frequency. Tables and series of pandas, astropy, xarray and gwpy keep their names,
            times and units. NaN and masked samples are gaps.
        **settings: Keys of a configuration's `data` table. Times are in seconds, unless they carry a unit.

    Returns:
        A and E on an even grid, with their instrument. Their `warnings` say what had to be assumed.

    Example:
        >>> x, y, z = np.random.default_rng(0).normal(0, 1e-21, (3, 4096))
        >>> ptemri.data_from_arrays({"X": x, "Y": y, "Z": z}, dt=15, instrument="mldc").channels.shape
        (2, 4096)
    """
    given = data_settings(settings)
    if given.datasets:
        raise InputError("data.datasets is for HDF5 files; pass the arrays themselves")
    return assemble(read_arrays(channels, given), given)


def data_of(given: Any, settings: DataSettings | None = None) -> TDIData:
    """The data that a caller has passed, or those in the file that it has named."""
    if isinstance(given, TDIData):
        return given.counted_from(settings.time_origin) if settings else given
    return read_data(given, settings)


def data_settings(values: Mapping[str, object]) -> DataSettings:
    """Settings from keywords or flags, of which None means not given."""
    if not isinstance(values, Mapping):
        raise InputError(f"settings must be a dict or a configuration's .data, not {type(values).__name__}")
    for key in values.keys() - DataSettings.model_fields.keys():
        raise InputError(unknown("setting", str(key), DataSettings.model_fields))
    given = {key: os.fspath(value) if isinstance(value, Path) else value for key, value in values.items()}
    try:
        return DataSettings.model_validate({key: value for key, value in given.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"data.{first['loc'][0]}: {first['msg'].removeprefix('Value error, ')}") from error


def _recording(path: Path, start: bytes, settings: DataSettings) -> Recording:
    if start.startswith(b"\x89HDF") or h5py.is_hdf5(path):
        with open_hdf5(path) as file:
            return read_hdf5(file, settings)
    if settings.datasets:
        raise InputError("data.datasets is for HDF5 files, and this is none")
    if start.startswith(NUMPY_MARKS):
        return read_numpy(path, settings)
    if start.startswith((b"\x1f\x8b", b"BZh", b"\xfd7zXZ")):
        raise InputError("the file is compressed; unpack it first")
    return (read_lisaxml if is_xml(start) else read_text_table)(path, settings)
