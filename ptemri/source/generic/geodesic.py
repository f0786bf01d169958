"""Bound geodesics of a Kerr black hole, at any inclination, on arrays.

G = c = M = 1 and a >= 0. The inclination I has x = cos I, and cos(theta) = sin(I) cos(chi).

Lz, Omega_phi and the label k all change sign or jump at the pole, so nothing here uses them. Instead
L = Lz / x, and the azimuth is that of a great circle, arg(x cos(chi) + i sin(chi)), plus a slow precession of
the node. A mode's phase is m Phi_node + K Phi_theta + n Phi_r, where Phi_node = Phi_phi - sign(x) Phi_theta
and K = k + sign(x) m. For x < 0 the great circle starts from phi = pi, so Phi_node has a further -pi.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import elliprd, elliprf, elliprj

from ptemri.arrays import Floats
from ptemri.source.kerr import geodesic as equatorial
from ptemri.source.kerr.geodesic import Values

STEP = 1e-30  # imaginary, so that a derivative has no rounding error
_POLAR_COSINES = np.cos(np.pi * (np.arange(6) + 0.5) / 12) ** 2  # the polar motion is nearly harmonic


class Constants(NamedTuple):
    """Per unit mass."""

    energy: Floats
    momentum: Floats  # L = Lz / x, which is positive
    carter: Floats  # Q


def constants_of_motion(a: Values, p: Values, e_squared: Values, x: Values) -> Constants:
    """Those for which p / (1 +- e) are turning points. Complex arguments give derivatives."""
    a2, tilt, total, product = a * a, 1 - x * x, 2 / p, (1 - e_squared) / (p * p)
    # The radial potential over r^4 is d - (1 - E^2) f - 2 E L g - L^2 h, each a polynomial in y = 1 / r.
    # Its remainder by the quadratic of the turning points must vanish: here are those of 1, y, ... y^4.
    cubic = total * total - product
    constant = (1, 0, -product, -total * product, -product * cubic)
    linear = (0, 1, total, cubic, total * (cubic - product))
    (d0, f0, g0, h0), (d1, f1, g1, h1) = (
        (
            2 * y[1] + 2 * a2 * y[3],
            y[0] + a2 * ((1 + tilt) * y[2] + 2 * x * x * y[3] + a2 * tilt * y[4]),
            2 * a * x * y[3],
            y[2] - 2 * y[3] + a2 * tilt * y[4],
        )
        for y in (constant, linear)
    )
    alpha, beta, gamma = (f0 - d0) * h1 - (f1 - d1) * h0, (f0 - d0) * g1 - (f1 - d1) * g0, d1 * f0 - d0 * f1
    ratio = gamma / (beta + np.sqrt(beta * beta + alpha * gamma))  # L / E
    spent = ratio * (2 * g0 + h0 * ratio)
    binding = (d0 - spent) / (f0 - spent)  # 1 - E^2
    energy = np.sqrt(1 - binding)
    return Constants(energy, ratio * energy, tilt * (a2 * binding + (ratio * energy) ** 2))


def inner_roots(a: Values, p: Values, e: Values, constants: Constants) -> tuple[Floats, Floats]:
    """The radial potential's two roots below the periapsis, the larger first."""
    binding, y = 1 - constants.energy**2, 1 - e * e
    mean, product = 1 / binding - p / y, a * a * constants.carter * y / (binding * p * p)
    third = mean + np.sqrt(mean * mean - product)
    return third, product / third


def separatrix(a: Values, e: Values, x: Values) -> Floats:
    """The least p of a stable orbit, where the third root meets the periapsis."""
    prograde, retrograde = equatorial.separatrix(a, e), equatorial.separatrix(-a, e)
    p = (prograde * (1 + x) + retrograde * (1 - x)) / 2  # close enough for Newton's method
    for _ in range(30):
        trial = p + 1j * STEP
        gap = (1 + e) / inner_roots(a, trial, e, constants_of_motion(a, trial, e * e, x))[0] - (
            1 + e
        ) ** 2 / trial
        step = STEP * gap.real / gap.imag
        p = np.clip(p - step, prograde, retrograde)
        if not np.any(np.abs(step) > 1e-9):
            break
    return p


def polar_rates(a: Values, x: Values, constants: Constants, height: Values) -> tuple[Floats, Floats, Floats]:
    """The polar parts of the rates of chi, t and the node in Mino time, where cos(theta)^2 is `height`."""
    energy, momentum, _ = constants
    beta = a * a * (1 - energy**2)
    pace = np.sqrt(momentum**2 + beta * (1 - height))
    return pace, a * a * energy * height, -x * beta / (momentum + pace)


def polar_means(a: Values, x: Values, constants: Constants) -> tuple[Floats, Floats, Floats]:
    """The means of `polar_rates` over Mino time."""
    paces, *others = zip(
        *(polar_rates(a, x, constants, (1 - x * x) * c) for c in _POLAR_COSINES), strict=True
    )
    dwell = 1 / np.array(paces)
    time, node = (np.average(rates, axis=0, weights=dwell) for rates in others)
    return 1 / dwell.mean(axis=0), time, node


class Frequencies(NamedTuple):
    """In the time of a distant observer."""

    node: Floats  # Omega_phi - sign(x) Omega_theta
    polar: Floats
    radial: Floats
    time_rate: Floats  # the mean of dt/d(Mino time)


def frequencies(a: Values, p: Values, e: Values, x: Values) -> Frequencies:
    """From Mino-time averages; the radial ones are in Carlson's elliptic integrals."""
    constants = constants_of_motion(a, p, e * e, x)
    energy, axial = constants.energy, x * constants.momentum
    r1, r2, (r3, r4) = p / (1 - e), p / (1 + e), inner_roots(a, p, e, constants)
    span = (r1 - r3) * (r2 - r4)
    complement = (r1 - r4) * (r2 - r3) / span
    quarter = elliprf(0, complement, 1)

    def excess(characteristic: Floats) -> Floats:
        """Pi / K - 1."""
        return characteristic * elliprj(0, complement, 1, 1 - characteristic) / (3 * quarter)

    h = (r1 - r2) / (r1 - r3)
    mean_r = r2 + (r2 - r3) * excess(h)
    elliptic = span * (1 - (1 - complement) * elliprd(0, complement, 1) / (3 * quarter))
    mean_square = ((r1 + r2 + r3 + r4) * mean_r - r1 * r2 - r3 * r4 + elliptic) / 2
    polar, time, node = polar_means(a, x, constants)
    time = time + energy * (mean_square + 2 * mean_r + 4)
    for horizon in (1 + np.sqrt(1 - a * a), 1 - np.sqrt(1 - a * a)):
        shifted = h * (r3 - horizon) / (r2 - horizon)
        pole = (r2 - r3) * h * elliprj(0, complement, 1, 1 - shifted) / (3 * quarter * (r2 - horizon))
        residue = (1 - pole) * (2 * energy * horizon - a * axial) / (2 * (r2 - horizon) * (horizon - 1))
        time, node = time + 2 * horizon * residue, node + a * residue
    radial = np.pi * np.sqrt((1 - energy**2) * span) / (2 * quarter)
    return Frequencies(node / time, polar / time, radial / time, time)
