"""Stage 4: turn the champion into a source, and search what is left."""

from ptemri.arrays import Floats
from ptemri.likelihood.table.statistic import complete
from ptemri.search import selection
from ptemri.search.effort import strip_of
from ptemri.search.fitting import Fit, best_of, fit
from ptemri.search.levels import PHYSICAL, base_level
from ptemri.search.progress import Archive, Climb, Found, Progress
from ptemri.search.rank import Rank
from ptemri.search.stages import vet
from ptemri.source.coordinates import LOG_DISTANCE, SEARCHED, orbit_at
from ptemri.source.orbit import COARSE_STEP
from ptemri.source.prior import overshoot

_LEFTOVER = 0.1  # a candidate this much fainter than its kin is an error of the model
KEPT_TRACKS = 24


def work(rank: Rank, progress: Progress) -> Fit:
    """Every rank fits the champion."""
    assert progress.climb.champion is not None
    point = complete(rank.workspace.bank, progress.climb.champion.point)
    point[LOG_DISTANCE] = min(point[LOG_DISTANCE], 20.0)
    return fit(rank, point, [source.point for source in progress.sources])


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[Fit]) -> None:
    """Add the source, and search what is left."""
    settings, best, champion = rank.config.search, best_of(reports), progress.climb.champion
    assert champion is not None
    if best.snr < settings.threshold:
        archive.loudest_rejected = max(archive.loudest_rejected, best.snr)
        selection.give_up_attempt(rank, progress, archive)
        return
    findings = rank.target(base_level(rank.workspace)).findings(champion.point) or rank.target(
        PHYSICAL
    ).findings(champion.point)
    kin = selection.closest_kin(rank, findings, progress.sources)
    leftover = kin is not None and best.snr < _LEFTOVER * progress.sources[kin].snr
    state = rank.target(PHYSICAL).evaluate(champion.point)
    progress.sources.append(
        Found(
            best.point,
            best.snr,
            findings,
            strip_of(rank.workspace, progress),
            vet.amplitude_misfit(rank, state),
            best.inside_prior,
            leftover,
            rival_sky=vet.has_rival_sky(rank, state),
        )
    )
    progress.reserve = None
    archive.found_tracks += archive.tracks[:KEPT_TRACKS]
    archive.tracks, progress.attempt, progress.climb, progress.stage = [], 0, Climb(), "scout"
    if len(progress.sources) >= settings.max_sources:
        selection.stop_searching(progress)


def unpolished(rank: Rank, point: Floats) -> Found:
    """A full point as it stands, with its SNR over the whole of the data."""
    workspace, physical = rank.workspace, rank.target(PHYSICAL)
    snr = workspace.exact_snr(point, [])
    inside = overshoot(workspace.prior.box, orbit_at(point, workspace.epoch, COARSE_STEP)) == 0
    state = physical.evaluate(point[:SEARCHED])
    findings, misfit = physical.findings(state.point), vet.amplitude_misfit(rank, state)
    return Found(point, snr, findings, 0, misfit, inside, rival_sky=vet.has_rival_sky(rank, state))
