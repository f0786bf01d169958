"""The transport that straightens a chain's history, by stepwise regression."""

import itertools

import numpy as np

from ptemri.arrays import Booleans, Floats
from ptemri.sampler.transport import ORDER, Transport
from ptemri.source.coordinates import ALL

_REACH = {2: 9, 3: 6, 4: 2}  # by degree, how many of the first latent coordinates a term may hold
_TERMS = np.array(
    [
        np.bincount(factors, minlength=_REACH[2])
        for degree, reach in _REACH.items()
        for factors in itertools.combinations_with_replacement(range(reach), degree)
    ]
)
_WORTHWHILE = 0.93  # a further term must cut the variance to this share
_MOST_TERMS = 16  # for one coordinate
_STRETCHES = 6  # of the history, which go to either half in turn


def _projected_out(design: Floats, columns: Floats) -> Floats:
    axes = np.linalg.qr(design)[0]
    return columns - axes @ (axes.T @ columns)


def _chosen_terms(linear: Floats, terms: Floats, values: Floats) -> list[int]:
    """The terms that predict each half of the values from the other.

    A short random walk is itself a smooth curve, but its halves are different ones.
    """
    table = _projected_out(linear, np.column_stack([terms, values]))
    chosen: list[int] = []
    odd = np.arange(len(table)) * _STRETCHES // len(table) % 2 == 1
    while len(chosen) < min(_MOST_TERMS, terms.shape[1]):
        halves = table[odd], table[~odd]
        crosses = np.array([half[:, -1] @ half[:, :-1] for half in halves])
        norms = np.array([np.einsum("it,it->t", half[:, :-1], half[:, :-1]) for half in halves]) + 1e-9
        slopes = (crosses / norms)[::-1]
        gains = (2 * slopes * crosses - slopes**2 * norms).sum(axis=0)
        if not gains.max() > (1 - _WORTHWHILE) * (table[:, -1] @ table[:, -1]):
            break
        chosen.append(int(gains.argmax()))
        table = _projected_out(table[:, chosen[-1:]], table)
    return chosen


def fit_transport(points: Floats, free: Booleans) -> Transport:
    """The transport under which the `free` coordinates of these points have zero mean and unit covariance."""
    order, curved = ORDER[free[ORDER]], np.zeros((ALL, len(_TERMS)))
    centre, linear = np.where(free, points.mean(axis=0), points[-1]), np.zeros((ALL, len(order)))
    latent, terms = np.zeros((len(points), len(order))), np.ones((len(points), len(_TERMS)))
    for j, d in enumerate(order):
        offset, known = points[:, d] - centre[d], np.flatnonzero(~_TERMS[:, j:].any(axis=1))
        design = np.column_stack([np.ones(len(points)), latent[:, :j]])
        used = known[_chosen_terms(design, terms[:, known], offset)]
        design = np.column_stack([design, terms[:, used]])
        coefficients = np.linalg.lstsq(design, offset, rcond=None)[0]
        residual = offset - design @ coefficients
        linear[d, :j], curved[d, used] = coefficients[1 : j + 1], coefficients[j + 1 :]
        linear[d, j] = max(residual.std(), 1e-14 * abs(centre[d]), 1e-300)
        centre[d] += coefficients[0]
        latent[:, j] = residual / linear[d, j]
        if j < _TERMS.shape[1]:
            terms *= (latent[:, j, None] ** np.arange(max(_REACH) + 1))[:, _TERMS[:, j]]
    kept = curved.any(axis=0)
    return Transport(centre, linear, curved[:, kept].copy(), _TERMS[kept, : len(order)].copy(), order)
