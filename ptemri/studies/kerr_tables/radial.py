"""Homogeneous solutions of the radial Teukolsky equation of spin weight -2, for eight modes at once.

With K = (r^2 + a^2) omega - a m, a solution of spin weight s is F exp(i int K / Delta dr), where

    Delta F'' + [(s + 1) Delta' + 2 i K] F' + [2 i (2 s + 1) omega r - lambda + s + 2] F = 0.

The upgoing solution is the F of s = -2 that tends to r^3. The ingoing one is Delta^2 times the conjugate of
the solution of s = 2 whose F is 1 on the horizon. Neither F oscillates near its own boundary, and the
coefficients are quadratics, so F is stepped along by Taylor series that follow from a short recurrence.
"""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import inlined, kernel
from ptemri.compiled.lanes import (
    Lanes,
    conjugate,
    greater,
    imaginary,
    inverse,
    joined,
    largest,
    lesser,
    magnitude,
    read_complex,
    real,
    room,
    root,
    squared,
    turned,
    write,
)

_TERMS = 26  # of a Taylor series
_BOUNDARY_TERMS = 30  # of the series at the horizon and at infinity
_REACH = 0.42  # the most of the way to the horizon that a step may go
_RADIANS = 4.0  # the most phase in a step along the orbit, where integrals cancel to many digits
_APPROACH_RADIANS = 7.0  # and on the way to it, where the fast solution need only stay small


class Modes(NamedTuple):
    """Eight separated modes of one m, in units of the black hole's mass."""

    a: float
    m: int
    omega: Lanes
    eigenvalue: Lanes  # lambda


@kernel
def ray_coordinates(a: float, radii: Floats) -> Floats:
    """Rows of r, r* and phi*, for which int K / Delta dr = omega r* - m phi*."""
    half = math.sqrt(1 - a * a)
    rows = np.empty((len(radii), 3))
    for i, r in enumerate(radii):
        outer, inner = math.log((r - 1 - half) / 2), math.log((r - 1 + half) / 2)
        rows[i, 0], rows[i, 1] = r, r + outer + inner + (outer - inner) / half
        rows[i, 2] = a * (outer - inner) / (2 * half)
    return rows


@inlined
def wavenumber(modes: Modes, r: Lanes) -> Lanes:
    """K / Delta."""
    return ((r * r + modes.a**2) * modes.omega - modes.a * modes.m) * (1.0 / (r * (r - 2.0) + modes.a**2))


@inlined
def _recurrence(modes: Modes, s: int, r: Lanes, n: float) -> tuple[Lanes, Lanes, Lanes]:
    """A, B and C of Delta (n + 2) (n + 1) c[n + 2] + (n + 1) A c[n + 1] + B c[n] + i C c[n - 1] = 0.

    F is the sum of c[n] x^n, where x is the distance from r.
    """
    a, m, omega, eigenvalue = modes
    return (
        joined((n + s + 1) * (2.0 * r - 2.0), 2.0 * ((r * r + a * a) * omega - a * m)),
        joined(n * (n + 2 * s + 1) + s + 2 - eigenvalue, (4 * n + 4 * s + 2) * (r * omega)),
        (2 * n + 4 * s) * omega,
    )


@inlined
def _expand(modes: Modes, s: int, r: Lanes, value: Lanes, slope: Lanes, series: Floats) -> None:
    """Fill the Taylor series about r."""
    scale, before = -1.0 / (r * (r - 2.0) + modes.a**2), joined(0.0, 0.0)
    write(series, 0, value)
    write(series, 1, slope)
    for n in range(_TERMS - 2):
        first, second, third = _recurrence(modes, s, r, float(n))
        known = second * value + third * joined(-1.0 * imaginary(before), real(before))
        new = (known * (1 / (n + 1)) + first * slope) * (scale * (1 / (n + 2)))
        write(series, n + 2, new)
        before, value, slope = value, slope, new


