"""From one mode's draws to what is reported: parameters, the evidence, and a check of the fast likelihood.

The ranks share this work.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from ptemri.arrays import Floats
from ptemri.posterior import reweighting
from ptemri.posterior.chains import exact_likelihood_of, mixture_of, target_of
from ptemri.posterior.markov import has_converged, is_exhausted
from ptemri.posterior.modes import may_count, next_mode
from ptemri.sampler.diagnostics import convergence
from ptemri.sampler.mixture import Mixture
from ptemri.sampler.posterior_target import PosteriorTarget, twin_densities
from ptemri.sampler.transport import to_latent
from ptemri.search.planning import EXACT_RANKS
from ptemri.search.progress import Archive, Progress
from ptemri.search.rank import Rank
from ptemri.search.transitions import Stage
from ptemri.source.coordinates import orbit_at
from ptemri.source.orbit import EXACT_STEP, PLUNGE_ECCENTRICITY, PLUNGE_TIME, plunge_parameters

TOLERATED_ERROR = 0.5  # of the fast log-likelihood over the samples
_EVIDENCE_DRAWS = 4000
_CHECKED = 8  # samples whose exact likelihood is worked out
_ROUNDING = 1e-11
_PATIENCE = 1.3  # multiplies the rounds before the next summary, if the parameters have not converged


class Share(NamedTuple):
    """One rank's part of a summary."""

    rows: Floats  # the parameters, then the plunge time, the eccentricity at plunge and ln L
    log_weights: Floats  # of importance samples of the evidence
    errors: list[float]  # the exact less the fast ln L


def importance_weights(
    rng: np.random.Generator, target: PosteriorTarget, mixture: Mixture, count: int
) -> Floats:
    """The logarithms of weights whose mean is the Bayes factor against noise."""
    latents = mixture.draw(rng, count)
    return (
        target.densities(latents).sum(axis=1)
        - mixture.log_density(latents)
        + target.model.transport.log_jacobian
    )


def log_evidence(log_weights: Floats) -> tuple[float, float]:
    """ln of the Bayes factor, and its sampling error."""
    weights = np.exp(log_weights - log_weights.max())
    error = weights.std() / weights.mean() / math.sqrt(len(weights))
    return float(log_weights.max() + math.log(weights.mean())), float(error)


def _errors(rank: Rank, progress: Progress, points: Floats, fast: Floats) -> list[float]:
    workspace, ranks = rank.workspace, min(EXACT_RANKS, rank.world.size)
    exact = exact_likelihood_of(rank, progress)
    chosen = np.linspace(0, len(points) - 1, _CHECKED // ranks).astype(int)
    return [
        exact.log_likelihood(workspace.model.source_at(points[i], workspace.space)) - float(fast[i])
        for i in chosen
    ]


def work(rank: Rank, progress: Progress) -> Share | None:
    """This rank's share of the kept draws."""
    markov_state, target, world = progress.markov_state, target_of(rank, progress), rank.world
    assert markov_state is not None and markov_state.kept is not None
    model, space, cell = rank.workspace.model, rank.workspace.space, target.model.cell
    points = np.array_split(np.concatenate(markov_state.kept), world.size)[world.rank]
    if not len(points):
        return None
    # The chain averaged over each point's twin; now choose between the two.
    own, twin, _ = np.array([twin_densities(target.model, point) for point in points]).T
    turned = rank.rng.random(len(points)) < expit(twin - own)
    points[turned], own[turned] = points[turned] + cell.twin, twin[turned]
    samples = model.unwrapped(
        [model.source_at(point, space) for point in points], model.source_at(cell.centre, space)
    )
    plunges = np.array([plunge_parameters(orbit_at(point, space, EXACT_STEP)) for point in points])
    checks = world.rank < EXACT_RANKS and markov_state.likelihood_error is None
    return Share(
        np.column_stack([samples, plunges[:, [PLUNGE_TIME, PLUNGE_ECCENTRICITY]], own]),
        importance_weights(rank.rng, target, mixture_of(markov_state), rank.share(_EVIDENCE_DRAWS)),
        _errors(rank, progress, points, own) if checks else [],
    )


def _summary(reports: list[Share], chains: int) -> dict[str, Any]:
    rows = np.concatenate([report.rows for report in reports])
    samples, columns = rows[:, :-3], rows[:, -3:].T.reshape(3, chains, -1)
    # A parameter that is fixed has nothing to converge to, though rounding may move it.
    varies = np.ptp(samples, axis=0) > _ROUNDING * np.maximum(np.abs(samples[0]), 1e-3)
    varies |= not varies.any()
    samples = np.where(varies, samples, np.median(samples, axis=0)).reshape(chains, -1, len(varies))
    effective, r_hat = np.full(len(varies), float(len(rows))), np.ones(len(varies))
    effective[varies], r_hat[varies] = convergence(samples[..., varies])
    evidence, error = log_evidence(np.concatenate([report.log_weights for report in reports]))
    return dict(zip(("plunge_time", "plunge_eccentricity", "log_likelihood"), columns, strict=True)) | {
        "samples": samples,
        "effective_samples": effective,
        "r_hat": r_hat,
        "log_evidence": evidence,
        "log_evidence_error": error,
    }


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[Share]) -> Stage:
    """End this mode, or draw more. An inexact likelihood gets a new reference once, and then re-weighting."""
    markov_state, settings = progress.markov_state, rank.config.posterior
    assert markov_state is not None and markov_state.kept is not None and markov_state.transport is not None
    kept, markov_state.kept, exhausted = markov_state.kept, None, is_exhausted(settings, markov_state)
    if markov_state.likelihood_error is None:
        errors = np.concatenate([report.errors for report in reports])
        # The largest may be of a sample on the very edge between two last samples of the signal.
        markov_state.likelihood_error = float(np.sort(np.abs(errors - np.median(errors)))[-2])
    if markov_state.likelihood_error > TOLERATED_ERROR and markov_state.reference is None and not exhausted:
        points = np.concatenate(kept)
        markov_state.reference = points[
            np.abs(to_latent(markov_state.transport, points)).sum(axis=1).argmin()
        ]
        markov_state.likelihood_error, archive.draws = None, []
        return Stage.POSTERIOR
    summary = _summary(reports, len(kept))
    converged = has_converged(settings, markov_state, summary["effective_samples"], summary["r_hat"])
    if not (converged or exhausted):
        markov_state.next_summary = markov_state.rounds + math.ceil((_PATIENCE - 1) * len(archive.draws))
        return Stage.POSTERIOR
    summary |= {"converged": converged, "likelihood_error": markov_state.likelihood_error}
    summary["temperatures"] = markov_state.temperatures
    summary["log_evidence"] -= math.log(rank.workspace.prior.share_followed(rank.workspace.space))
    if markov_state.likelihood_error > TOLERATED_ERROR and may_count(summary, archive.modes):
        archive.draws = []
        return reweighting.begin(rank, progress, summary)
    return next_mode(rank, progress, archive, summary)
