"""Fit a full point on the accurate likelihood, inside the prior."""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.likelihood.table.statistic import SOFT_EDGE
from ptemri.sampler.posterior_target import PosteriorTarget, twin_densities
from ptemri.sampler.state import State
from ptemri.search.progress import Progress
from ptemri.search.rank import Rank
from ptemri.source.constants import TWO_PI
from ptemri.source.coordinates import INTRINSIC, LOG_DISTANCE, from_unit

_STEPS = 1500
_RISING, _MOST_PASSES = 1.0, 12  # annealing is repeated while it gains this much in log-likelihood
_EDGES = (0.01, 0.001, 0.0001)  # in prior widths; they harden by turns
_MARGIN = 0.002  # the soft edges lie this far inside the prior
_AFFORDABLE = 12.0  # the loss of log-likelihood that entering the prior may cost
# The reference moves to the fit, unless they differ by less than this <dh|dh>, and the likelihoods by this.
_NEAR, _AGREEMENT, _MOST_REFERENCES = 200.0, 2.0, 5
_CLOSE = 0.9  # of the best fit's SNR; no difference between two estimates of the noise makes up for more


class Fit(NamedTuple):
    """A full point at the top of its peak."""

    point: Floats
    snr: float  # by the exact likelihood
    inside_prior: bool

    @property
    def merit(self) -> float:
        """The log-likelihood, with a fit inside the prior preferred."""
        return self.snr**2 / 2 + _AFFORDABLE * self.inside_prior


def _climb(rank: Rank, target: PosteriorTarget, state: State) -> State:
    """Anneal until the maximum stops rising."""
    for _ in range(_MOST_PASSES):
        # The differences from the reference are small, so the thermostat is mild.
        before, state = state, rank.chain(target).anneal(rank.rng, state, state.snr / 2 + 1, _STEPS)
        if state.log_posterior < before.log_posterior + _RISING:
            break
    return state


def _maximum(rank: Rank, strict: PosteriorTarget, point: Floats) -> tuple[Floats, float, bool]:
    """On one reference: the best point, its log-likelihood, and whether it lies inside the prior."""
    space, wide = strict.model.space, strict.changed(log_distance=(-np.inf, np.inf))
    inner = space._replace(
        box=np.array([from_unit(space, np.full(INTRINSIC, place)) for place in (_MARGIN, 1 - _MARGIN)]),
        sky=space.sky
        + _MARGIN
        * np.ptp(space.sky, axis=0)
        * np.outer([1, -1], np.ptp(space.sky, axis=0) < (np.pi, TWO_PI)),
    )
    target = wide.changed(edge=SOFT_EDGE)
    if (start := target.evaluate(point)).log_posterior == -np.inf:
        return point, -np.inf, False
    free = state = _climb(rank, target, start)
    for edge in _EDGES:
        if wide.evaluate(state.point).log_posterior == -np.inf:
            target = wide.changed(edge=edge, space=inner)
            state = rank.chain(target).anneal(rank.rng, target.evaluate(state.point), np.inf, _STEPS)
    entered = state.point.copy()
    entered[LOG_DISTANCE] = np.clip(entered[LOG_DISTANCE], *strict.model.log_distance)
    is_moved, state = not np.array_equal(entered, free.point), strict.evaluate(entered)
    if is_moved and state.log_posterior > -np.inf:  # the best fit within the prior lies on its edge
        state = rank.chain(strict).anneal(rank.rng, state, np.inf, _STEPS)
    inside = state.log_posterior > -np.inf and state.log_likelihood > free.log_likelihood - _AFFORDABLE
    best = (state if inside else free).point
    own, twin, _ = twin_densities(wide.changed(edge=1.0).model, best)
    return best if own >= twin else best + strict.prior.model.twin, max(own, twin), inside


def fit(rank: Rank, point: Floats, others: list[Floats]) -> Fit:
    """Climb from a full point. A maximum that lies well outside the prior is left there."""
    workspace, point, fits = rank.workspace, point.copy(), []
    prior, residuals = workspace.prior, workspace.residuals
    if not prior.free[LOG_DISTANCE]:
        point[LOG_DISTANCE] = math.log(prior.distance[0])
    for _ in range(_MOST_REFERENCES):
        exact = residuals.likelihood_about(point, others)
        target = PosteriorTarget.about(residuals.heterodyne(exact, point), prior, workspace.space, point)
        point, expected, inside = _maximum(rank, target, point)
        if expected == -np.inf:
            break
        match, power = residuals.products(exact, point)
        fits.append(Fit(point, max(residuals.exact_snr(point, others), 0.0), inside))
        if target.mismatch(point) < _NEAR and abs(match - power / 2 - expected) < _AGREEMENT:
            return fits[-1]
    return max(fits, key=lambda each: each.merit, default=Fit(point, 0.0, False))


def in_one_noise(rank: Rank, fits: list[Fit], others: list[Floats]) -> list[Fit]:
    """Fits of one signal, with the SNRs of those near the best measured against the noise that it leaves.

    Each came with its own estimate of the noise, and a part in a thousand of that is 1 in ln L at SNR 45.
    """
    workspace, best = rank.workspace, max(fits, key=lambda each: each.merit)

    def remeasured(other: Fit) -> Fit:
        exact = workspace.residuals.likelihood_about(best.point, others)
        return other._replace(snr=exact.snr(workspace.model.source_at(other.point, workspace.space)))

    return [remeasured(each) if each is not best and each.snr > _CLOSE * best.snr else each for each in fits]


def others_than_current(progress: Progress) -> list[Floats]:
    """The points of every source but the one that is being fitted or sampled."""
    return [source.point for index, source in enumerate(progress.sources) if index != progress.current]
