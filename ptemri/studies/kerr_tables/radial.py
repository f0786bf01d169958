"""Homogeneous solutions of the radial Teukolsky equation of spin weight -2, by stepping Taylor series.

    Delta^2 R'' - Delta Delta' R' + [K^2 + 4 i (r - 1) K - Delta (8 i omega r + lambda)] R = 0

with K = (r^2 + a^2) omega - a m. Its coefficients are quartics, so each series follows from a recurrence.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Complexes, Floats
from ptemri.compiled.jit import inlined, kernel

_TERMS = 26
_REACH, _RADIANS = 0.33, 3.0  # a step's most: of the way to the horizon, and of the solution's phase


class Mode(NamedTuple):
    """One separated mode, in units of the black hole's mass."""

    a: float
    m: int
    omega: float
    eigenvalue: float


@inlined
def _quartics(mode: Mode, r: float) -> tuple[tuple[float, ...], tuple[float, ...], tuple[complex, ...]]:
    """The coefficients of R'', R' and R, as polynomials in the distance from r."""
    a, m, omega, eigenvalue = mode
    d0, d1 = r * r - 2 * r + a * a, 2 * r - 2
    k0, k1 = (r * r + a * a) * omega - a * m, 2 * r * omega
    g0, g1 = complex(eigenvalue, 8 * omega * r), 8j * omega
    return (
        (d0 * d0, 2 * d0 * d1, d1 * d1 + 2 * d0, 2 * d1, 1.0),
        (-d0 * d1, -d1 * d1 - 2 * d0, -3 * d1, -2.0, 0.0),
        (
            k0 * k0 + 2j * d1 * k0 - d0 * g0,
            2 * k0 * k1 + 2j * (d1 * k1 + 2 * k0) - d0 * g1 - d1 * g0,
            k1 * k1 + 2 * k0 * omega + 2j * (d1 * omega + 2 * k1) - d1 * g1 - g0,
            2 * k1 * omega + 4j * omega - g1,
            omega * omega + 0j,
        ),
    )


@inlined
def second_derivative(mode: Mode, r: float, value: complex, slope: complex) -> complex:
    """R'' by the equation."""
    second, first, zeroth = _quartics(mode, r)
    return -(first[0] * slope + zeroth[0] * value) * (1 / second[0])


@inlined
def _sum_series(series: Complexes, x: float) -> tuple[complex, complex]:
    real = imaginary = real_slope = imaginary_slope = 0.0
    for n in range(_TERMS + 3, 3, -1):
        real_slope, imaginary_slope = real_slope * x + real, imaginary_slope * x + imaginary
        real, imaginary = real * x + series[n].real, imaginary * x + series[n].imag
    return complex(real, imaginary), complex(real_slope, imaginary_slope)


@kernel
def _continued(mode: Mode, r: float, value: complex, slope: complex, radii: Floats) -> Complexes:
    """Rows R and R' at radii, which must lead steadily away from r."""
    horizon, direction = 1 + math.sqrt(1 - mode.a**2), 1.0 if radii[-1] > r else -1.0
    result, done = np.empty((2, len(radii)), np.complex128), 0
    series = np.zeros(_TERMS + 4, np.complex128)  # four zeros come first, for the recurrence to read
    while done < len(radii):
        second, first, zeroth = _quartics(mode, r)
        wavenumber = math.sqrt(abs(zeroth[0]) / second[0]) + abs(mode.omega)
        step = min(_REACH * (r - horizon), _RADIANS / wavenumber)
        series[4], series[5] = value, slope
        for n in range(_TERMS - 2):
            total = 0j
            for j in range(5):
                total += zeroth[j] * series[4 + n - j]
            for j in range(4):
                factor = (n + 1 - j) * (first[j] + second[j + 1] * (n - j))
                total += complex(factor * series[5 + n - j].real, factor * series[5 + n - j].imag)
            scale = -1 / (second[0] * (n + 2) * (n + 1))
            series[6 + n] = complex(scale * total.real, scale * total.imag)
        while done < len(radii) and abs(radii[done] - r) <= step:
            result[0, done], result[1, done] = _sum_series(series, radii[done] - r)
            done += 1
        value, slope = _sum_series(series, direction * step)
        r += direction * step
    return result


@kernel
def ingoing(mode: Mode, radii: Floats) -> Complexes:
    """Rows R and R' at increasing radii, for the solution of modulus Delta^2 at the horizon."""
    horizon = 1 + math.sqrt(1 - mode.a**2)
    width = 2 * (horizon - 1)
    second, first, zeroth = _quartics(mode, horizon)
    power = complex(2, (mode.a * mode.m - 2 * horizon * mode.omega) / width)
    x = min(width * min(0.2, 3 * abs(power) * width**2 / abs(zeroth[1] * width)), (radii[0] - horizon) / 2)
    series, value, slope = np.zeros(2 * _TERMS, np.complex128), 1 + 0j, power
    series[0] = 1
    for n in range(1, len(series)):
        total = 0j
        for j in range(1, min(n, 4) + 1):
            factor, order = zeroth[j], power + n - j
            if j < 3:
                factor += order * (first[j + 1] + second[j + 2] * (order - 1))
            total += factor * series[n - j] * x**j
        series[n] = -total / (width**2 * n * (n + 2 * power - 2))
        value, slope = value + series[n], slope + (power + n) * series[n]
    return _continued(mode, horizon + x, value * (width * x) ** 2, slope * width**2 * x, radii)


@kernel
def upgoing(mode: Mode, radii: Floats) -> Complexes:
    """Rows R and R' at decreasing radii, for the solution that tends to r^3 exp(i omega r*)."""
    omega = mode.omega
    r = max((16 + abs(mode.eigenvalue) / 8) / abs(omega), 1.01 * radii[0], 8 + 4 * abs(omega))
    second, first, zeroth = _quartics(mode, 0.0)
    power, wave = complex(3, 2 * omega), 1j * omega
    series, value, slope = np.zeros(_TERMS + 6, np.complex128), 1 + 0j, power
    series[0] = 1
    # R = exp(i omega r) sum c_n r^(power - n); the equation's terms in r^(power + 3 - n) fix c_n.
    for n in range(1, len(series)):
        total = 0j
        for j in range(1, min(n, 5) + 1):
            order, factor = power - n + j, 0j
            if j <= 3:
                factor += wave * (wave * second[3 - j] + first[3 - j]) + zeroth[3 - j]
            if j <= 4:
                factor += order * (2 * wave * second[4 - j] + first[4 - j])
            total += (factor + order * (order - 1) * second[5 - j]) * series[n - j] / r**j
        series[n] = total / (2 * wave * n)
        value, slope = value + series[n], slope + (power - n) * series[n]
    scale = r**3 * cmath.exp(wave * (r + 2 * math.log(r / 2)))
    return _continued(mode, r, scale * value, scale * (wave * value + slope / r), radii)
