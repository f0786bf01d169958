"""The view's part in the waveform and the likelihood, and an equatorial orbit's numerical F-statistic."""

import cmath
import math

import numpy as np

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.compiled.jit import inlined, kernel
from ptemri.source.constants import TWO_PI
from ptemri.source.orbit import Binary
from ptemri.source.orientation import View
from ptemri.source.physics import Physics, Projection, viewing_factors

_RADIAL_PHASES, _AZIMUTHS, _VIEWS, _REFINEMENTS = 32, 16, 6, 5


@inlined
def square(value: complex) -> float:
    """The squared modulus."""
    return value.real * value.real + value.imag * value.imag


@inlined
def phasor(angle: float) -> complex:
    """exp(i angle)."""
    return complex(math.cos(angle), math.sin(angle))


@inlined
def vertex(lower: float, centre: float, upper: float) -> float:
    """Where a parabola through three values peaks, in steps from the centre; at most one step."""
    bend = 2 * centre - lower - upper
    return (
        min(max((upper - lower) / (2 * bend), -1.0), 1.0) if bend > 0 else math.copysign(1.0, upper - lower)
    )


@kernel
def polarisation_amplitudes(
    physics: Physics, harmonics: Integers, terms: int, binary: Binary, view: View
) -> Complexes:
    """What multiplies each strength at the view's phases, as [harmonic, term, plus or cross]."""
    amplitudes = np.empty((len(harmonics), terms, 2), np.complex128)
    turn, factors = phasor(2 * view.polarisation), np.empty((terms, 2), np.complex128)
    for h in range(len(harmonics)):
        n, el, k = harmonics[h, 0], harmonics[h, 1], harmonics[h, 2]
        if h == 0 or el != harmonics[h - 1, 1] or k != harmonics[h - 1, 2]:
            for term in range(terms):
                right, left = viewing_factors(physics, el, k, term, binary, view.cos_viewing)
                right, left = right * turn, left * turn.conjugate()
                factors[term, 0], factors[term, 1] = 0.5 * (right + left), -0.5j * (right - left)
        common = phasor(n * view.radial + el * view.polar + k * view.azimuthal)
        for term in range(terms):
            amplitudes[h, term, 0], amplitudes[h, term, 1] = (
                common * factors[term, 0],
                common * factors[term, 1],
            )
    return amplitudes


@inlined
def mean_power(physics: Physics, el: int, k: int, binary: Binary) -> float:
    """The first term's squared viewing factor, averaged over directions by Gauss's three-point rule."""
    right, left = viewing_factors(physics, el, k, 0, binary, math.sqrt(0.6))
    return (
        5 * (square(right) + square(left)) + 8 * square(viewing_factors(physics, el, k, 0, binary, 0.0)[0])
    ) / 18


@kernel
def physical_products(
    physics: Physics, projection: Projection, harmonics: Integers, binary: Binary, view: View
) -> tuple[float, float]:
    """<d|h> and <h|h> for a template of unit strain scale."""
    amplitudes = polarisation_amplitudes(physics, harmonics, 1, binary, view)
    (z, gram, overlap), match, norm = projection, 0.0, 0.0
    for h in range(len(harmonics)):
        plus, cross = amplitudes[h, 0, 0], amplitudes[h, 0, 1]
        match += (plus.conjugate() * z[h, 0] + cross.conjugate() * z[h, 1]).real
        norm += gram[h, 0] * square(plus) + gram[h, 2] * square(cross)
        norm += 2 * (plus.conjugate() * complex(gram[h, 1], gram[h, 3]) * cross).real
        for other in range(len(harmonics) if len(overlap) else 0):
            d = harmonics[other, 2] - harmonics[h, 2]
            if d > 0 and harmonics[other, 0] == harmonics[h, 0] and harmonics[other, 1] == harmonics[h, 1]:
                first, second = amplitudes[other, 0, 0], amplitudes[other, 0, 1]
                mixed, handed = overlap[d, 1], 1j * overlap[d, 3]
                form = plus.conjugate() * (overlap[d, 0] * first + (mixed + handed) * second)
                form += cross.conjugate() * ((mixed - handed) * first + overlap[d, 2] * second)
                norm += (
                    2 * form.real * math.sqrt((gram[h, 0] + gram[h, 2]) * (gram[other, 0] + gram[other, 2]))
                )
    return match, norm


@kernel
def _sum_orders(projection: Projection, harmonics: Integers, radial: float, sums: Complexes) -> None:
    """Add the harmonics of each k at a radial phase, as [k, right or left]."""
    step, turn, n = phasor(-radial), 1 + 0j, 0
    sums[:] = 0
    for h in range(len(harmonics)):
        if harmonics[h, 0] == n + 1:
            turn *= step
        elif harmonics[h, 0] != n:
            turn = phasor(-radial * harmonics[h, 0])
        n, plus, cross = harmonics[h, 0], projection.z[h, 0], 1j * projection.z[h, 1]
        sums[harmonics[h, 2], 0] += turn * (plus + cross)
        sums[harmonics[h, 2], 1] += turn * (plus - cross)


@kernel
def _fill_factors(physics: Physics, binary: Binary, viewing: float, gram: Floats, factors: Complexes) -> None:
    cosine = math.cos(viewing)
    for k in range(len(factors)):
        factors[k, 0], factors[k, 1] = (
            viewing_factors(physics, 0, k, 0, binary, cosine) if gram[k, 0] else (0j, 0j)
        )


