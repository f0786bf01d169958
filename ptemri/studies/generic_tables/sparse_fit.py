"""Least squares with a sparse Chebyshev series, whose terms are chosen as the data call for them."""

import itertools
import math

import numpy as np
import scipy.linalg

from ptemri.arrays import Floats, Integers
from ptemri.source.generic.series import LOWEST_TERM, basis

_GROWTH = 0.3  # the share by which each round adds to the terms
_SCORED = 16  # random mixtures of many quantities stand for them while terms are chosen
_BLOCK = 2048  # places at a time, which bounds the memory
_Term = tuple[int, ...]


def _blocks(count: int) -> list[slice]:
    return [slice(first, first + _BLOCK) for first in range(0, count, _BLOCK)]


def _least_squares(terms: Integers, cube: Floats, weights: Floats, values: Floats) -> Floats:
    gram, projections = np.zeros((len(terms), len(terms))), np.zeros((len(terms), values.shape[1]))
    for block in _blocks(len(cube)):
        design = basis(terms, cube[block]) * weights[block, None]
        gram += design.T @ design
        projections += design.T @ (values[block] * weights[block, None])
    return scipy.linalg.cho_solve(scipy.linalg.cho_factor(gram, overwrite_a=True), projections)


def _beneath(term: _Term) -> set[_Term]:
    return set(
        itertools.product(*(range(low, high + 1) for low, high in zip(LOWEST_TERM, term, strict=True)))
    )


def _grown(terms: Integers, cube: Floats, weights: Floats, values: Floats, count: int) -> Integers:
    """With the neighbours that best match the residual, and all beneath them, until there are `count`."""
    chosen, coefficients = set(map(tuple, terms.tolist())), _least_squares(terms, cube, weights, values)
    steps = np.concatenate([np.eye(4, dtype=int), 2 * np.eye(4, dtype=int)])  # a parity may skip a degree
    neighbours = np.array(sorted(set(map(tuple, (terms[:, None] + steps).reshape(-1, 4).tolist())) - chosen))
    matches = np.zeros((len(neighbours), values.shape[1]))
    for block in _blocks(len(cube)):
        residual = (values[block] - basis(terms, cube[block]) @ coefficients) * weights[block, None] ** 2
        matches += basis(neighbours, cube[block], vanishing=False).T @ residual  # these are orthogonal
    scores = (matches**2).sum(axis=1) * 2.0 ** np.count_nonzero(neighbours, axis=1)
    for term in neighbours[np.argsort(-scores)].tolist():
        if len(chosen) < count:
            chosen |= _beneath(term)
    return np.array(sorted(chosen))


def fit_series(cube: Floats, weights: Floats, values: Floats, count: int) -> tuple[Integers, Floats]:
    """About `count` terms, and their coefficients, for values [place, quantity] at rows of the cube.

    The places should be spread like Chebyshev points, and be a few times as many as the terms.
    """
    scored = values
    if values.shape[1] > _SCORED:
        scored = values @ np.random.default_rng(0).standard_normal((values.shape[1], _SCORED), np.float32)
    terms = np.array([LOWEST_TERM])
    while len(terms) < count:
        terms = _grown(terms, cube, weights, scored, min(math.ceil((1 + _GROWTH) * len(terms)), count))
    return terms.astype(np.uint8), _least_squares(terms, cube, weights, values)
