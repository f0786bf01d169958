"""LISA Data Challenge 1, Radler."""

from dataclasses import replace

import h5py

from ptemri.errors import InputError
from ptemri.lisa.instrument import LDC
from ptemri.store.readers.columns import table_recording
from ptemri.store.readers.hdf5_file import read_array
from ptemri.store.readers.recording import Recording

ROOT = "H5LISA"


def read_radler(file: h5py.File) -> Recording:
    """The table of t, X, Y, Z."""
    table = read_array(file, f"{ROOT}/PreProcess/TDIdata")
    if table.ndim != 2 or min(table.shape) != 4:
        raise InputError(f"TDIdata has shape {table.shape}, not the four columns t, X, Y, Z")
    return replace(
        table_recording("LDC Radler", table, list("tXYZ")), instrument=LDC, instrument_assumed=True
    )
