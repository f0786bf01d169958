"""Readers of TDI data, one for each format. A file's content chooses among them, never its name."""

from collections.abc import Mapping
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError

from ptemri.errors import InputError
from ptemri.lisa.data import TDIData
from ptemri.store.readers import mojito, radler, sangria
from ptemri.store.readers.assembly import assemble
from ptemri.store.readers.hdf5 import open_hdf5
from ptemri.store.readers.lisaxml import read_lisaxml
from ptemri.store.readers.lisaxml_document import is_xml
from ptemri.store.readers.numpy_files import NPY_MARK, ZIP_MARK, named_arrays, read_npy, read_npz
from ptemri.store.readers.plain import read_plain
from ptemri.store.readers.recording import Recording
from ptemri.store.readers.settings import DataSettings
from ptemri.store.readers.text_table import read_text_table
from ptemri.store.text import read_start, unknown

_HDF5_LAYOUTS = {
    radler.ROOT: radler.read_radler,
    sangria.ROOT: sangria.read_sangria,
    mojito.ROOT: mojito.read_mojito,
}
_FROM_THE_FILE = DataSettings()


def read_data(path: Path | str, settings: DataSettings = _FROM_THE_FILE) -> TDIData:
    """The data in a file of any known format."""
    path = Path(path)
    start = read_start(path, 4096)
    try:
        return assemble(_recording(path, start), settings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def data_from_arrays(channels: ArrayLike | Mapping[str, ArrayLike], **settings: object) -> TDIData:
    """Data from a table, or from a mapping such as {"X": ..., "Y": ..., "Z": ...}; NaN marks gaps.

    The keywords are those of DataSettings, as in `data_from_arrays([x, y, z], dt=15, instrument="mldc")`.
    """
    arrays = channels if isinstance(channels, Mapping) else {"table": channels}
    try:
        converted = {name: np.asarray(array) for name, array in arrays.items()}
    except ValueError as error:
        raise InputError("the channels differ in length") from error
    return assemble(named_arrays(converted), data_settings(settings))


def data_settings(values: Mapping[str, object]) -> DataSettings:
    """Settings from keywords or flags, of which None means not given."""
    for key in values.keys() - DataSettings.model_fields.keys():
        raise InputError(unknown("setting", key, DataSettings.model_fields))
    try:
        return DataSettings.model_validate({key: value for key, value in values.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"data.{first['loc'][0]}: {first['msg'].removeprefix('Value error, ')}") from error


def _recording(path: Path, start: bytes) -> Recording:
    if start.startswith(b"\x89HDF") or h5py.is_hdf5(path):
        with open_hdf5(path) as file:
            return next((read for root, read in _HDF5_LAYOUTS.items() if root in file), read_plain)(file)
    if start.startswith(NPY_MARK):
        return read_npy(path)
    if start.startswith(ZIP_MARK):
        return read_npz(path)
    if start.startswith((b"\x1f\x8b", b"BZh", b"\xfd7zXZ")):
        raise InputError("the file is compressed; unpack it first")
    if not any(start):
        raise InputError("the file starts with zero bytes only, as after a failed copy")
    return read_lisaxml(path) if is_xml(start) else read_text_table(path)
