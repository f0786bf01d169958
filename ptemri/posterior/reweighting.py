"""Importance resampling of a mode's samples, where the fast likelihood strays from the exact one.

Each sample costs an exact template, so they are thinned first, and each round takes a few.
"""

import math
from typing import Any

import numpy as np
from scipy.special import logsumexp, softmax

from ptemri.arrays import Floats, Integers
from ptemri.posterior.chains import exact_likelihood_of
from ptemri.posterior.modes import PER_SAMPLE, next_mode
from ptemri.search.planning import EXACT_RANKS
from ptemri.search.progress import Archive, Progress
from ptemri.search.rank import Rank
from ptemri.search.transitions import Stage

_PER_EFFECTIVE = 2  # samples that are re-weighted, for each effective one that was asked for
_SHORTEST = 50  # samples of one chain; many chains are left out sooner than all be cut shorter
_BATCH = 32  # exact templates in a round, so that a stop never waits long
_FEWEST_JUDGED = 96  # weights, before their efficiency can end the work
_LEAST_EFFICIENCY = 0.1  # with less, a few samples hold the weight, and the posterior may lie beyond them


def chosen_samples(shape: tuple[int, ...], goal: int) -> Integers:
    """Flat indices as [chain, draw], evenly along some chains, for a goal in effective samples."""
    count = _PER_EFFECTIVE * goal
    chains = min(shape[0], math.ceil(count / _SHORTEST))
    draws = np.linspace(0, shape[1] - 1, min(shape[1], math.ceil(count / chains))).astype(int)
    return shape[1] * np.arange(chains)[:, None] + draws


def efficiency(log_weights: Floats) -> float:
    """The share of some weighted samples that is effective (Kish's formula)."""
    return float(1 / (log_weights.size * np.sum(softmax(log_weights) ** 2)))


def resampled(
    rng: np.random.Generator, summary: dict[str, Any], chosen: Integers, exact: Floats
) -> dict[str, Any]:
    """A summary with as many samples as were chosen, drawn from those by their exact ln L over the fast."""
    log_weights = (exact - summary["log_likelihood"].ravel()[chosen]).ravel()
    count, share = chosen.size, efficiency(log_weights)
    # Systematic resampling adds the least noise, and keeps the samples in their order.
    cumulative = np.cumsum(softmax(log_weights))
    picked = np.searchsorted(cumulative[:-1], (np.arange(count) + rng.random()) / count).reshape(chosen.shape)
    return (
        summary
        | {name: np.concatenate(summary[name])[chosen.ravel()[picked]] for name in PER_SAMPLE}
        | {
            "log_likelihood": exact.ravel()[picked],
            "likelihood_error": 0.0,
            "effective_samples": share * np.minimum(summary["effective_samples"], count),
            "log_evidence": summary["log_evidence"] + float(logsumexp(log_weights)) - math.log(count),
            "log_evidence_error": math.sqrt(summary["log_evidence_error"] ** 2 + (1 / share - 1) / count),
        }
    )


def begin(rank: Rank, progress: Progress, summary: dict[str, Any]) -> Stage:
    """Hand the ranks a summary whose samples lack their exact ln L."""
    assert progress.markov_state is not None
    chosen = chosen_samples(summary["log_likelihood"].shape, rank.config.posterior.effective_samples)
    progress.markov_state.unweighted = {
        "summary": summary,
        "chosen": chosen,
        "exact": np.full(chosen.shape, np.nan),
    }
    return Stage.REWEIGHT


def _unweighted(progress: Progress) -> tuple[dict[str, Any], Integers, Floats]:
    assert progress.markov_state is not None and progress.markov_state.unweighted is not None
    held = progress.markov_state.unweighted
    return held["summary"], held["chosen"], held["exact"]


def work(rank: Rank, progress: Progress) -> dict[int, float] | None:
    """The exact ln L of a few chosen samples, by their place. They come from all along the chains."""
    if rank.world.rank >= EXACT_RANKS:
        return None
    summary, chosen, exact = _unweighted(progress)
    left, rows = np.flatnonzero(np.isnan(exact)), np.concatenate(summary["samples"])[chosen.ravel()]
    batch = left[:: math.ceil(len(left) / _BATCH)][rank.world.rank :: min(EXACT_RANKS, rank.world.size)]
    likelihood, model = exact_likelihood_of(rank, progress), rank.workspace.model
    return {place: likelihood.log_likelihood(model.source(*rows[place].tolist())) for place in batch.tolist()}


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[dict[int, float]]) -> Stage:
    """Resample once every weight is known. If they are too uneven, the samples stay as they were."""
    summary, chosen, exact = _unweighted(progress)
    for report in reports:
        exact.flat[list(report)] = np.nan_to_num(list(report.values()), nan=-np.inf, neginf=-np.inf)
    known = ~np.isnan(exact)
    log_weights = exact[known] - summary["log_likelihood"].ravel()[chosen[known]]
    if known.sum() >= min(_FEWEST_JUDGED, known.size) and not efficiency(log_weights) >= _LEAST_EFFICIENCY:
        return next_mode(rank, progress, archive, summary)
    if not known.all():
        return Stage.REWEIGHT
    return next_mode(rank, progress, archive, resampled(rank.rng, summary, chosen, exact))
