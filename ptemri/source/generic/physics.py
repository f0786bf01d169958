"""The generic model inside kernels.

A mode (m, K, n) has the label (n + K, K, m). The drift is that of f_theta and the node's frequency together,
since f_theta alone falls beside a fast spin. A node's v is (p - separatrix + `inner_radius`)^(-1/2).
"""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.compiled.jit import inlined, kernel
from ptemri.source.extrinsic import physical_products
from ptemri.source.generic.domain import AXES, inner_radius
from ptemri.source.generic.parameters import NEAREST
from ptemri.source.inclined import orbits
from ptemri.source.inclined.axes import MAX_ECCENTRICITY, Axes
from ptemri.source.inclined.quadrupole import quadrupole_view
from ptemri.source.kerr.spin_weighted import spherical_harmonic
from ptemri.source.kludge.harmonics import sideband_amplitude
from ptemri.source.orbit import Binary
from ptemri.source.orientation import View
from ptemri.source.physics import Physics, Projection

DEGREES = (0, 1, -1, 2)  # of each term: its l less max(2, |m|, K)
# The grid of `amplitude_row`. It is even in I, in e^(1/2), and in the logarithm of the softened distance.
ROW_SPINS, ROW_TILTS, ROW_SHAPES, ROW_DEPTHS = np.array([0.15, 0.45, 0.73, 0.92, 0.985]), 30, 48, 16
SOFTENING, DEPTH = 0.4, 4.0
_inner_radius = inlined(inner_radius)


@inlined
def _amplitude_row(physics: Physics, binary: Binary, v: float, e: float) -> int:
    spin = physics.spin_rows[int(binary.spin * len(physics.spin_rows))]
    tilt = physics.tilt_rows[int((binary.cos_inclination + 1) / 2 * (len(physics.tilt_rows) - 1) + 0.5)]
    shape = min(int(math.sqrt(e / MAX_ECCENTRICITY) * (ROW_SHAPES - 1) + 0.5), ROW_SHAPES - 1)
    distance = 1 / (v * v) - _inner_radius(binary.spin, binary.cos_inclination)
    depth = math.log(np.float32(1 + (distance - NEAREST) / SOFTENING)) * (ROW_DEPTHS / DEPTH)
    return ((spin * ROW_TILTS + tilt) * ROW_SHAPES + shape) * ROW_DEPTHS + min(int(depth), ROW_DEPTHS - 1)


@kernel
def _viewing_factors(
    _: Physics, polar: int, m: int, term: int, binary: Binary, cosine: float
) -> tuple[complex, complex]:
    """As Kerr's. The sign (-1)^(K + m) is taken from the strengths, so that sidebands' are in phase."""
    lowest = max(abs(m), 2)
    el, sign = max(lowest, polar) + DEGREES[term], 1 - 2 * ((polar + m) % 2)
    if el < lowest:
        return 0j, 0j
    factor = -2 * (1 + 0j, 1j, -1 + 0j, -1j)[m % 4] * (binary.mass / (binary.mass + binary.mu))
    if m < 0:
        factor, cosine = factor * (1 - 2 * (el % 2)), -cosine
    return (
        sign * factor * spherical_harmonic(abs(m), el - lowest, cosine),
        factor * spherical_harmonic(abs(m), el - lowest, -cosine),
    )


@kernel
def _best_view(physics: Physics, projection: Projection, harmonics: Integers, binary: Binary) -> View:
    """The harmonics with K = 2 leave four views, a quarter turn apart, among which the others choose."""
    ratios = np.empty(5, np.complex128)
    for m in range(-2, 3):
        ratios[m + 2] = _viewing_factors(physics, 2, m, 0, binary, 0.0)[0] / sideband_amplitude(
            m, 1, 0.0, 0.0
        )
    first = best = quadrupole_view(projection, harmonics, Binary(1.0, 1.0, 0.0, 0.0), ratios)
    highest = -np.inf
    for quarter in range(4):
        turn = quarter * math.pi / 2
        view = View(
            first.cos_viewing, first.polarisation + turn, first.radial, first.polar + turn, first.azimuthal
        )
        match, norm = physical_products(physics, projection, harmonics, binary, view)
        if norm > 0 and match / math.sqrt(norm) > highest:
            best, highest = view, match / math.sqrt(norm)
    return best


class _Tables(NamedTuple):
    """What `inclined.orbits` reads; and the amplitudes' nearest spin and tilt, for even steps in a and x."""

    curves: Floats
    latest: Floats
    spin_rows: Integers
    tilt_rows: Integers
    axes: Axes = AXES
    node_share: float = 1.0


class GenericPhysics(_Tables):
    """The kernels that `source.physics` asks for."""

    orbit_through = staticmethod(orbits.orbit_through)
    orbit_from_plunge = staticmethod(orbits.orbit_from_plunge)
    intrinsic_point = staticmethod(orbits.intrinsic_point)
    amplitude_row = staticmethod(_amplitude_row)
    viewing_factors = staticmethod(_viewing_factors)
    best_view = staticmethod(_best_view)


def physics_of(curves: Floats) -> GenericPhysics:
    """What kernels are given for some inspirals."""
    spins, cosines = np.linspace(0, 1, 513)[1::2, None], np.linspace(-1, 1, 2049)
    spin_rows = np.abs(np.cbrt(1 - spins) - np.cbrt(1 - ROW_SPINS)).argmin(axis=1)
    tilt_rows = np.minimum(np.arccos(cosines) / np.pi * ROW_TILTS, ROW_TILTS - 1).astype(int)
    return GenericPhysics(curves, orbits.no_curve(), spin_rows, tilt_rows)
