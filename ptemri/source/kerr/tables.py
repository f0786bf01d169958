"""The package's Teukolsky tables: Chebyshev series on the cube of `domain`, and what each is a series of."""

import functools
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from ptemri.arrays import Complexes, Floats
from ptemri.source.kerr.geodesic import Values

FILE = Path(__file__).with_name("tables.h5")
HIGHEST_M, DEGREES, ANOMALY_HARMONICS = 10, 3, 8  # l runs over so many degrees, from max(m, 2)


class Tables(NamedTuple):
    """Coefficients, as [spin, shape, depth, ...]."""

    # ln(dE/dt / `flux_scale`), and (dE/dt - Omega_phi dL/dt) / (e^2 dE/dt), which can have either sign
    fluxes: Floats
    # [..., m, l - max(m, 2), j]: the coefficient of exp(i j chi) in h_lm exp(i m phi), over `multipole_scale`
    multipoles: Complexes
    # A phase that is taken out of the multipoles, m times. It turns fast for orbits near the horizon.
    lag: Floats


def flux_scale(p: Values, e: Values) -> Floats:
    """The quadrupole formula's energy flux (Peters & Mathews 1963), per squared mass ratio."""
    return 32 / 5 / p**5 * (1 - e * e) ** 1.5 * (1 + e * e * (73 / 24 + e * e * 37 / 96))


def multipole_scale(p: Floats, lag: Floats) -> Complexes:
    """The leading power of p in each multipole, with its phase, as [..., m, l - max(m, 2), 1]."""
    m = np.arange(HIGHEST_M + 1)[:, None]
    el = np.maximum(m, 2) + np.arange(DEGREES)
    power = np.power(p[..., None, None] + 2, -(el + (el + m) % 2) / 2)
    return (power * np.exp(1j * m * lag[..., None, None]))[..., None]


@functools.cache
def tables() -> Tables:
    """The tables that the package carries."""
    with h5py.File(FILE, "r", locking=False) as file:
        return Tables(*(file[name][()] for name in Tables._fields))
