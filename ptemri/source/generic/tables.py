"""The inclined Teukolsky tables: by how much an orbit differs from its equatorial twin, as `series`.

They are only right together with the equatorial tables that they were fitted against.
"""

import functools
import hashlib
from pathlib import Path
from typing import NamedTuple

import h5py

from ptemri.arrays import Floats, Integers
from ptemri.source.kerr import tables as equatorial

FILE = Path(__file__).with_name("tables.h5")


class Tables(NamedTuple):
    """Terms are rows of four degrees."""

    flux_terms: Integers
    fluxes: Floats  # [term, 3]: of `fluxes.scaled_fluxes`
    multipole_terms: Integers
    components: Integers  # the flat places in `multipoles.SHAPE` that are tabulated
    multipoles: Floats  # [term, component and (real, imaginary)]: of `multipoles.to_orbital_frame`


@functools.cache
def tables(path: Path = FILE) -> Tables:
    """The tables in a file, which is read once."""
    with h5py.File(path, "r", locking=False) as file:
        return Tables(*(file[name][()] for name in Tables._fields))


def checksum() -> bytes:
    """Of these tables and the equatorial ones, for what is derived from them and kept."""
    return hashlib.sha256(FILE.read_bytes() + equatorial.FILE.read_bytes()).digest()
