"""Sparse Chebyshev series on the cube of `domain`, which vanish at a = 0, at x = 1 and at x = -1.

A term is four degrees. Its function is the product of T[i] - T[i - 1] in the spin, T[j] - T[j - 2] in the
inclination, and plain T in the shape and the depth. So its degrees are at least `LOWEST_TERM`.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ptemri.arrays import Floats, Integers
from ptemri.compiled.jit import kernel

LOWEST_TERM = (1, 2, 0, 0)
_BLOCK = 256  # places at a time, which bounds the memory


@kernel
def _products(polynomials: Floats, terms: Integers) -> Floats:
    values = np.empty((len(polynomials), len(terms)))
    for place, axes in enumerate(polynomials):
        for term in range(len(terms)):
            first = axes[0, terms[term, 0]] * axes[1, terms[term, 1]]
            values[place, term] = first * axes[2, terms[term, 2]] * axes[3, terms[term, 3]]
    return values


def basis(terms: Integers, cube: Floats) -> Floats:
    """The terms' functions at rows of four coordinates, as [place, term].

    Outside the cube they keep their values on its faces.
    """
    polynomials = np.ascontiguousarray(chebvander(np.clip(cube, -1, 1), int(terms.max())))
    for axis, gap in enumerate(LOWEST_TERM[:2]):
        polynomials[:, axis, gap:] -= polynomials[:, axis, :-gap].copy()
    return _products(polynomials, np.ascontiguousarray(terms, np.uint8))


def sum_series(terms: Integers, coefficients: Floats, cube: Floats) -> Floats:
    """Series [term, quantity] at rows of four coordinates, as [place, quantity]."""
    blocks = (basis(terms, cube[first : first + _BLOCK]) for first in range(0, len(cube), _BLOCK))
    return np.concatenate([block.astype(coefficients.dtype, copy=False) @ coefficients for block in blocks])