@inlined
def _sum_series(series: Floats, x: Lanes) -> tuple[Lanes, Lanes]:
    value = slope = joined(0.0, 0.0)
    for n in range(_TERMS - 1, -1, -1):
        value, slope = value * x + read_complex(series, n), slope * x + value
    return value, slope


@inlined
def _steps_per_length(modes: Modes, r: Lanes, radians: float) -> Lanes:
    barrier = root(magnitude(modes.eigenvalue) / (r * (r - 2.0) + modes.a**2))
    fastest = greater(2.0 * magnitude(wavenumber(modes, r)), barrier)
    return fastest * (1 / radians) + 1.0 / (_REACH * (r - (1 + math.sqrt(1 - modes.a**2))))


@kernel
def _continue(modes: Modes, s: int, start: tuple[Lanes, Lanes, Lanes], radii: Floats, out: Floats) -> None:
    """From r, F and F', write F and F' at each of some rising radii: outwards if s > 0, or else inwards."""
    (place, value, slope), series, direction = start, room(2 * _TERMS), 1 if s > 0 else -1
    i = 0 if s > 0 else len(radii) - 1
    r = radii[i]
    while largest(direction * (r - place)) > 1e-13 * r:  # each lane at its own pace
        steps = direction * lesser(
            1.0 / _steps_per_length(modes, place, _APPROACH_RADIANS), direction * (r - place)
        )
        _expand(modes, s, place, value, slope, series)
        value, slope = _sum_series(series, steps)
        place += steps
    while 0 <= i < len(radii):
        step = 1 / largest(_steps_per_length(modes, real(r), _RADIANS))
        _expand(modes, s, real(r), value, slope, series)
        while 0 <= i < len(radii) and abs(radii[i] - r) <= step:
            value, slope = _sum_series(series, real(radii[i] - r))
            write(out, 2 * i, value)
            write(out, 2 * i + 1, slope)
            i += direction
        value, slope = _sum_series(series, real(direction * step))
        r += direction * step


@inlined
def _near_horizon(modes: Modes, limit: float) -> tuple[Lanes, Lanes, Lanes]:
    """r, F and F' of the ingoing solution, somewhere below a limit."""
    horizon = 1 + math.sqrt(1 - modes.a**2)
    growth = magnitude(modes.eigenvalue) + 20 * horizon * magnitude(modes.omega)
    growth = growth / (6.0 * root(squared(_recurrence(modes, 2, real(horizon), 0.0)[0])))
    x = lesser(1.0 / (growth + 1 / (_REACH * 2 * (horizon - 1))), limit - horizon)
    before, term, value, slope = joined(0.0, 0.0), joined(1.0, 0.0), joined(1.0, 0.0), joined(0.0, 0.0)
    for n in range(_BOUNDARY_TERMS):
        first, second, third = _recurrence(modes, 2, real(horizon), float(n))
        known = second * term + joined(0.0, third * x) * before
        before, term = term, known * inverse(first) * (x * (-1 / (n + 1)))
        value, slope = value + term, slope + (n + 1) * term
    return horizon + x, value, slope / x


@inlined
def _far_away(modes: Modes, limit: float) -> tuple[Lanes, Lanes, Lanes]:
    """r, F and F' of the upgoing solution, somewhere above a limit, by the series in falling powers of r."""
    frequency = magnitude(modes.omega)
    r = greater((15.0 + magnitude(modes.eigenvalue) / 12.0) / frequency, greater(8 + 4 * frequency, limit))
    y, term = 1.0 / r, joined(r * r * r, 0.0)
    earlier, before, value, slope = joined(0.0, 0.0), joined(0.0, 0.0), term, 3.0 * term
    for n in range(3, 3 - _BOUNDARY_TERMS, -1):
        first, second, third = _recurrence(modes, -2, real(0.0), float(n))
        known = second * term + (n + 1) * y * (first * before + (n + 2) * modes.a**2 * y * earlier)
        earlier, before, term = before, term, known * joined(0.0, y / third)
        value, slope = value + term, slope + (n - 1) * term
    return r, value, slope * y