@kernel
def _sum_azimuths(sums: Complexes, gram: Floats, factors: Complexes, azimuth: float) -> tuple[float, complex]:
    """The squared SNR at the best polarisation, and the output whose phase is twice that angle."""
    step, turn, output, isotropic, mixed = phasor(-azimuth), 1 + 0j, 0j, 0.0, 0j
    for k in range(len(sums)):
        right, left = factors[k, 0].conjugate(), factors[k, 1]
        output += turn * right * sums[k, 0] + left * (turn * sums[k, 1]).conjugate()
        isotropic += (square(right) + square(left)) * (gram[k, 0] + gram[k, 2])
        isotropic += (square(right) - square(left)) * 2 * gram[k, 3]
        mixed += right * left * complex(gram[k, 0] - gram[k, 2], 2 * gram[k, 1])
        turn *= step
    power = square(output)
    norm = isotropic + 2 * (mixed * (output * output).conjugate()).real / (power + 1e-300)
    return power / norm if norm > 0 else 0.0, output


@kernel
def _best_on_grid(
    physics: Physics, projection: Projection, harmonics: Integers, binary: Binary, gram: Floats
) -> tuple[float, float, float]:
    """The radial phase, the azimuth and the viewing angle.

    With a free amplitude for each k, the power bounds the physical one. It can have several peaks in the
    radial phase, as where the loud orders are not neighbours, so each peak that might still win is tried.
    """
    sums, factors = np.empty((len(gram), 2), np.complex128), np.empty((len(gram), 2), np.complex128)
    bounds, highest = np.zeros(_RADIAL_PHASES), 0
    for r in range(_RADIAL_PHASES):
        _sum_orders(projection, harmonics, TWO_PI * r / _RADIAL_PHASES, sums)
        for k in range(len(gram)):
            bounds[r] += (square(sums[k, 0]) + square(sums[k, 1])) / (gram[k, 0] + gram[k, 2] + 1e-300)
        if bounds[r] > bounds[highest]:
            highest = r
    best, angles = -1.0, (0.0, 0.0, 0.0)
    for offset in range(_RADIAL_PHASES):
        r = (highest + offset) % _RADIAL_PHASES
        if offset and not bounds[r] > max(best, bounds[r - 1], bounds[(r + 1) % _RADIAL_PHASES]):
            continue
        radial = TWO_PI * r / _RADIAL_PHASES
        _sum_orders(projection, harmonics, radial, sums)
        for j in range(_VIEWS):
            viewing = math.pi * (j + 0.5) / _VIEWS
            _fill_factors(physics, binary, viewing, gram, factors)
            for i in range(_AZIMUTHS):
                power = _sum_azimuths(sums, gram, factors, TWO_PI * i / _AZIMUTHS)[0]
                if power > best:
                    best, angles = power, (radial, TWO_PI * i / _AZIMUTHS, viewing)
    return angles


@kernel
def equatorial_view(physics: Physics, projection: Projection, harmonics: Integers, binary: Binary) -> View:
    """`best_view` for resolved harmonics with l = 0 and k >= 0.

    The polarisation and the distance come out in closed form; the rest are found on a grid and refined.
    """
    count, mean_n, mean_k = harmonics[:, 2].max() + 1, 0.0, 1e-300
    gram, sums, factors = (
        np.zeros((count, 4)),
        np.empty((count, 2), np.complex128),
        np.empty((count, 2), np.complex128),
    )
    for h in range(len(harmonics)):
        for p in range(4):
            gram[harmonics[h, 2], p] += projection.gram[h, p]
        weight = (projection.gram[h, 0] + projection.gram[h, 2]) * harmonics[h, 2]
        mean_n, mean_k = mean_n + weight * harmonics[h, 0], mean_k + weight * harmonics[h, 2]
    radial, azimuth, viewing = _best_on_grid(physics, projection, harmonics, binary, gram)
    _sum_orders(projection, harmonics, radial, sums)
    # The azimuth follows the radial phase so as to keep the phase of the mean harmonic.
    powers, step, following = np.empty(3), math.pi / _AZIMUTHS, -mean_n / mean_k
    for _ in range(_REFINEMENTS):
        for i in range(3):
            _fill_factors(physics, binary, viewing + (i - 1) * step, gram, factors)
            powers[i] = _sum_azimuths(sums, gram, factors, azimuth)[0]
        viewing += step * vertex(powers[0], powers[1], powers[2])
        _fill_factors(physics, binary, viewing, gram, factors)
        for i in range(3):
            powers[i] = _sum_azimuths(sums, gram, factors, azimuth + (i - 1) * step)[0]
        azimuth += step * vertex(powers[0], powers[1], powers[2])
        for i in range(3):
            _sum_orders(projection, harmonics, radial + (i - 1) * step, sums)
            powers[i] = _sum_azimuths(sums, gram, factors, azimuth + (i - 1) * step * following)[0]
        shift = step * vertex(powers[0], powers[1], powers[2])
        radial, azimuth, step = radial + shift, azimuth + shift * following, 0.6 * step
        _sum_orders(projection, harmonics, radial, sums)
    return View(
        math.cos(viewing),
        cmath.phase(_sum_azimuths(sums, gram, factors, azimuth)[1]) / 2,
        radial,
        0.0,
        azimuth,
    )
