"""The radial and polar motions of one geodesic, which are independent in Mino time.

Each is sampled over half a period, at equal steps of its own angle, with both ends. The other half is its
mirror image. Time and node are each a steady drift plus a radial and a polar oscillation.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.fft import dct, dst

from ptemri.arrays import Floats
from ptemri.source.generic.geodesic import constants_of_motion, inner_roots, polar_rates

STEPS_PER_RADIAN = (
    0.6  # more, for each unit of a phase's greatest rate by the angle; 0.5 would just resolve it
)


class Motion(NamedTuple):
    """From periapsis to apoapsis, or from theta_min to theta_max."""

    angle: Floats  # the eccentric anomaly, or chi
    place: Floats  # r, or cos(theta)
    speed: Floats  # its rate in Mino time
    phase: Floats  # the angle that is even in Mino time
    time: Floats  # the oscillation of t
    time_rate: Floats  # that oscillation's rate in Mino time
    node: Floats  # the oscillation of the node
    weight: Floats  # the share of Mino time; they sum to one


def _motion(angle: Floats, place: Floats, slope: Floats, rates: tuple[Floats, Floats, Floats]) -> Motion:
    """From the place's derivative by the angle, and the Mino-time rates of the angle, t and the node."""
    (pace, time_rate, node_rate), count = rates, len(angle) - 1
    cosines = dct(np.array([np.ones_like(pace), time_rate, node_rate]) / pace, 1) / (2 * count)
    integrals = cosines[:, :1] * angle
    integrals[:, 1:-1] += dst(cosines[:, 1:-1] / np.arange(1, count), 1)
    phase = integrals[0] / cosines[0, 0]
    time, node = integrals[1:] - cosines[1:, :1] * phase
    weight = 1 / (pace * count * cosines[0, 0])
    weight[[0, -1]] /= 2
    return Motion(angle, place, slope * pace, phase, time, time_rate - weight @ time_rate, node, weight)


def least_radial_steps(a: float, p: float, e: float, x: float) -> float:
    """Those that resolve the motion itself. Its spectrum falls as slowly as the third root is near."""
    third, _ = inner_roots(a, p, e, constants_of_motion(a, p, e * e, x))
    if not third < p / (1 + e):
        raise ValueError(f"the orbit with a = {a}, p = {p}, e = {e} and x = {x} is inside the separatrix")
    return 6 + 9 / math.acosh((1 - third * (1 - e * e) / p) / max(e, 1e-9))


def radial_motion(a: float, p: float, e: float, x: float, steps: int) -> Motion:
    """In equal steps of the eccentric anomaly."""
    constants, u, axis = (
        constants_of_motion(a, p, e * e, x),
        np.linspace(0, np.pi, steps + 1),
        p / (1 - e * e),
    )
    energy, r, (r3, r4) = constants.energy, axis * (1 - e * np.cos(u)), inner_roots(a, p, e, constants)
    pace = np.sqrt((1 - energy**2) * (r - r3) * (r - r4))
    dragging = (2 * energy * r - a * x * constants.momentum) / (r * r - 2 * r + a * a)
    return _motion(u, r, axis * e * np.sin(u), (pace, r * (energy * (r + 2) + 2 * dragging), a * dragging))


def polar_motion(a: float, p: float, e: float, x: float, steps: int) -> Motion:
    """In equal steps of chi."""
    chi, sine = np.linspace(0, np.pi, steps + 1), np.sqrt(1 - x * x)
    rates = polar_rates(a, x, constants_of_motion(a, p, e * e, x), (sine * np.cos(chi)) ** 2)
    return _motion(chi, sine * np.cos(chi), -sine * np.sin(chi), rates)
