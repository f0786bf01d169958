"""A source's modes are sampled in turn, and then mixed in proportion to their evidence."""

from typing import Any

import numpy as np
from scipy.special import logsumexp, softmax

from ptemri.posterior.chains import modes_of
from ptemri.search.progress import Archive, Progress
from ptemri.search.rank import Rank
from ptemri.search.transitions import Stage

LEAST_WEIGHT = 0.01  # a lighter mode has its samples, but no say in the diagnostics and the flags
PER_SAMPLE = ("samples", "log_likelihood", "plunge_time", "plunge_eccentricity")


def mixed(rng: np.random.Generator, modes: list[dict[str, Any]]) -> dict[str, Any]:
    """One posterior in the shape of the heaviest mode's. Each sample's mode is drawn by weight."""
    evidences = np.array([mode["log_evidence"] for mode in modes])
    weights = softmax(evidences)
    heaviest, counted = modes[weights.argmax()], [modes[i] for i in np.flatnonzero(weights >= LEAST_WEIGHT)]
    posterior = heaviest | {name: heaviest[name].copy() for name in PER_SAMPLE}
    chosen = rng.choice(len(modes), heaviest["log_likelihood"].shape, p=weights)
    for index, mode in enumerate(modes):
        if mode is not heaviest:
            rows = np.resize(rng.permutation(mode["log_likelihood"].size), np.count_nonzero(chosen == index))
            for name in PER_SAMPLE:
                posterior[name][chosen == index] = np.concatenate(mode[name])[rows]
    return posterior | {
        "intervals": np.quantile(posterior["samples"], [0.05, 0.95], axis=(0, 1)).T,
        "effective_samples": np.min([mode["effective_samples"] for mode in counted], axis=0),
        "r_hat": np.max([mode["r_hat"] for mode in counted], axis=0),
        "converged": all(mode["converged"] for mode in counted),
        "likelihood_error": max(mode["likelihood_error"] for mode in counted),
        "log_evidence": float(logsumexp(evidences)),
        "log_evidence_error": float(np.linalg.norm(weights * [mode["log_evidence_error"] for mode in modes])),
        "mode": chosen.astype(np.int8),
        "mode_weights": weights,
    }


def may_count(summary: dict[str, Any], earlier: list[dict[str, Any]]) -> bool:
    """Whether a mode holds `LEAST_WEIGHT` beside those that were sampled before it."""
    return bool(softmax([mode["log_evidence"] for mode in (summary, *earlier)])[0] >= LEAST_WEIGHT)


def next_mode(rank: Rank, progress: Progress, archive: Archive, summary: dict[str, Any] | None) -> Stage:
    """Keep a mode's summary (None if its source has no posterior), and go on to the next mode or source."""
    progress.markov_state, archive.draws = None, []
    if summary is not None:
        archive.modes.append(summary)
        if len(archive.modes) < len(modes_of(progress)):
            progress.mode += 1
            return Stage.POSTERIOR
    archive.posteriors.append(mixed(rank.rng, archive.modes) if archive.modes else {})
    archive.modes, progress.mode, progress.current = [], 0, progress.current + 1
    return Stage.POSTERIOR if progress.current < len(progress.sources) else Stage.DONE
