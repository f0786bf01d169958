"""The aak model inside kernels. Its drift is that of f_theta, and a node's v is |M Omega_phi|^(1/3)."""

from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.compiled.jit import inlined, kernel
from ptemri.source.aak.domain import INSPIRAL_AXES
from ptemri.source.inclined import orbits
from ptemri.source.inclined.axes import Axes
from ptemri.source.inclined.quadrupole import quadrupole_view
from ptemri.source.kludge.physics import KludgePhysics
from ptemri.source.orbit import Binary
from ptemri.source.orientation import View
from ptemri.source.physics import Physics, Projection

_kludge_factors = KludgePhysics.viewing_factors


@inlined
def _viewing_factors(
    physics: Physics, el: int, k: int, term: int, binary: Binary, cosine: float
) -> tuple[complex, complex]:
    right, left = _kludge_factors(0, el, k, term, binary, cosine)
    reduced = binary.mass / (binary.mass + binary.mu)
    return reduced * right, reduced * left


@kernel
def _best_view(physics: Physics, projection: Projection, harmonics: Integers, binary: Binary) -> View:
    return quadrupole_view(projection, harmonics, binary, np.ones(5, np.complex128))


class _Tables(NamedTuple):
    """What `inclined.orbits` reads; and as for the kludge, strengths depend on the eccentricity alone."""

    curves: Floats
    latest: Floats
    axes: Axes = INSPIRAL_AXES
    node_share: float = 0.0
    rows_per_eccentricity: float = KludgePhysics().rows_per_eccentricity


class AakPhysics(_Tables):
    """The kernels that `source.physics` asks for."""

    orbit_through = staticmethod(orbits.orbit_through)
    orbit_from_plunge = staticmethod(orbits.orbit_from_plunge)
    intrinsic_point = staticmethod(orbits.intrinsic_point)
    amplitude_row = staticmethod(KludgePhysics.amplitude_row)
    viewing_factors = staticmethod(_viewing_factors)
    best_view = staticmethod(_best_view)
