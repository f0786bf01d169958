"""Least squares with a sparse Chebyshev series, whose terms are chosen as the data call for them."""

import itertools
import math

import numpy as np
import scipy.linalg

from ptemri.arrays import Floats, Integers
from ptemri.source.generic.series import LOWEST_TERM, basis

_FIRST = 8  # terms after the first round
_GROWTH = 0.3  # each round adds less than this share to them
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


def _chosen(terms: Integers, cube: Floats, weights: Floats, values: Floats, count: int) -> Integers:
    """The largest of some terms and their neighbours, with all beneath them, until there are `count`."""
    coefficients = _least_squares(terms, cube, weights, values)
    steps = np.concatenate([np.eye(4, dtype=int), 2 * np.eye(4, dtype=int)])  # a parity may skip a degree
    reached = set(map(tuple, (terms[:, None] + steps).reshape(-1, 4).tolist()))
    neighbours = np.array(sorted(reached - set(map(tuple, terms.tolist()))))
    # Plain products of T are nearly orthogonal, so a projection estimates each one's coefficient.
    projections, norms = np.zeros((len(neighbours), values.shape[1])), np.zeros(len(neighbours))
    for block in _blocks(len(cube)):
        residual = (values[block] - basis(terms, cube[block]) @ coefficients) * weights[block, None]
        design = basis(neighbours, cube[block], vanishing=False) * weights[block, None]
        projections += design.T @ residual
        norms += np.einsum("pt,pt->t", design, design)
    candidates = np.concatenate([terms, neighbours])
    sizes = (np.concatenate([coefficients, projections / norms[:, None]]) ** 2).sum(axis=1)
    chosen: set[_Term] = set()
    for term in map(
        tuple, candidates[np.argsort(-sizes / 2.0 ** np.count_nonzero(candidates, axis=1))].tolist()
    ):
        if len(chosen) < count and term not in chosen:
            chosen |= _beneath(term)
    return np.array(sorted(chosen))


def fit_series(cube: Floats, weights: Floats, values: Floats, count: int) -> tuple[Integers, Floats]:
    """About `count` terms, and their coefficients, for values [place, quantity] at rows of the cube.

    The places should be spread like Chebyshev points, and be a few times as many as the terms.
    """
    scored = values
    if values.shape[1] > _SCORED:
        scored = values @ np.random.default_rng(0).standard_normal((values.shape[1], _SCORED), np.float32)
    terms, rounds = np.array([LOWEST_TERM]), math.ceil(math.log(count) / math.log1p(_GROWTH))
    for size in (*np.geomspace(min(_FIRST, count), count, rounds), count):
        terms = _chosen(terms, cube, weights, scored, round(size))
    return terms.astype(np.uint8), _least_squares(terms, cube, weights, values)