@kernel
def homogeneous(modes: Modes, rays: Floats, upgoing_count: int) -> tuple[Floats, Floats]:
    """The ingoing and upgoing solutions at rising `ray_coordinates`; the second at only the first few.

    Each holds the complex lanes R and D R = R' - i K R / Delta for one radius after another. The first has
    the modulus Delta^2 at the horizon, and the second tends to r^3 exp(i omega r*).
    """
    radii, inner, outer = rays[:, 0].copy(), room(4 * len(rays)), room(4 * upgoing_count)
    _continue(modes, 2, _near_horizon(modes, radii[0]), radii, inner)
    _continue(modes, -2, _far_away(modes, radii[upgoing_count - 1]), radii[:upgoing_count], outer)
    for i, r in enumerate(radii):
        delta, wave = r * (r - 2) + modes.a**2, turned(modes.omega * rays[i, 1] - modes.m * rays[i, 2])
        value = conjugate(read_complex(inner, 2 * i) * wave) * delta**2
        slope = conjugate(read_complex(inner, 2 * i + 1) * wave) * delta**2
        write(inner, 2 * i, value)
        write(inner, 2 * i + 1, slope + value * joined(4 * (r - 1) / delta, -2.0 * wavenumber(modes, r)))
        if i < upgoing_count:
            write(outer, 2 * i, read_complex(outer, 2 * i) * wave)
            write(outer, 2 * i + 1, read_complex(outer, 2 * i + 1) * wave)
    return inner, outer


@inlined
def second_derivative(modes: Modes, r: float) -> tuple[Lanes, Lanes]:
    """What multiplies R and D R in D D R, by the equation."""
    scale = 1 / (r * (r - 2) + modes.a**2)
    return (
        joined(modes.eigenvalue, 6 * r * modes.omega) * scale,
        joined((2 * r - 2) * scale, -2.0 * wavenumber(modes, r)),
    )


@inlined
def _absorption(modes: Modes) -> Lanes:
    """What turns the squared amplitude at the horizon into a flux, relative to that at infinity."""
    a, m, omega, eigenvalue = modes
    horizon, c = 1 + math.sqrt(1 - a * a), a * omega
    k, gravity = omega - m * a / (2 * horizon), (horizon - 1) / (4 * horizon)
    square, mixed = eigenvalue * eigenvalue, c * (m - c)
    starobinsky = (square + 4 * eigenvalue + 4 + 4 * mixed) * (square + 36 * mixed)
    starobinsky += (2 * eigenvalue + 3) * 48 * c * (2 * c - m) + 144 * (1 - a * a) * omega * omega
    surface = 256 * (2 * horizon) ** 5 * k * (k * k + 4 * gravity**2) * (k * k + 16 * gravity**2)
    return surface * omega * omega * omega / starobinsky


@inlined
def radiation(
    modes: Modes, r: float, solutions: tuple[Floats, Floats], sources: tuple[Lanes, Lanes]
) -> tuple[Lanes, Lanes, Lanes]:
    """The strain's spheroidal amplitude, and the energy fluxes to infinity and into the horizon.

    `solutions` are `homogeneous` ones whose first radius is r, and `sources` their averages with the source.
    """
    (inner, outer), square = solutions, modes.omega * modes.omega
    wronskian = read_complex(inner, 0) * read_complex(outer, 1)
    wronskian -= read_complex(inner, 1) * read_complex(outer, 0)
    size = 1.0 / (magnitude(real(wronskian)) + magnitude(imaginary(wronskian)))  # its square may overflow
    scale = inverse(wronskian * size) * (2 * math.pi * (r * (r - 2) + modes.a**2) / square)
    amplitude, absorbed = scale * (sources[0] * size), scale * (sources[1] * size)
    to_flux = square * (1 / (16 * math.pi))
    return amplitude, to_flux * squared(amplitude), to_flux * _absorption(modes) * squared(absorbed)
