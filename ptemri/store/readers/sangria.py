"""LISA Data Challenge 2a, Sangria."""

from dataclasses import replace

import h5py

from ptemri.lisa.instrument import LDC
from ptemri.lisa.noise.models import NOISE_MODELS
from ptemri.store.readers.hdf5 import number_attribute, read_array
from ptemri.store.readers.recording import Recording, array_columns

ROOT = "obs/tdi"


def read_sangria(file: h5py.File) -> Recording:
    """The observed channels."""
    columns, notes = array_columns(read_array(file, ROOT))
    t0, dt = (number_attribute(file[ROOT], name) for name in ("t0", "dt"))
    instrument = replace(LDC, noise=NOISE_MODELS["sangria"])
    note = "assumed: the instrument is the challenge's, with 2.5 Gm arms and first-generation TDI"
    return Recording("LDC Sangria", columns, t0, dt, instrument, "ldc", (*notes, note))
