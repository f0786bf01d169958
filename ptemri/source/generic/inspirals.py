"""The grid of inspirals under the Teukolsky fluxes."""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.disk_cache import fingerprint
from ptemri.source.generic.domain import AXES, inner_radius, place_of
from ptemri.source.generic.fluxes import tabulated_fluxes
from ptemri.source.generic.geodesic import frequencies, separatrix
from ptemri.source.generic.parameters import NEAREST
from ptemri.source.generic.rates import rates
from ptemri.source.generic.tables import checksum, tables
from ptemri.source.inclined.inspirals import Inspirals, inspirals

_INTEGRATED = ((16, 24), (8, 7))  # spins and tilts of each branch


class _Rates(NamedTuple):
    """`inclined.inspirals.Rates`."""

    a: float
    nearest: float = NEAREST

    def separatrix(self, e: Floats, cosine: Floats) -> Floats:
        return separatrix(self.a, e, cosine)

    def rates(self, p: Floats, e: Floats, cosine: Floats) -> Floats:
        place = place_of(self.a, p, e, cosine)
        return np.array(rates(*place[:4], tabulated_fluxes(tables(), place)))

    def frequencies(self, p: Floats, e: Floats, cosine: Floats) -> Floats:
        node, polar, radial, _ = frequencies(self.a, p, e, cosine)
        return np.array([polar + node, polar, radial])

    def speed(self, distance: Floats, omega_phi: Floats, plunge_cosine: Floats) -> Floats:
        return (distance + inner_radius(self.a, plunge_cosine)) ** -0.5


@functools.cache
def generic_inspirals() -> Inspirals:
    """They are integrated on first use."""
    key = fingerprint(Path(__file__)).encode() + checksum()
    return inspirals(lambda _, a: _Rates(max(a, 0.0)), AXES, key, _INTEGRATED)
