"""An inspiral, in any model: three fundamental phases at a few nodes, and the interpolation between them.

The phases are a radial, a polar and an azimuthal one, in cycles; a harmonic's label (n, l, k) multiplies
them in that order. Beside them, a node has the eccentricity, and a speed v that grows as the orbit shrinks.
"""

from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import inlined, kernel
from ptemri.source.constants import SOLAR_MASS

Triple = tuple[float, float, float]

# For a model that integrates: the relative change of the orbital frequency in one step.
COARSE_STEP = 0.03
EXACT_STEP = 0.001
LIGHT_TRAVEL = 1000.0  # s; more than any delay between the barycentre and the detector
MASS, MU, SPIN, PLUNGE_ECCENTRICITY, PLUNGE_TIME, COS_INCLINATION = range(6)  # the parameters at plunge

NODE = np.dtype(
    [
        ("time", "f8"),
        ("v", "f8"),
        ("e", "f8"),
        ("cycles", "f8", 3),
        ("frequency", "f8", 3),
        ("chirp", "f8", 3),
    ]
)


class Binary(NamedTuple):
    """What stays constant during the inspiral. Masses are in seconds."""

    mass: float
    mu: float
    spin: float
    cos_inclination: float


class Orbit(NamedTuple):
    """Nodes from before the start to one step past the plunge; none if the orbit is unphysical."""

    binary: Binary
    nodes: np.ndarray
    plunge_time: float
    plunge_eccentricity: float


class Motion(NamedTuple):
    """The orbit at many times. The last axis of the first three is the fundamental phase."""

    cycles: Floats
    frequency: Floats
    chirp: Floats
    v: Floats
    e: Floats


@inlined
def interval_of(nodes: np.ndarray, time: float, index: int) -> int:
    """The node that opens the interval which holds `time`, searching upwards from `index`."""
    while index < len(nodes) - 2 and nodes[index + 1].time < time:
        index += 1
    return index


@inlined
def quintic(nodes: np.ndarray, index: int, j: int) -> tuple[float, float, float, float, float, float]:
    """Taylor coefficients, about a node, of the polynomial that meets phase j and two derivatives."""
    left, right = nodes[index], nodes[index + 1]
    span = right.time - left.time
    rate = 1 / span
    cycles, frequency, chirp = left.cycles[j], left.frequency[j], left.chirp[j]
    a = ((right.cycles[j] - cycles) * rate - frequency) * rate - chirp / 2
    b = (right.frequency[j] - frequency) * rate - chirp
    c = right.chirp[j] - chirp
    cubic, quartic, fifth = 10 * a - 4 * b + c / 2, 7 * b - 15 * a - c, 6 * a - 3 * b + c / 2
    return cycles, frequency, chirp / 2, cubic * rate, quartic * rate**2, fifth * rate**3


@inlined
def phase_at(c: tuple[float, float, float, float, float, float], t: float) -> Triple:
    """Cycles, frequency and chirp of a quintic, t seconds after its node."""
    return (
        c[0] + t * (c[1] + t * (c[2] + t * (c[3] + t * (c[4] + t * c[5])))),
        c[1] + t * (2 * c[2] + t * (3 * c[3] + t * (4 * c[4] + t * 5 * c[5]))),
        2 * c[2] + t * (6 * c[3] + t * (12 * c[4] + t * 20 * c[5])),
    )


@kernel
def motion(orbit: Orbit, times: Floats) -> Motion:
    """The orbit at increasing times. Beyond the last node it goes on at a constant chirp."""
    count, nodes = len(times), orbit.nodes
    phases, shape = np.empty((3, count, 3)), np.empty((2, count))
    index = done = 0
    while done < count:
        index = interval_of(nodes, times[done], index)
        left, right = nodes[index], nodes[index + 1]
        stop = done + 1
        while stop < count and times[stop] <= right.time:
            stop += 1
        for j in range(3):
            polynomial = quintic(nodes, index, j)
            for i in range(done, stop):
                inside = min(times[i], right.time)
                cycles, frequency, chirp = phase_at(polynomial, inside - left.time)
                beyond = times[i] - inside
                phases[0, i, j] = cycles + beyond * (frequency + beyond * chirp / 2)
                phases[1, i, j], phases[2, i, j] = frequency + beyond * chirp, chirp
        for i in range(done, stop):
            share = min((times[i] - left.time) / (right.time - left.time), 1.0)
            shape[0, i] = left.v + share * (right.v - left.v)
            shape[1, i] = left.e + share * (right.e - left.e)
        done = stop
    return Motion(phases[0], phases[1], phases[2], shape[0], shape[1])


@inlined
def no_orbit() -> Orbit:
    """What a model gives where it cannot follow the inspiral."""
    return Orbit(Binary(np.nan, np.nan, np.nan, np.nan), np.empty(0, NODE), np.nan, np.nan)


@kernel
def plunge_parameters(orbit: Orbit) -> Floats:
    """mass, mu (solar masses), spin, eccentricity at plunge, plunge time (s) and cos(inclination)."""
    binary = orbit.binary
    mass, mu = binary.mass / SOLAR_MASS, binary.mu / SOLAR_MASS
    return np.array(
        [mass, mu, binary.spin, orbit.plunge_eccentricity, orbit.plunge_time, binary.cos_inclination]
    )
