"""Spherical harmonics of spin weight -2."""

import math

from ptemri.compiled.jit import inlined, kernel


@inlined
def cosine_couplings(el: int, m: int) -> tuple[float, float]:
    """<l|cos theta|l> and <l - 1|cos theta|l>."""
    below = (el * el - m * m) * (el * el - 4) / (4 * el * el - 1)
    return 2 * m / (el * (el + 1)), math.sqrt(below) / el


@kernel
def spherical_harmonic(m: int, degree: int, cosine: float) -> float:
    """Y_lm(theta, 0) for m >= 0 and l = max(m, 2) + degree."""
    lowest, falling = max(m, 2), abs(m - 2)
    norm = (2 * lowest + 1) / (4 * math.pi)
    for i in range(falling):
        norm *= (2 * lowest - i) / (i + 1)
    value = math.sqrt(norm * ((1 + cosine) / 2) ** (m + 2) * ((1 - cosine) / 2) ** falling)
    value, before = -value if m > 2 and m % 2 else value, 0.0
    for el in range(lowest, lowest + degree):
        (diagonal, down), (_, up) = cosine_couplings(el, m), cosine_couplings(el + 1, m)
        value, before = ((cosine - diagonal) * value - down * before) / up, value
    return value
