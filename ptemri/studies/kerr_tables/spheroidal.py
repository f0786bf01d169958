"""Spheroidal harmonics of spin weight -2, as sums of spherical ones."""

import functools
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.plain import plain
from ptemri.source.kerr.spin_weighted import cosine_couplings, spherical_harmonic

_SPARE = 10  # spherical harmonics beyond the last spheroidal one, where a omega is small
_NUDGE = 1e-5


class Spheroidal(NamedTuple):
    """As [frequency, j - lowest], where lowest = max(m, 2). Values are on the equator."""

    eigenvalue: Floats  # lambda
    value: Floats
    slope: Floats  # by theta
    spherical: Floats  # [frequency, l - lowest, j - lowest]


@functools.cache
def _on_equator(m: int, count: int) -> Floats:
    """Spherical harmonics a nudge in theta beyond the equator, on it, and a nudge short of it."""
    return np.array([[spherical_harmonic(m, i, side * _NUDGE) for i in range(count)] for side in (-1, 0, 1)])


def spheroidal_vectors(m: int, a_omega: Floats, count: int) -> tuple[Floats, Floats]:
    """`eigenvalue` and `spherical` of the first `count` harmonics of one m, at each of many a omega."""
    size = count + _SPARE + int(2 * np.sqrt(np.abs(a_omega).max()))
    el = max(m, 2) + np.arange(size + 1)
    diagonal, below = np.array([plain(cosine_couplings)(degree, m) for degree in el.tolist()]).T
    cosine = np.diag(diagonal) + np.diag(below[1:], 1) + np.diag(below[1:], -1)
    c = a_omega[:, None, None]
    operator = np.diag(el * (el + 1.0) - 2) - 4 * c * cosine - c * c * (cosine @ cosine)
    separation, vectors = np.linalg.eigh(operator[:, :size, :size])
    return separation[:, :count] + (a_omega * (a_omega - 2 * m))[:, None], vectors[..., :count]


def spheroidal_harmonics(m: int, a_omega: Floats, count: int) -> Spheroidal:
    """The first `count` harmonics of one m, at each of many a omega."""
    eigenvalue, vectors = spheroidal_vectors(m, a_omega, count)
    upper, centre, lower = _on_equator(m, vectors.shape[1])
    return Spheroidal(eigenvalue, centre @ vectors, (upper - lower) / (2 * _NUDGE) @ vectors, vectors)
