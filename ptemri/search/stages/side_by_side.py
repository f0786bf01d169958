"""After teams have each made a pass, on rank 0: gather what they met, and judge their candidates."""

import heapq
import math
from typing import NamedTuple

from ptemri.search import selection
from ptemri.search.progress import Archive, Attempt, Pending, Progress
from ptemri.search.rank import Rank
from ptemri.search.stages.aggregate import MOST_TRACKS
from ptemri.search.teams import attempt_of, progress_of
from ptemri.search.transitions import Stage
from ptemri.tracks.merge import merge


class TeamReport(NamedTuple):
    """An attempt at the end of a pass, and what its team's first rank kept on the way."""

    attempt: Attempt
    archive: Archive


def _gather(rank: Rank, archive: Archive, parts: list[Archive]) -> None:
    for part in parts:
        archive.counters.add(part.counters)
        for name in ("chains", "constraints", "ladder", "uptake"):
            getattr(archive, name).extend(getattr(part, name))
    tracks = (track for part in parts for track in part.tracks)
    arrivals = heapq.nlargest(MOST_TRACKS, tracks, key=lambda track: track.finding.significance)
    archive.tracks = merge(rank.workspace.semicoherent_filter, archive.tracks + arrivals, [], MOST_TRACKS)


def _height(attempt: Attempt) -> float:
    states = [*attempt.candidates.pool[:1], attempt.candidates.best]
    return max((state.log_posterior for state in states if state), default=-math.inf)


def _after_attempts(rank: Rank, progress: Progress) -> Stage:
    """Take the best candidate that convinced, if any did."""
    if not (places := [place for place, waiting in enumerate(progress.pending) if waiting.convinces]):
        return selection.give_up_attempt(rank, progress)
    progress.pending.insert(0, chosen := progress.pending.pop(places[0]))
    progress.depth -= chosen.mass_band > progress.mass_band  # so that no attempt is skipped if its fit fails
    progress.mass_band = chosen.mass_band
    return Stage.TAKE_PENDING


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[TeamReport]) -> Stage:
    """Attempts go on while their candidates need passes. One that convinces waits for them."""
    _gather(rank, archive, [report.archive for report in reports])
    still_open = progress.attempts[len(reports) :]  # a resume on fewer ranks leaves some without a team
    for attempt in sorted((report.attempt for report in reports), key=_height, reverse=True):
        own = progress_of(progress, attempt)
        following = selection.judged(Rank(rank.workspace.serving(own.mass_band), rank.rng), own, archive)
        progress.pending = own.pending
        if following is Stage.TAKE_PENDING and (best := own.candidates.best) is not None:
            waiting = Pending(best, own.mass_band, convinces=True)
            progress.pending = selection.best_first([*progress.pending, waiting])
        elif following is not None:
            own.stage = following
            still_open.append(attempt_of(own))
    progress.attempts = sorted(still_open, key=_height, reverse=True)
    return Stage.TEAMS if still_open else _after_attempts(rank, progress)
