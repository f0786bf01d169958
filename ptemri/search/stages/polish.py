"""Turn the chosen candidate into a source, and search what is left."""

from ptemri.arrays import Floats
from ptemri.search import selection
from ptemri.search.fitting import Fit, best_of, fit
from ptemri.search.hierarchy import PHYSICAL, base_statistic
from ptemri.search.progress import Archive, Found, Progress
from ptemri.search.rank import Rank
from ptemri.search.stages import vet
from ptemri.search.transitions import Stage
from ptemri.source.coordinates import SEARCHED, orbit_at, overshoot
from ptemri.source.orbit import COARSE_STEP

_RESIDUAL_RATIO = 0.1  # of an overlapping source's SNR; a fainter candidate is an error of the model
_MOST_RESIDUALS = 24  # so that the search always ends
KEPT_TRACKS = 24


def work(rank: Rank, progress: Progress) -> Fit:
    """Every rank fits the chosen candidate."""
    assert progress.chosen is not None
    point = selection.full_point(rank, progress.chosen)
    return fit(rank, point, [source.point for source in progress.sources])


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[Fit]) -> Stage:
    """Add the source, and search what is left."""
    settings, best, candidate = rank.config.search, best_of(reports), progress.chosen
    assert candidate is not None
    progress.chosen = None
    if best.snr < settings.threshold:
        archive.reject(best.snr)
        return selection.give_up_attempt(rank, progress)
    findings = rank.target(base_statistic(rank.workspace)).findings(candidate.point) or rank.target(
        PHYSICAL
    ).findings(candidate.point)
    overlapping = selection.overlapping_source(rank, findings, progress.sources)
    is_residual = overlapping is not None and best.snr < _RESIDUAL_RATIO * progress.sources[overlapping].snr
    state = rank.target(PHYSICAL).evaluate(candidate.point)
    progress.sources.append(
        Found(
            best.point,
            best.snr,
            findings,
            progress.mass_band,
            vet.amplitude_misfit(rank, state),
            best.inside_prior,
            is_residual,
            second_sky=vet.has_second_sky(rank, state),
        )
    )
    archive.found_tracks += archive.tracks[:KEPT_TRACKS]
    archive.tracks, progress.depth, progress.mass_band = [], 0, 0
    residuals = sum(source.is_residual for source in progress.sources)
    if len(progress.sources) - residuals >= settings.max_sources or residuals >= _MOST_RESIDUALS:
        return selection.stop_searching(progress)
    progress.current = 0
    return Stage.RECHECK if progress.pending else Stage.SCOUT


def unpolished(rank: Rank, point: Floats) -> Found:
    """A full point as it stands, with its SNR over the whole of the data."""
    workspace, physical = rank.workspace, rank.target(PHYSICAL)
    snr = workspace.exact_snr(point, [])
    inside = overshoot(workspace.space, orbit_at(point, workspace.space, COARSE_STEP)) == 0
    state = physical.evaluate(point[:SEARCHED])
    findings, misfit = physical.findings(state.point), vet.amplitude_misfit(rank, state)
    return Found(point, snr, findings, 0, misfit, inside, second_sky=vet.has_second_sky(rank, state))
