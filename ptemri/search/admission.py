"""What becomes of a search's fitted candidate, on rank 0: it is turned away, or joins the sources."""

from ptemri.arrays import Floats
from ptemri.search import selection
from ptemri.search.progress import Archive, Found, Progress
from ptemri.search.rank import Rank
from ptemri.search.transitions import Stage

KEPT_TRACKS = 24  # for the run's record, of those that led to each source
_RESIDUAL_RATIO = 0.1  # of an overlapping source's SNR; a fainter candidate is an error of the model
_MOST_RESIDUALS = 24  # so that the search ends where the model does not describe a loud signal


def _fits_better(rank: Rank, point: Floats, known: Floats, others: list[Floats]) -> bool:
    """Whether one full point beats another by the same exact likelihood, in the data less some others."""
    residuals = rank.workspace.residuals
    exact = residuals.likelihood_about(point, others)
    (match, power), (known_match, known_power) = (residuals.products(exact, each) for each in (point, known))
    return match - power / 2 > known_match - known_power / 2


def turned_away(rank: Rank, progress: Progress, archive: Archive, point: Floats, snr: float) -> Stage | None:
    """The next stage, unless the chosen candidate is to be a source. Its fit has this point and exact SNR.

    A source that it challenged, and did not beat, is put back. The candidate is then fitted as it was first
    met, with that source subtracted.
    """
    assert progress.chosen is not None
    workspace, chosen = rank.workspace, progress.chosen
    challenged, progress.challenged = progress.challenged, None
    if challenged is not None:
        if _fits_better(rank, point, challenged.found.point, [source.point for source in progress.sources]):
            return None
        progress.sources.insert(challenged.overlap.source, challenged.found)
        progress.chosen = challenged.overlap.original
        return Stage.POLISH
    passes = workspace.odds.passes(rank.config, chosen.log_likelihood)
    if progress.starts or (passes and snr >= workspace.threshold):
        return None
    archive.reject(snr if passes else min(snr, chosen.snr))
    progress.chosen = None
    return selection.give_up_attempt(rank, progress)


def _limit_reached(rank: Rank, progress: Progress) -> str | None:
    residuals, most = sum(source.is_residual for source in progress.sources), rank.config.search.max_sources
    if most is not None and len(progress.sources) - residuals >= most:
        return f"the search reached search.max_sources = {most}, and did not look for more sources"
    if residuals >= _MOST_RESIDUALS:
        return (
            f"the search stopped after it had subtracted {residuals} remnants of its sources, which the "
            "model does not describe well enough; so it may have missed a fainter source"
        )
    return None


def add(rank: Rank, progress: Progress, archive: Archive, found: Found) -> Stage:
    """Add a source, and search what is left; or say which limit ends the search."""
    overlapping = selection.overlapping_source(rank, found.findings, progress.sources)
    is_residual = overlapping is not None and found.snr < _RESIDUAL_RATIO * progress.sources[overlapping].snr
    progress.sources.append(found._replace(is_residual=is_residual))
    archive.found_tracks += archive.tracks[:KEPT_TRACKS]
    archive.tracks, progress.depth, progress.mass_band, progress.current = [], 0, 0, 0
    if limit := _limit_reached(rank, progress):
        archive.warnings.append(limit)
        return selection.stop_searching(progress)
    return Stage.RECHECK if progress.pending else Stage.SCOUT
