"""From a chain's draws to what is reported: samples of the parameters, intervals and the evidence."""

import math
from typing import Any

import numpy as np
from scipy.special import expit

from ptemri.arrays import Floats
from ptemri.sampler.diagnostics import convergence
from ptemri.sampler.moves.independence import draw_student, log_student
from ptemri.sampler.posterior_target import PosteriorTarget, twin_densities
from ptemri.source.coordinates import ALL

_USUALLY_KEPT = 20_000  # draws, at most
_KEPT_PER_EFFECTIVE = 4  # for a high goal; thinning keeps over half of these
_EVIDENCE_DRAWS = 4000
_ROUNDING = 1e-11


def log_evidence(rng: np.random.Generator, target: PosteriorTarget) -> tuple[float, float]:
    """ln of the Bayes factor against noise and its error, by importance sampling in the transport."""
    latents = draw_student(rng, _EVIDENCE_DRAWS, len(target.model.transport.order), 1.0)
    logs = target.densities(latents).sum(axis=1) - log_student(latents, 1.0)
    weights = np.exp(logs - logs.max())
    error = weights.std() / weights.mean() / math.sqrt(len(weights))
    return float(logs.max() + math.log(weights.mean()) + target.model.transport.log_jacobian), float(error)


def summarise(rng: np.random.Generator, target: PosteriorTarget, draws: Floats, goal: int) -> dict[str, Any]:
    """The record of a posterior, from draws[chain, draw] of a full point and its log-likelihood.

    The draws are thinned, but to no fewer than can hold `goal` effective samples.
    """
    model, most = target.model, max(_USUALLY_KEPT, _KEPT_PER_EFFECTIVE * goal)
    kept = draws[:, :: math.ceil(draws.shape[0] * draws.shape[1] / most), :ALL]
    points = kept.reshape(-1, ALL).copy()
    # The chain averaged over each point's twin; now choose between the two.
    own, twin, _ = np.array([twin_densities(model, point) for point in points]).T
    turned = rng.random(len(points)) < expit(twin - own)
    points[turned], own[turned] = points[turned] + model.cell.twin, twin[turned]
    waveform = target.prior.model
    sources = [waveform.source_at(point, model.space) for point in points]
    samples = waveform.unwrapped(sources, waveform.source_at(model.cell.centre, model.space))
    # A parameter that is fixed has nothing to converge to, though rounding may move it.
    varies = np.ptp(samples, axis=0) > _ROUNDING * np.maximum(np.abs(samples[0]), 1e-3)
    varies |= not varies.any()
    samples = np.where(varies, samples, np.median(samples, axis=0)).reshape(*kept.shape[:2], -1)
    effective, r_hat = np.full(len(varies), float(len(points))), np.ones(len(varies))
    effective[varies], r_hat[varies] = convergence(samples[..., varies])
    evidence, error = log_evidence(rng, target)
    return {
        "samples": samples,
        "log_likelihood": own.reshape(kept.shape[:2]),
        "intervals": np.quantile(samples, [0.05, 0.95], axis=(0, 1)).T,
        "effective_samples": effective,
        "r_hat": r_hat,
        "log_evidence": evidence,
        "log_evidence_error": error,
    }
