"""Faint candidates that waited. Each has a round of its own, so that the table serves its mass band."""

from ptemri.search import selection
from ptemri.search.progress import Archive, Progress
from ptemri.search.rank import Rank
from ptemri.search.transitions import Stage


def take(rank: Rank, progress: Progress, archive: Archive, reports: list[None]) -> Stage:
    """Nothing better came up, so go on with the best of them."""
    return selection.take(rank, progress, progress.pending.pop(0).state)
