"""The inclined Teukolsky tables: by how much an orbit differs from its equatorial twin, as `series`.

They are only right together with the equatorial tables that they were fitted against.
"""

import functools
from pathlib import Path
from typing import NamedTuple

import h5py

from ptemri.arrays import Floats, Integers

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
