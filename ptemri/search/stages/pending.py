"""Faint candidates that waited. Each has a round of its own, so that the table serves its mass band."""

from ptemri.search import selection
from ptemri.search.hierarchy import PHYSICAL
from ptemri.search.progress import Archive, Pending, Progress
from ptemri.search.rank import Rank
from ptemri.search.transitions import Stage
from ptemri.search.unexplained import falls_short


def take(rank: Rank, progress: Progress, archive: Archive, reports: list[None]) -> Stage:
    """Nothing better came up, so go on with the best of them, unless its track alone is the better fit."""
    state = progress.pending.pop(0).state
    if falls_short(rank, archive, state):
        return selection.give_up_attempt(rank, progress)
    return selection.take(rank, progress, state)


def recheck(rank: Rank, progress: Progress, archive: Archive, reports: list[None]) -> Stage:
    """Drop one if it went with the source that was just subtracted, as that source's secondaries do."""
    waiting = progress.pending[progress.current]
    state = rank.target(PHYSICAL).evaluate(waiting.state.point)
    if state.snr < selection.PROMISING * rank.workspace.threshold:
        del progress.pending[progress.current]
    else:
        progress.pending[progress.current] = Pending(state, waiting.mass_band)
        progress.current += 1
    if progress.current < len(progress.pending):
        return Stage.RECHECK
    progress.pending = selection.best_first(progress.pending)
    return Stage.SCOUT
