"""After teams have each made a pass, on rank 0: gather what they met, and judge their candidates."""

import heapq
import math
from typing import NamedTuple

from ptemri.sampler.state import State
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


def _taken(progress: Progress) -> State | None:
    """The candidate that has been judged to convince, if any."""
    overlap = progress.candidates.overlap
    return overlap.original if overlap else progress.chosen


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[TeamReport]) -> Stage:
    """Take a convincing candidate, unless a better one needs more passes. Attempts go on while theirs do."""
    _gather(rank, archive, [report.archive for report in reports])
    still_open = progress.attempts[len(reports) :]  # a resume on fewer ranks leaves some without a team
    for attempt in sorted((report.attempt for report in reports), key=_height, reverse=True):
        own = progress_of(progress, attempt)
        following = selection.judged(Rank(rank.workspace.serving(own.mass_band), rank.rng), own, archive)
        progress.pending = own.pending
        if following is None:
            continue
        if (taken := _taken(own)) is None:
            own.stage = following
            still_open.append(attempt_of(own))
        elif any(selection.clearly_above(_height(other), taken.log_posterior) for other in still_open):
            progress.pending = selection.best_first([*progress.pending, Pending(taken, own.mass_band)])
        else:  # the others mostly follow the same signal, and its residual is searched afresh
            progress.mass_band, progress.depth, progress.attempts = own.mass_band, own.depth, []
            progress.candidates, progress.chosen = own.candidates, own.chosen
            return following
    progress.attempts = sorted(still_open, key=_height, reverse=True)
    return Stage.TEAMS if still_open else selection.give_up_attempt(rank, progress)
