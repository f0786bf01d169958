"""Least squares with a Chebyshev series that omits the terms of high degree along several axes at once."""

import numpy as np
import scipy.linalg

from ptemri.arrays import Floats, Integers
from ptemri.source.generic.series import LOWEST_TERM, basis

# Terms are taken in the order of a norm of their degrees. That did better off the grid than choosing them by
# the residual, and any values near these do about as well.
_REACH = np.array([0.9, 1.7, 0.8, 2.0])  # the relative degrees that spin, inclination, shape and depth need
_NORM = 1.25
_BLOCK = 2048  # places at a time, which bounds the memory


def lowest_terms(count: int) -> Integers:
    """So many rows of four degrees."""
    degrees = np.indices(np.ceil(2 * _REACH * count**0.25).astype(int)).reshape(4, -1).T
    order = np.argsort((((degrees + 0.5) / _REACH) ** _NORM).sum(axis=1), kind="stable")
    return (degrees[order[:count]] + LOWEST_TERM).astype(np.uint8)


def fit_series(terms: Integers, cube: Floats, weights: Floats, values: Floats) -> Floats:
    """The coefficients [term, quantity], for values [place, quantity] at rows of the cube.

    The places should be spread like Chebyshev points, and be a few times as many as the terms. The normal
    equations are then well conditioned.
    """
    gram, projections = np.zeros((len(terms), len(terms))), np.zeros((len(terms), values.shape[1]))
    for first in range(0, len(cube), _BLOCK):
        block = slice(first, first + _BLOCK)
        design = basis(terms, cube[block]) * weights[block, None]
        gram += design.T @ design
        projections += design.T @ (values[block] * weights[block, None])
    return scipy.linalg.cho_solve(scipy.linalg.cho_factor(gram, overwrite_a=True), projections)
