"""The kludge's numerical F-statistic: the physical likelihood's maximum over spin direction and phases.

It needs no new look-up. With l = 2 alone, gamma, the polarisation and the distance come out in closed
form; Phi, alpha and the viewing angle are found on a grid and refined.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.compiled.jit import inlined, kernel
from ptemri.source.constants import TWO_PI
from ptemri.source.extrinsic import phasor, square, vertex
from ptemri.source.kludge.harmonics import inclination_factor, viewing_factor
from ptemri.source.orbit import Binary
from ptemri.source.orientation import View
from ptemri.source.physics import Physics, Projection

_PHASES, _VIEWS, _REFINEMENTS = 16, 8, 4
_PHASE_STEP, _VIEW_STEP = TWO_PI / _PHASES, math.pi / _VIEWS


class _Circular(NamedTuple):
    """A projection in circular polarisations, with the inclination's factors put in."""

    z: Complexes  # [order, sideband, right or left]
    gram: Floats  # [sideband, (isotropic, cos 4 psi, sin 4 psi, right less left)]
    orders: Integers
    cross: Complexes  # as `gram`, between a sideband and another; empty where they are resolved


@inlined
def _circular(projection: Projection, harmonics: Integers, cos_inclination: float) -> _Circular:
    z, gram = np.empty((len(harmonics) // 5, 5, 2), np.complex128), np.zeros((5, 4))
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
        gram[h % 5, 3] += factor**2 * g[h, 3] / 2
    between = np.zeros((5 if len(projection.overlap) else 0, 5, 4), np.complex128)
    for k in range(len(between)):
        for other in range(k + 1, 5):
            plus, mixed, cross, handed = projection.overlap[other - k]
            factors = inclination_factor(2, k - 2, cos_inclination) * inclination_factor(
                2, other - 2, cos_inclination
            )
            size = math.copysign(4 * math.sqrt(gram[k, 0] * gram[other, 0]), factors)
            between[k, other, 0], between[k, other, 1] = size * (plus + cross) / 4, size * (plus - cross) / 2
            between[k, other, 2], between[k, other, 3] = size * mixed, size * handed / 2
    return _Circular(z, gram, harmonics[::5, 0], between)


@kernel
def _sum_orders(circular: _Circular, phase: float, sidebands: Complexes) -> float:
    """Add the orders at a phase Phi into `sidebands`; the result is their power with free amplitudes."""
    sidebands[:] = 0
    for order in range(len(circular.orders)):
        turn = phasor(-circular.orders[order] * phase)
        for k in range(5):
            sidebands[k, 0] += turn * circular.z[order, k, 0]
            sidebands[k, 1] += turn * circular.z[order, k, 1]
    power = 0.0
    for k in range(5):
        power += (square(sidebands[k, 0]) + square(sidebands[k, 1])) / (circular.gram[k, 0] + 1e-300)
    return power


@kernel
def _sum_sidebands(
    sidebands: Complexes, gram: Floats, cross: Complexes, alpha: float, viewing: float
) -> tuple[float, complex, complex]:
    """The squared SNR at the best gamma and polarisation, and the two circular outputs that fix them."""
    cosine, step = math.cos(viewing), phasor(-alpha)
    turn, right, left = (step * step).conjugate(), 0j, 0j
    isotropic = along = across = 0.0
    for k in range(5):
        right_factor, left_factor = viewing_factor(k - 2, cosine), viewing_factor(2 - k, cosine)
        right += right_factor * turn * sidebands[k, 0]
        left += left_factor * turn * sidebands[k, 1]
        isotropic += (right_factor**2 + left_factor**2) * gram[k, 0]
        isotropic += (right_factor**2 - left_factor**2) * gram[k, 3]
        along += right_factor * left_factor * gram[k, 1]
        across += right_factor * left_factor * gram[k, 2]
        turn *= step
    for k in range(len(cross)):
        own_right, own_left, turn = viewing_factor(k - 2, cosine), viewing_factor(2 - k, cosine), 1 + 0j
        for other in range(k + 1, 5):
            right_factor, left_factor = viewing_factor(other - 2, cosine), viewing_factor(2 - other, cosine)
            turn *= step.conjugate()
            rights, lefts = own_right * right_factor, own_left * left_factor
            isotropic += 2 * (rights + lefts) * (turn * cross[k, other, 0]).real
            isotropic += 2 * (rights - lefts) * (turn * cross[k, other, 3]).real
            cosines, sines = turn * cross[k, other, 1], turn * cross[k, other, 2]
            mixed = own_right * left_factor * (cosines + 1j * sines)
            mixed += own_left * right_factor * (cosines - 1j * sines).conjugate()
            along, across = along + mixed.real, across + mixed.imag
    beat = right * left.conjugate()
    size = math.sqrt(square(beat)) + 1e-300
    norm = isotropic + (along * beat.real + across * beat.imag) / size
    return (square(right) + square(left) + 2 * size) / (norm + 1e-300) if norm > 0 else 0.0, right, left


@kernel
def best_view(physics: Physics, projection: Projection, harmonics: Integers, binary: Binary) -> View:
    """The view of highest SNR. Harmonics must have l = 2, with five sidebands for each n."""
    circular, sidebands = (
        _circular(projection, harmonics, binary.cos_inclination),
        np.empty((5, 2), np.complex128),
    )
    gram, cross, phase, alpha, viewing, best = circular.gram, circular.cross, 0.0, 0.0, 0.0, -1.0
    for i in range(_PHASES):
        power = _sum_orders(circular, i * _PHASE_STEP, sidebands)
        if power > best:
            phase, best = i * _PHASE_STEP, power
    _sum_orders(circular, phase, sidebands)
    best = -1.0
    for i in range(_PHASES):
        for j in range(_VIEWS):
            power = _sum_sidebands(sidebands, gram, cross, i * _PHASE_STEP, (j + 0.5) * _VIEW_STEP)[0]
            if power > best:
                alpha, viewing, best = i * _PHASE_STEP, (j + 0.5) * _VIEW_STEP, power
    powers, step = np.empty(3), _PHASE_STEP / 2
    for _ in range(_REFINEMENTS):
        for i in range(3):
            _sum_orders(circular, phase + (i - 1) * step, sidebands)
            powers[i] = _sum_sidebands(sidebands, gram, cross, alpha, viewing)[0]
        phase += step * vertex(powers[0], powers[1], powers[2])
        _sum_orders(circular, phase, sidebands)
        for i in range(3):
            powers[i] = _sum_sidebands(sidebands, gram, cross, alpha + (i - 1) * step, viewing)[0]
        alpha += step * vertex(powers[0], powers[1], powers[2])
        for i in range(3):
            powers[i] = _sum_sidebands(sidebands, gram, cross, alpha, viewing + (i - 1) * step)[0]
        viewing += step * vertex(powers[0], powers[1], powers[2])
        step /= 2
    _, right, left = _sum_sidebands(sidebands, gram, cross, alpha, viewing)
    ahead, behind = cmath.phase(right), cmath.phase(left)
    return View(math.cos(viewing), (ahead - behind) / 4, phase, (ahead + behind) / 4, alpha)
