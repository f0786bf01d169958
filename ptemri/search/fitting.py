"""Fit a full point on the accurate likelihood, inside the prior."""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.likelihood.table.statistic import SOFT_EDGE
from ptemri.sampler.posterior_target import twin_densities
from ptemri.search.progress import Progress
from ptemri.search.rank import Rank
from ptemri.source.constants import TWO_PI
from ptemri.source.coordinates import INTRINSIC, LOG_DISTANCE, from_unit

_STEPS = 1500
_EDGES = (0.01, 0.001, 0.0001)  # in prior widths; they harden by turns
_MARGIN = 0.002  # the soft edges lie this far inside the prior
_AFFORDABLE = 12.0  # the loss of log-likelihood that entering the prior may cost


class Fit(NamedTuple):
    """A full point at the top of its peak."""

    point: Floats
    snr: float  # by the exact likelihood
    inside_prior: bool


def fit(rank: Rank, point: Floats, others: list[Floats]) -> Fit:
    """Anneal from a full point. A maximum that lies well outside the prior is left there."""
    prior, point = rank.workspace.prior, point.copy()
    if not prior.free[LOG_DISTANCE]:
        point[LOG_DISTANCE] = math.log(prior.distance[0])
    strict = rank.workspace.posterior_about(point, others)
    space, wide = strict.model.space, strict.changed(log_distance=(-np.inf, np.inf))
    inner = space._replace(
        box=np.array([from_unit(space, np.full(INTRINSIC, place)) for place in (_MARGIN, 1 - _MARGIN)]),
        sky=space.sky
        + _MARGIN
        * np.ptp(space.sky, axis=0)
        * np.outer([1, -1], np.ptp(space.sky, axis=0) < (np.pi, TWO_PI)),
    )
    target = wide.changed(edge=SOFT_EDGE)
    start = target.evaluate(point)
    if start.log_posterior == -np.inf:
        return Fit(point, 0.0, False)
    # The differences from the reference are small, so the thermostat is mild.
    free = state = rank.chain(target).anneal(rank.rng, start, start.snr / 2 + 1, 2 * _STEPS)
    for edge in _EDGES:
        if wide.evaluate(state.point).log_posterior == -np.inf:
            target = wide.changed(edge=edge, space=inner)
            state = rank.chain(target).anneal(rank.rng, target.evaluate(state.point), np.inf, _STEPS)
    inside = (
        strict.evaluate(state.point).log_posterior > -np.inf
        and state.log_likelihood > free.log_likelihood - _AFFORDABLE
    )
    best = (state if inside else free).point
    own, twin, _ = twin_densities(wide.changed(edge=1.0).model, best)
    best = best if own >= twin else best + prior.model.twin
    return Fit(best, max(rank.workspace.exact_snr(best, others), 0.0), inside)


def best_of(fits: list[Fit]) -> Fit:
    """The highest of the ranks' fits, with a fit inside the prior preferred."""
    return max(fits, key=lambda fit: fit.snr**2 / 2 + _AFFORDABLE * fit.inside_prior)


def others_than_current(progress: Progress) -> list[Floats]:
    """The points of every source but the one that is being fitted or sampled."""
    return [source.point for index, source in enumerate(progress.sources) if index != progress.current]
