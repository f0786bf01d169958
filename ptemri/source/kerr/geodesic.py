"""Bound equatorial geodesics of a Kerr black hole, on arrays.

G = c = M = 1. The orbit always turns towards larger azimuth, so a < 0 is a retrograde one.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.fft import dct, dst
from scipy.special import elliprd, elliprf, elliprj

from ptemri.arrays import Floats

Values = Any  # floats, or arrays that broadcast together


def separatrix(a: Values, e: Values) -> Floats:
    """The least p of a stable orbit, where the periapsis is an unstable circular orbit."""
    root = np.full(np.broadcast(a, e).shape, 3.2)  # of the periapsis; Newton's method falls to it from above
    for _ in range(60):
        square = root * root
        value = ((1 + e) * square - 6 - 2 * e) * square + 8 * a * root + (e - 3) * a * a
        step = value / (4 * root * ((1 + e) * square - 3 - e) + 8 * a)
        root = root - step
        if not np.any(np.abs(step) > 1e-11):
            break
    return root * root * (1 + e)


def constants_of_motion(a: Values, p: Values, e_squared: Values) -> tuple[Floats, Floats]:
    """The energy and angular momentum per unit mass. Complex arguments give derivatives."""
    y, a2 = 1 - e_squared, a * a
    linear = 2 * (p - 3 - e_squared + a2 + a2 * (1 + 3 * e_squared) / p)
    quartic = ((p - 4) * p + 4 * y + 2 * (1 + e_squared) * a2) * p * p - 4 * a2 * y * p + (a2 * y) ** 2
    x_squared = 2 * (p - a2) ** 2 / (linear + 4 * a * np.sqrt(quartic / p**3))  # x = L - a E
    energy = np.sqrt(1 - y / p * (1 - x_squared * y / p**2))
    return energy, np.sqrt(x_squared) + a * energy


def third_root(a: Values, p: Values, e: Values, energy: Floats, momentum: Floats) -> Floats:
    """The radial potential's root below the periapsis."""
    return 2 * (momentum - a * energy) ** 2 * (1 - e * e) / ((1 - energy**2) * p * p)


def frequencies(a: Values, p: Values, e: Values) -> tuple[Floats, Floats]:
    """Omega_phi and Omega_r, from Mino-time averages in Carlson's elliptic integrals."""
    energy, momentum = constants_of_motion(a, p, e * e)
    r1, r2, r3 = p / (1 - e), p / (1 + e), third_root(a, p, e, energy, momentum)
    h = (r1 - r2) / (r1 - r3)
    modulus = h * r3 / r2
    first = elliprf(0, 1 - modulus, 1)
    second = 1 - modulus / 3 * elliprd(0, 1 - modulus, 1) / first
    third = 1 + h / 3 * elliprj(0, 1 - modulus, 1, 1 - h) / first
    mean_r = r3 + (r2 - r3) * third
    mean_square = ((r1 + r2 + r3) * mean_r - r1 * r2 + (r1 - r3) * r2 * second) / 2
    time_rate, azimuth_rate = energy * (mean_square + 2 * mean_r + 4), momentum
    for side in (np.sqrt(1 - a * a), -np.sqrt(1 - a * a)):
        horizon = 1 + side
        gap = r2 - horizon
        pole = elliprj(0, 1 - modulus, 1, 1 - h * (r3 - horizon) / gap)
        residue = (1 - (r2 - r3) * h * pole / (3 * first * gap)) / (gap * 2 * side)
        time_rate = time_rate + residue * ((8 * energy - 2 * a * momentum) * horizon - 4 * energy * a * a)
        azimuth_rate = azimuth_rate + residue * a * (2 * energy * horizon - a * momentum)
    radial_rate = np.pi * np.sqrt((1 - energy**2) * (r1 - r3) * r2) / (2 * first)
    return azimuth_rate / time_rate, radial_rate / time_rate


class HalfOrbit(NamedTuple):
    """One geodesic from periapsis to apoapsis, at the midpoints of equal steps of the eccentric anomaly."""

    radius: Floats
    anomaly: Floats  # chi, for which r = p / (1 + e cos chi)
    time: Floats
    azimuth: Floats
    radial_speed: Floats  # dr/d(Mino time)
    time_rate: Floats  # dt/d(Mino time)
    weight: Floats  # the share of the time; they sum to one


def half_orbit(a: Values, p: Values, e: Values, count: int) -> HalfOrbit:
    """Each array gains a last axis of `count` points."""
    a, p, e = (np.asarray(value, float)[..., None] for value in (a, p, e))
    energy, momentum = constants_of_motion(a, p, e * e)
    u = np.pi * (np.arange(count) + 0.5) / count
    r = p * (1 - e * np.cos(u)) / (1 - e * e)
    pace = np.sqrt((1 - energy**2) * r * (r - third_root(a, p, e, energy, momentum)))  # du/d(Mino time)
    dragging = (2 * energy * r - a * momentum) / (r * r - 2 * r + a * a)
    time_rate = energy * r * (r + 2) + 2 * r * dragging

    def integral(rate: Floats) -> Floats:
        cosines = dct(rate / pace) / (2 * count)
        sines = np.zeros_like(cosines)
        sines[..., :-1] = cosines[..., 1:] / np.arange(1, count)
        return cosines[..., :1] * u + dst(sines, 3)

    return HalfOrbit(
        radius=r,
        anomaly=2 * np.arctan(np.sqrt((1 + e) / (1 - e)) * np.tan(u / 2)),
        time=integral(time_rate),
        azimuth=integral(momentum + a * dragging),
        radial_speed=p * e / (1 - e * e) * np.sin(u) * pace,
        time_rate=time_rate,
        weight=time_rate / pace / (time_rate / pace).sum(axis=-1, keepdims=True),
    )
