"""The kludge inside kernels. Its coordinates are those of section 2.6 of the paper, in closed form."""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import inlined, kernel
from ptemri.source.constants import SOLAR_MASS, TWO_PI
from ptemri.source.kludge.evolution import frequencies, radiation_reaction
from ptemri.source.kludge.extrinsic import best_view
from ptemri.source.kludge.harmonics import inclination_factor, viewing_factor
from ptemri.source.kludge.orbit import integrate, shape_at
from ptemri.source.kludge.parameters import MAX_ECCENTRICITY
from ptemri.source.orbit import Binary, Orbit, no_orbit
from ptemri.source.physics import Physics

NU, F_GAMMA, F_ALPHA, NU_DOT, ECCENTRICITY, COS_INCLINATION = range(6)


@kernel
def binary_at(point: Floats) -> tuple[Binary, float]:
    """The binary and its v at the reference time. v is NaN where there is none."""
    nu, e, cosine = point[NU], point[ECCENTRICITY], point[COS_INCLINATION]
    periapsis = (point[F_GAMMA] + 3 * cosine * point[F_ALPHA]) / (3 * nu)
    if not (nu > 0 and periapsis > 0 and 0 <= e <= MAX_ECCENTRICITY and abs(cosine) <= 1):
        return Binary(np.nan, np.nan, np.nan, np.nan), np.nan
    u = 2 * periapsis / (1 + math.sqrt(1 + (26 - 15 * e * e) * periapsis))
    v = math.sqrt(u * (1 - e * e))
    mass, spin = v**3 / (TWO_PI * nu), point[F_ALPHA] / (2 * nu * u * math.sqrt(u))
    unit_rate, _ = radiation_reaction(Binary(mass, 1.0, spin, cosine), v, e)
    return Binary(mass, point[NU_DOT] * v / (3 * nu * unit_rate), spin, cosine), v


@kernel
def _orbit_through(_: Physics, point: Floats, earliest: float, reference: float, step: float) -> Orbit:
    binary, v = binary_at(point)
    if not (v > 0 and binary.mu > 0):
        return no_orbit()
    return integrate(binary, reference, v, point[ECCENTRICITY], earliest, step)


@kernel
def _orbit_from_plunge(_: Physics, parameters: Floats, earliest: float, step: float) -> Orbit:
    mass, mu, spin, e, time, cosine = parameters
    binary = Binary(mass * SOLAR_MASS, mu * SOLAR_MASS, spin, cosine)
    return integrate(binary, time, math.sqrt((1 - e * e) / (6 + 2 * e)), e, earliest, step)


@kernel
def _intrinsic_point(physics: Physics, orbit: Orbit, time: float) -> Floats:
    if not len(orbit.nodes):
        return np.full(6, np.nan)
    binary, (v, e) = orbit.binary, shape_at(orbit, time)
    nu, f_gamma, f_alpha = frequencies(binary, v, e)
    v_rate, _ = radiation_reaction(binary, v, e)
    return np.array([nu, f_gamma, f_alpha, 3 * nu * v_rate / v, e, binary.cos_inclination])


@inlined
def _amplitude_row(physics: Physics, binary: Binary, v: float, e: float) -> int:
    return int(e * physics.rows_per_eccentricity + 0.5)


@inlined
def _viewing_factors(
    _: Physics, el: int, k: int, term: int, binary: Binary, cosine: float
) -> tuple[complex, complex]:
    factor = inclination_factor(el, k, binary.cos_inclination)
    return complex(factor * viewing_factor(k, cosine)), complex(factor * viewing_factor(-k, cosine))


class _Grid(NamedTuple):
    """Strengths depend on the eccentricity alone."""

    rows_per_eccentricity: float = 1024.0


class KludgePhysics(_Grid):
    """The kernels that `source.physics` asks for."""

    orbit_through = staticmethod(_orbit_through)
    orbit_from_plunge = staticmethod(_orbit_from_plunge)
    intrinsic_point = staticmethod(_intrinsic_point)
    amplitude_row = staticmethod(_amplitude_row)
    viewing_factors = staticmethod(_viewing_factors)
    best_view = staticmethod(best_view)
