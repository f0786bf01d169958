"""Stage 4: fit all 14 parameters on the accurate likelihood, inside the prior."""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.likelihood.exact import ExactLikelihood
from ptemri.likelihood.projection import project
from ptemri.likelihood.statistic import complete, follow
from ptemri.sampler.posterior_target import twin_densities
from ptemri.sampler.state import State
from ptemri.search import verdict
from ptemri.search.effort import strip_of
from ptemri.search.levels import PHYSICAL, base_level
from ptemri.search.progress import Archive, Climb, Found, Progress
from ptemri.search.rank import Rank
from ptemri.source.coordinates import LOG_DISTANCE, SEARCHED, orbit_at, source_at
from ptemri.source.orbit import COARSE_STEP
from ptemri.source.prior import overshoot
from ptemri.source.symmetry import twin_of

_STEPS = 1500
_EDGES = (0.01, 0.001, 0.0001)  # in prior widths; they harden by turns
_MARGIN = 0.002  # the soft edges lie this far inside the prior
_AFFORDABLE = 12.0  # the loss of log-likelihood that entering the prior may cost
_FILTER_ERROR = 0.004  # the share of a source's squared SNR that the filter's amplitudes get wrong
_LEFTOVER = 0.1  # a candidate this much fainter than its kin is an error of the model
_KEPT_TRACKS = 24


class Fit(NamedTuple):
    """A full point at the top of its peak."""

    point: Floats
    snr: float
    inside_prior: bool


def fit(rank: Rank, point: Floats, others: list[Floats]) -> Fit:
    """Climb from a full point. A maximum that lies well outside the prior is left there."""
    strict = rank.workspace.posterior_about(point, others)
    box = strict.model.box
    wide = strict.changed(log_distance=(-np.inf, np.inf))
    inner = box + _MARGIN * np.ptp(box, axis=0) * np.array([[1], [-1]])
    target = wide.changed(edge=0.04)
    start = target.evaluate(point)
    if start.height == -np.inf:
        return Fit(point, 0.0, False)
    # The differences from the reference are small, so no thermostat is needed.
    free = state = rank.chain(target).settle(rank.rng, start, start.snr / 2 + 1, 2 * _STEPS)
    for edge in _EDGES:
        if wide.evaluate(state.point).height == -np.inf:
            target = wide.changed(edge=edge, box=inner)
            state = rank.chain(target).settle(rank.rng, target.evaluate(state.point), np.inf, _STEPS)
    inside = (
        strict.evaluate(state.point).height > -np.inf
        and state.log_likelihood > free.log_likelihood - _AFFORDABLE
    )
    best = (state if inside else free).point
    own, twin, _ = twin_densities(wide.changed(edge=1.0).model, best)
    return Fit(best if own >= twin else twin_of(best), math.sqrt(2 * max(own, twin, 0.0)), inside)


def _best(fits: list[Fit]) -> Fit:
    return max(fits, key=lambda fit: fit.snr**2 / 2 + _AFFORDABLE * fit.inside_prior)


def _amplitude_misfit(rank: Rank, state: State) -> float:
    """How far free amplitudes for every harmonic beat the physical ones, in standard deviations of noise."""
    bank = rank.workspace.bank
    z, gram = project(
        bank, *follow(bank, PHYSICAL, orbit_at(state.point, bank.epoch, COARSE_STEP), state.point)
    )
    inverse = np.linalg.pinv(gram[:, [[0, 1], [1, 2]]], hermitian=True)
    free, freedom = np.einsum("hp,hpq,hq->", z.conj(), inverse, z).real, 4 * len(z) - 6
    return float((free - state.snr**2 - freedom) / math.hypot(math.sqrt(2 * freedom), _FILTER_ERROR * free))


def work(rank: Rank, progress: Progress) -> Fit:
    """Every rank fits the champion."""
    assert progress.climb.champion is not None
    point = complete(rank.workspace.bank, progress.climb.champion.point)
    point[LOG_DISTANCE] = min(point[LOG_DISTANCE], 20.0)
    return fit(rank, point, [source.point for source in progress.sources])


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[Fit]) -> None:
    """Add the source, and search what is left."""
    settings, best, champion = rank.config.search, _best(reports), progress.climb.champion
    assert champion is not None
    if best.snr < settings.threshold:
        archive.loudest_rejected = max(archive.loudest_rejected, best.snr)
        verdict.give_up_attempt(rank, progress, archive)
        return
    findings = rank.target(base_level(rank.workspace)).findings(champion.point) or rank.target(
        PHYSICAL
    ).findings(champion.point)
    kin = verdict.closest_kin(rank, findings, progress.sources)
    leftover = kin is not None and best.snr < _LEFTOVER * progress.sources[kin].snr
    misfit = _amplitude_misfit(rank, rank.target(PHYSICAL).evaluate(champion.point))
    progress.sources.append(
        Found(
            best.point,
            best.snr,
            findings,
            strip_of(rank.workspace, progress),
            misfit,
            best.inside_prior,
            leftover,
        )
    )
    progress.reserve = None
    archive.found_tracks += archive.tracks[:_KEPT_TRACKS]
    archive.tracks, progress.attempt, progress.climb, progress.stage = [], 0, Climb(), "scout"
    if len(progress.sources) >= settings.max_sources:
        verdict.stop_searching(progress)


def unpolished(rank: Rank, point: Floats) -> Found:
    """A full point as it stands, with its SNR over the whole of the data."""
    workspace, physical = rank.workspace, rank.target(PHYSICAL)
    snr = ExactLikelihood(workspace.observation, workspace.model).snr(source_at(point, workspace.epoch))
    inside = overshoot(workspace.prior.box, orbit_at(point, workspace.epoch, COARSE_STEP)) == 0
    state = physical.evaluate(point[:SEARCHED])
    return Found(point, snr, physical.findings(state.point), 0, _amplitude_misfit(rank, state), inside)


def others_than_current(progress: Progress) -> list[Floats]:
    """The points of every source but the one that is being fitted or sampled."""
    return [source.point for index, source in enumerate(progress.sources) if index != progress.current]


def refit_work(rank: Rank, progress: Progress) -> Fit:
    """Fit one source again, now that all the others are out of the data."""
    return fit(rank, progress.sources[progress.current].point, others_than_current(progress))


def refit_decide(rank: Rank, progress: Progress, archive: Archive, reports: list[Fit]) -> None:
    """Keep the new fit if it is still significant."""
    best = _best(reports)
    if best.snr < rank.config.search.threshold:
        del progress.sources[progress.current]
        progress.current = 0  # the others were fitted with it subtracted
    else:
        progress.sources[progress.current] = progress.sources[progress.current]._replace(**best._asdict())
        progress.current += 1
    if progress.current == len(progress.sources):
        progress.current, progress.stage = 0, "vet" if progress.sources else "done"
