"""Frequency coordinates (section 2.6 of the paper), and parameters at plunge (section 2.1).

A point is an array that starts with the six intrinsic coordinates at a reference time. Search points add
the sky; full points add a View at the reference time, and the distance.
"""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import kernel
from ptemri.source.constants import SOLAR_MASS, TWO_PI
from ptemri.source.evolution import Binary, frequencies, radiation_reaction
from ptemri.source.orbit import EXACT_STEP, NODE, Orbit, integrate, motion, orbit_of, shape_at
from ptemri.source.orientation import View, ecliptic_angles, view_of
from ptemri.source.parameters import MAX_ECCENTRICITY, Source

NU, F_GAMMA, F_ALPHA, NU_DOT, ECCENTRICITY, COS_INCLINATION, LATITUDE, LONGITUDE = range(8)
COS_VIEWING, POLARISATION, PHASE, GAMMA, ALPHA, LOG_DISTANCE = range(8, 14)
MASS, MU, SPIN, PLUNGE_ECCENTRICITY, PLUNGE_TIME = range(5)  # in parameters at plunge
INTRINSIC, SEARCHED, ALL = 6, 8, 14  # lengths of the three kinds of point


class Epoch(NamedTuple):
    """The times (s) at which the data start, and at which coordinates are stated."""

    start: float
    reference: float


@kernel
def binary_at(point: Floats) -> tuple[Binary, float]:
    """The binary and its v at the reference time, in closed form. v is NaN where there is none."""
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
def orbit_at(point: Floats, epoch: Epoch, step: float) -> Orbit:
    """A point's orbit, with phases counted from the reference time."""
    binary, v = binary_at(point)
    if not (v > 0 and binary.mu > 0):
        return Orbit(binary, np.empty(0, NODE), np.nan, np.nan)
    return integrate(binary, epoch.reference, v, point[ECCENTRICITY], epoch.start, step)


@kernel
def intrinsic_point(orbit: Orbit, time: float) -> Floats:
    """An orbit's six frequency coordinates at a time; NaN if it has no nodes."""
    if not len(orbit.nodes):
        return np.full(INTRINSIC, np.nan)
    binary, (v, e) = orbit.binary, shape_at(orbit, time)
    nu, f_gamma, f_alpha = frequencies(binary, v, e)
    v_rate, _ = radiation_reaction(binary, v, e)
    return np.array([nu, f_gamma, f_alpha, 3 * nu * v_rate / v, e, binary.cos_inclination])


@kernel
def plunge_parameters(orbit: Orbit) -> Floats:
    """mass, mu (solar masses), spin, eccentricity at plunge, plunge time (s) and cos(inclination)."""
    binary = orbit.binary
    mass, mu = binary.mass / SOLAR_MASS, binary.mu / SOLAR_MASS
    return np.array(
        [mass, mu, binary.spin, orbit.plunge_eccentricity, orbit.plunge_time, binary.cos_inclination]
    )


@kernel
def orbit_from_plunge(parameters: Floats, earliest: float, step: float) -> Orbit:
    """The inverse of `plunge_parameters`, with phases counted from the plunge."""
    mass, mu, spin, e = parameters[MASS], parameters[MU], parameters[SPIN], parameters[PLUNGE_ECCENTRICITY]
    time, cosine = parameters[PLUNGE_TIME], parameters[COS_INCLINATION]
    binary = Binary(mass * SOLAR_MASS, mu * SOLAR_MASS, spin, cosine)
    return integrate(binary, time, math.sqrt((1 - e * e) / (6 + 2 * e)), e, earliest, step)


def _restated(orbit: Orbit, time: float) -> tuple[Floats, Floats]:
    """Coordinates at a time, and the phases (rad) gained by then."""
    return intrinsic_point(orbit, time), TWO_PI * (motion(orbit, np.array([time])).cycles[0] % 1)


def point_of(source: Source, epoch: Epoch) -> Floats:
    """A source's full point."""
    intrinsic, gained = _restated(orbit_of(source, epoch.reference), epoch.reference)
    view = np.array(view_of(source))
    view[2:] = (view[2:] + gained) % TWO_PI
    return np.concatenate([intrinsic, [source.latitude, source.longitude], view, [math.log(source.distance)]])


def source_at(point: Floats, epoch: Epoch) -> Source:
    """The source at a full point."""
    orbit = orbit_at(point, Epoch(0.0, epoch.reference), EXACT_STEP)
    initial, gained = _restated(orbit, 0.0)
    view = View(point[COS_VIEWING], point[POLARISATION], *(point[PHASE : ALPHA + 1] + gained))
    return Source(
        mass=orbit.binary.mass / SOLAR_MASS,
        mu=orbit.binary.mu / SOLAR_MASS,
        spin=orbit.binary.spin,
        nu0=initial[NU],
        e0=initial[ECCENTRICITY],
        inclination=math.acos(point[COS_INCLINATION]),
        latitude=point[LATITUDE],
        longitude=point[LONGITUDE] % TWO_PI,
        distance=math.exp(point[LOG_DISTANCE]),
        **ecliptic_angles(view, point[LATITUDE], point[LONGITUDE]),
    )
