"""After the scouts, on rank 0: merge the scouts' findings into tracks, and turn the best into constraints."""

import heapq

import numpy as np

from ptemri.sampler.state import State
from ptemri.search import selection
from ptemri.search.effort import budget
from ptemri.search.hierarchy import scouting_hierarchy
from ptemri.search.progress import Archive, Candidates, Progress
from ptemri.search.rank import Rank
from ptemri.search.transitions import Stage
from ptemri.tracks.constraints import Constraint, constrain
from ptemri.tracks.findings import Finding
from ptemri.tracks.labelling import assemble, labellings
from ptemri.tracks.merge import Track, merge

MOST_TRACKS = 256
_RETRY_PENALTY = 0.8  # a track's significance counts for this much less each time that it has been tried
_ASSEMBLED = 12  # tracks that may join the best one in a constraint


def record_constraints(progress: Progress, archive: Archive, constraints: list[Constraint]) -> None:
    """Keep each constraint's first track at its middle time, for the run's record."""
    rows = []
    for constraint in constraints[:MOST_TRACKS]:
        if not len(held := np.flatnonzero(constraint.precision[0])):
            continue
        middle = held[len(held) // 2]
        n, _, k = constraint.labels[0]
        uncertainty = 1 / np.linalg.norm(constraint.precision[0])
        rows.append(
            [progress.round, n, k, constraint.times[middle], constraint.frequency[0, middle], uncertainty]
        )
    archive.constraints.append(np.reshape(rows, (-1, 6)))


def keep_tracks(rank: Rank, archive: Archive, reports: list[list[Finding]]) -> list[Track]:
    """Merge the best findings into the archive's tracks, and give those."""
    findings = heapq.nlargest(
        MOST_TRACKS, (f for report in reports for f in report), key=lambda f: f.significance
    )
    archive.tracks = merge(rank.workspace.semicoherent_filter, archive.tracks, findings, MOST_TRACKS)
    return archive.tracks


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[list[Finding]]) -> Stage:
    """Label the most promising tracks in every way, and broadcast them."""
    matched_filter = rank.workspace.semicoherent_filter
    duration = rank.target(scouting_hierarchy(rank.workspace)[-1]).coherence
    tracks = keep_tracks(rank, archive, reports)
    promise = [track.finding.significance * _RETRY_PENALTY**track.tried for track in tracks]
    count = budget(rank.workspace, progress).tracks
    chosen = np.argsort(np.negative(promise), kind="stable")[:count].tolist()
    for index in chosen:
        tracks[index] = tracks[index]._replace(tried=tracks[index].tried + 1)
    if not chosen:
        return selection.give_up_attempt(rank, progress)
    if not rank.config.search.constraints:
        pool = [State(np.r_[tracks[index].finding.point, 0.0, 0.0], 0.0, 0.0) for index in chosen]
        progress.candidates = Candidates(pool)
        return Stage.REFINE
    # The best track may belong to another order than the one that the scouts used.
    progress.constraints = [
        constraint
        for index in chosen
        for constraint in labellings(
            matched_filter,
            [tracks[index].finding],
            duration,
            order_reach=rank.workspace.model.tuning.order_reach[index != chosen[0]],
        )
    ]
    anchor = constrain(matched_filter.space, [tracks[0].finding], duration)
    if assembled := assemble(rank.rng, matched_filter, anchor, tracks[:_ASSEMBLED]):
        progress.constraints += [assembled.shifted(0, k) for k in (0, -1, 1)]
    record_constraints(progress, archive, progress.constraints)
    return Stage.CONSTRAINED
