"""Wigner's small d, which turns multipoles, and is a spherical harmonic of any spin weight."""

import math

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import kernel


@kernel
def wigner_d(m: int, k: int, highest: int, angles: Floats) -> Floats:
    """d^l_mk as [l, angle], for l up to `highest`; zero where l is below |m| or |k|.

    The harmonic of spin weight s is Y_lm(theta, 0) = (-1)^s sqrt((2 l + 1) / (4 pi)) d^l_m,-s(theta).
    """
    values, lowest, apart = np.zeros((highest + 1, len(angles))), max(abs(m), abs(k)), abs(m - k)
    if lowest > highest:
        return values
    norm = 1.0
    for i in range(apart):
        norm *= math.sqrt((2 * lowest - i) / (i + 1)) * (-1 if m > k else 1)
    cosines = np.empty(len(angles))
    for i, angle in enumerate(angles):
        cosine, sine = math.cos(angle / 2), math.sin(angle / 2)
        values[lowest, i], cosines[i] = norm * cosine ** abs(m + k) * sine**apart, 1 - 2 * sine * sine
    down = 0.0
    for el in range(lowest, highest):
        up = math.sqrt(((el + 1) ** 2 - m * m) * ((el + 1) ** 2 - k * k)) / (el + 1)
        diagonal = m * k / max(el * (el + 1), 1)
        for i in range(len(angles)):
            raised = (2 * el + 1) * (cosines[i] - diagonal) * values[el, i]
            values[el + 1, i] = (raised - down * values[el - 1, i]) / up
        down = up
    return values


@kernel
def wigner_matrices(highest: int, angle: float) -> Floats:
    """d^l_mk as [l, m, k], for l up to `highest`. A negative m or k counts from the end."""
    matrices, angles = np.empty((highest + 1, 2 * highest + 1, 2 * highest + 1)), np.full(1, angle)
    for m in range(-highest, highest + 1):
        for k in range(-highest, highest + 1):
            for el, values in enumerate(wigner_d(m, k, highest, angles)):
                matrices[el, m, k] = values[0]
    return matrices
