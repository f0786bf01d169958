"""The physical likelihood, and the numerical F-statistic: its maximum over spin direction and phases.

Neither needs a new look-up. With l = 2 alone, gamma, the polarisation and the distance come out in closed
form; Phi, alpha and the viewing angle are found on a grid and refined.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.compiled.jit import inlined, kernel
from ptemri.likelihood.table.projection import Projection
from ptemri.source.constants import TWO_PI
from ptemri.source.harmonics import inclination_factor
from ptemri.source.orientation import View, polarisation_amplitudes, viewing_factor

_PHASES, _VIEWS, _REFINEMENTS = 16, 8, 4
_PHASE_STEP, _VIEW_STEP = TWO_PI / _PHASES, math.pi / _VIEWS


class _Circular(NamedTuple):
    """A projection in circular polarisations, with the inclination's factors put in."""

    z: Complexes  # [order, sideband, right or left]
    gram: Floats  # [sideband, (isotropic, cos 4 psi, sin 4 psi)]
    orders: Integers


@kernel
def physical_products(
    projection: Projection, harmonics: Integers, cos_inclination: float, view: View
) -> tuple[float, float]:
    """<d|h> and <h|h> for a template of unit strain scale."""
    amplitudes = polarisation_amplitudes(harmonics, cos_inclination, view)
    z, gram, match, norm = projection.z, projection.gram, 0.0, 0.0
    for h in range(len(harmonics)):
        plus, cross = amplitudes[h, 0], amplitudes[h, 1]
        match += (plus.conjugate() * z[h, 0] + cross.conjugate() * z[h, 1]).real
        norm += gram[h, 0] * _square(plus) + gram[h, 2] * _square(cross)
        norm += 2 * gram[h, 1] * (plus * cross.conjugate()).real
    return match, norm


@inlined
def _square(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@inlined
def _phasor(angle: float) -> complex:
    return complex(math.cos(angle), math.sin(angle))


@inlined
def _circular(projection: Projection, harmonics: Integers, cos_inclination: float) -> _Circular:
    z, gram = np.empty((len(harmonics) // 5, 5, 2), np.complex128), np.zeros((5, 3))
    for h in range(len(harmonics)):
        factor = inclination_factor(2, h % 5 - 2, cos_inclination)
        plus, cross, g = projection.z[h, 0], projection.z[h, 1], projection.gram
        z[h // 5, h % 5, 0], z[h // 5, h % 5, 1] = (
            factor * (plus + 1j * cross) / 2,
            factor * (plus - 1j * cross) / 2,
        )
        gram[h % 5, 0] += factor**2 * (g[h, 0] + g[h, 2]) / 4
        gram[h % 5, 1] += factor**2 * (g[h, 0] - g[h, 2]) / 2
        gram[h % 5, 2] += factor**2 * g[h, 1]
    return _Circular(z, gram, harmonics[::5, 0])


@kernel
def _sum_orders(circular: _Circular, phase: float, sidebands: Complexes) -> float:
    """Add the orders at a phase Phi into `sidebands`; the result is their power with free amplitudes."""
    sidebands[:] = 0
    for order in range(len(circular.orders)):
        turn = _phasor(-circular.orders[order] * phase)
        for k in range(5):
            sidebands[k, 0] += turn * circular.z[order, k, 0]
            sidebands[k, 1] += turn * circular.z[order, k, 1]
    power = 0.0
    for k in range(5):
        power += (_square(sidebands[k, 0]) + _square(sidebands[k, 1])) / (circular.gram[k, 0] + 1e-300)
    return power


@kernel
def _sum_sidebands(
    sidebands: Complexes, gram: Floats, alpha: float, viewing: float
) -> tuple[float, complex, complex]:
    """The squared SNR at the best gamma and polarisation, and the two circular outputs that fix them."""
    cosine, step = math.cos(viewing), _phasor(-alpha)
    turn, right, left = (step * step).conjugate(), 0j, 0j
    isotropic = along = across = 0.0
    for k in range(5):
        right_factor, left_factor = viewing_factor(k - 2, cosine), viewing_factor(2 - k, cosine)
        right += right_factor * turn * sidebands[k, 0]
        left += left_factor * turn * sidebands[k, 1]
        isotropic += (right_factor**2 + left_factor**2) * gram[k, 0]
        along += right_factor * left_factor * gram[k, 1]
        across += right_factor * left_factor * gram[k, 2]
        turn *= step
    beat = right * left.conjugate()
    size = math.sqrt(_square(beat)) + 1e-300
    norm = isotropic + (along * beat.real + across * beat.imag) / size
    return (_square(right) + _square(left) + 2 * size) / (norm + 1e-300) if norm > 0 else 0.0, right, left


@inlined
def _vertex(lower: float, centre: float, upper: float) -> float:
    """Where a parabola through three values peaks, in steps from the centre; at most one step."""
    bend = 2 * centre - lower - upper
    return (
        min(max((upper - lower) / (2 * bend), -1.0), 1.0) if bend > 0 else math.copysign(1.0, upper - lower)
    )


@kernel
def best_view(projection: Projection, harmonics: Integers, cos_inclination: float) -> View:
    """The view of highest SNR. Harmonics must have l = 2, with five sidebands for each n."""
    circular, sidebands = _circular(projection, harmonics, cos_inclination), np.empty((5, 2), np.complex128)
    gram, phase, alpha, viewing, best = circular.gram, 0.0, 0.0, 0.0, -1.0
    for i in range(_PHASES):
        power = _sum_orders(circular, i * _PHASE_STEP, sidebands)
        if power > best:
            phase, best = i * _PHASE_STEP, power
    _sum_orders(circular, phase, sidebands)
    best = -1.0
    for i in range(_PHASES):
        for j in range(_VIEWS):
            power = _sum_sidebands(sidebands, gram, i * _PHASE_STEP, (j + 0.5) * _VIEW_STEP)[0]
            if power > best:
                alpha, viewing, best = i * _PHASE_STEP, (j + 0.5) * _VIEW_STEP, power
    powers, step = np.empty(3), _PHASE_STEP / 2
    for _ in range(_REFINEMENTS):
        for i in range(3):
            _sum_orders(circular, phase + (i - 1) * step, sidebands)
            powers[i] = _sum_sidebands(sidebands, gram, alpha, viewing)[0]
        phase += step * _vertex(powers[0], powers[1], powers[2])
        _sum_orders(circular, phase, sidebands)
        for i in range(3):
            powers[i] = _sum_sidebands(sidebands, gram, alpha + (i - 1) * step, viewing)[0]
        alpha += step * _vertex(powers[0], powers[1], powers[2])
        for i in range(3):
            powers[i] = _sum_sidebands(sidebands, gram, alpha, viewing + (i - 1) * step)[0]
        viewing += step * _vertex(powers[0], powers[1], powers[2])
        step /= 2
    _, right, left = _sum_sidebands(sidebands, gram, alpha, viewing)
    ahead, behind = cmath.phase(right), cmath.phase(left)
    return View(math.cos(viewing), (ahead - behind) / 4, phase, (ahead + behind) / 4, alpha)
