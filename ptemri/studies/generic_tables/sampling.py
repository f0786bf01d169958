"""One geodesic, sampled for the source's radial and polar sums.

The source would be a sum of products of a radial and a polar function, but for three factors made of
zeta = r - i a cos(theta) and its conjugate. Each is expanded in Chebyshev polynomials of cos(chi).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.source.generic.geodesic import constants_of_motion, frequencies
from ptemri.source.generic.motion import Motion, least_radial_steps, polar_motion, radial_motion
from ptemri.studies.kerr_tables.radial import ray_coordinates

_STEPS = 3360  # over half a radial period. Its many divisors give every coarser sampling.
_COARSE = 60  # of those steps, over which a phase's rate is taken
_EXPANSION_ERROR = 1e-7  # the size of the first Chebyshev term left out
_NEAREST_TO_POLE = 1e-9  # in x; the tetrad is singular on the axis


class RadialSamples(NamedTuple):
    """Each array but the last two starts with the points."""

    motion: Motion
    rays: Floats  # `ray_coordinates`
    along_n: Floats  # the four-velocity along the tetrad's n is the first column, plus or minus the second
    # [point, term, 4]: zeta / conj(zeta), 1 / conj(zeta), and zeta / conj(zeta)^2 plus and minus the second.
    # Terms of odd degree are imaginary.
    factors: Floats
    rates: Floats  # [coarse point, 5]: of phase, time, node, r* and phi*, by the eccentric anomaly
    counts: Integers  # the numbers of steps that can be had, rising


class PolarSamples(NamedTuple):
    """Each array starts with the points."""

    motion: Motion
    theta: Floats
    sine: Floats
    azimuth: Floats  # less the node's steady drift
    along_m: Complexes  # the four-velocity along the tetrad's conj(m), over i
    polynomials: Floats  # [point, term], times the point's weight


class Geodesic(NamedTuple):
    """What the kernels need of an orbit."""

    a: float
    e: float
    x: float
    omega_node: float
    omega_theta: float
    omega_r: float
    time_rate: float
    least_steps: float  # for the radial sum of a mode with no phase
    radial: RadialSamples


def _factors(radii: Floats, height: float) -> Floats:
    """`RadialSamples.factors`, where a cos(theta) reaches `height`."""
    r = radii[:, None]
    distance = np.hypot(r, height)
    ratio = height / (r + distance)
    degree = np.arange(2 * math.ceil(math.log(_EXPANSION_ERROR) / math.log(max(ratio[0, 0], 1e-9)) / 2))
    single = ratio**degree / distance * np.where(degree, 2, 1) * (-1) ** ((degree + 1) // 2)
    double = 2 * r * single * (r / distance + degree) / distance - single
    return np.stack([2 * r * single - (degree == 0), single, double + single, double - single], axis=-1)


def sample_geodesic(a: float, p: float, e: float, x: float) -> Geodesic:
    """An orbit with its radial samples."""
    least_steps = least_radial_steps(a, p, e, x)
    constants, motion = constants_of_motion(a, p, e * e, x), radial_motion(a, p, e, x, _STEPS)
    r, rays = motion.place, ray_coordinates(a, motion.place)
    potential = constants.energy * (r * r + a * a) - a * x * constants.momentum
    coarse = np.column_stack([motion.phase, motion.time, motion.node, rays[:, 1:]])
    counts = np.arange(4, _STEPS + 1)
    radial = RadialSamples(
        motion,
        rays,
        np.column_stack([potential, motion.speed]) / (r * r - 2 * r + a * a)[:, None],
        _factors(r, a * math.sqrt(1 - x * x)),
        np.ascontiguousarray(np.diff(coarse, axis=0)[::_COARSE]) * _STEPS / np.pi,
        counts[_STEPS % counts == 0],
    )
    node, polar, radial_rate, time_rate = map(float, frequencies(a, p, e, x))
    return Geodesic(a, e, x, node, polar, radial_rate, time_rate, least_steps, radial)


def sample_polar(geodesic: Geodesic, p: float, steps: int) -> PolarSamples:
    """The polar samples of an orbit."""
    a, e, x = geodesic.a, geodesic.e, math.copysign(max(abs(geodesic.x), _NEAREST_TO_POLE), geodesic.x)
    (energy, momentum, _), motion = constants_of_motion(a, p, e * e, x), polar_motion(a, p, e, x, steps)
    circle = x * np.cos(motion.angle) + 1j * np.sin(motion.angle)
    sine, terms = np.abs(circle), geodesic.radial.factors.shape[1]
    return PolarSamples(
        motion,
        np.arctan2(sine, motion.place),
        sine,
        np.angle(circle) + motion.node,
        a * energy * sine + (1j * motion.speed - x * momentum) / sine,
        np.ascontiguousarray(chebvander(np.cos(motion.angle), terms - 1) * motion.weight[:, None]),
    )
