"""After the scouts, on rank 0: merge the scouts' findings into tracks, and turn the best into constraints."""

import heapq
import itertools

import numpy as np

from ptemri.sampler.state import State
from ptemri.search.effort import budget
from ptemri.search.hierarchy import base_statistic, scouting_hierarchy
from ptemri.search.progress import Archive, Candidates, Progress
from ptemri.search.rank import Rank
from ptemri.search.transitions import Stage
from ptemri.tracks.constraints import Constraint, constrain
from ptemri.tracks.findings import Finding
from ptemri.tracks.labelling import assemble, labellings, pair_labellings, released
from ptemri.tracks.merge import Track, merge
from ptemri.tracks.profiles import with_expected_profile
from ptemri.tracks.wide import is_wide

MOST_TRACKS = 256
_RETRY_PENALTY = 0.8  # a track's significance counts for this much less each time that it has been tried
_PAIRED, _STRONG = 4, 22.0  # tracks that are tried in pairs, and their least significance
_CLEAR = 35.0  # the significance of a track that is no noise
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


def condense(rank: Rank, progress: Progress | None, reports: list[list[Finding]]) -> list[Finding]:
    """The best of several ranks' findings."""
    return heapq.nlargest(
        MOST_TRACKS, (f for report in reports for f in report), key=lambda f: f.significance
    )


def keep_tracks(rank: Rank, archive: Archive, reports: list[list[Finding]]) -> list[Track]:
    """Merge the best findings into the archive's tracks, and give those."""
    findings = condense(rank, None, reports)
    archive.tracks = merge(rank.workspace.semicoherent_filter, archive.tracks, findings, MOST_TRACKS)
    return archive.tracks


def _assembled(rank: Rank, tracks: list[Track], coherence: float) -> list[Constraint]:
    """Constraints that hold several tracks at once."""
    space, labels = rank.workspace.space, rank.workspace.likely_labels
    if rank.workspace.model.tuning.sidebands:  # their spacing is the same under every k
        anchor = constrain(space, [tracks[0].finding], coherence)
        assembled = assemble(rank.rng, rank.workspace.semicoherent_filter, anchor, tracks)
        return [assembled.shifted(0, k) for k in (0, -1, 1)] if assembled else []
    strong = [track.finding for track in tracks[:_PAIRED] if track.finding.significance > _STRONG]
    segment = rank.workspace.layout.duration  # each finding strays where the other has its power
    pairs = itertools.combinations(strong, 2)
    return [constraint for pair in pairs for constraint in pair_labellings(space, labels, *pair, segment)]


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[list[Finding]]) -> Stage:
    """Label the most promising tracks in every way, and broadcast them."""
    matched_filter, tuning = rank.workspace.semicoherent_filter, rank.workspace.model.tuning
    # Scouts of a wide prior match a track with the wrong shape, so they are held less tightly.
    held = (
        base_statistic(rank.workspace)
        if is_wide(matched_filter.space)
        else scouting_hierarchy(rank.workspace)[-1]
    )
    duration = rank.target(held).coherence
    tracks = keep_tracks(rank, archive, reports)
    promise = [track.finding.significance * _RETRY_PENALTY**track.tried for track in tracks]
    count = budget(rank.workspace, progress).tracks
    chosen = np.argsort(np.negative(promise), kind="stable")[:count].tolist()
    for index in chosen:
        tracks[index] = tracks[index]._replace(tried=tracks[index].tried + 1)
    if not chosen:
        return Stage.JUDGE
    if not rank.config.search.constraints:
        pool = [State(np.r_[tracks[index].finding.point, 0.0, 0.0], 0.0, 0.0) for index in chosen]
        progress.candidates = Candidates(pool)
        return Stage.REFINE
    tries = tuning.label_tries * (2 if progress.depth and rank.workspace.is_wide else 1)
    # The best track may belong to another order than the one that the scouts used.
    progress.constraints = [
        released(constraint, tuning.releases[turn % len(tuning.releases)])
        for place, index in enumerate(chosen)
        for turn in range(tries if place < _PAIRED and tracks[index].finding.significance > _CLEAR else 1)
        for constraint in labellings(
            rank.workspace.space,
            rank.workspace.likely_labels,
            [
                with_expected_profile(matched_filter, tracks[index].finding)
                if turn % 2
                else tracks[index].finding
            ],
            duration,
            order_reach=tuning.order_reach[index != chosen[0]],
        )
    ]
    progress.constraints += _assembled(rank, tracks[:_ASSEMBLED], duration)
    record_constraints(progress, archive, progress.constraints)
    return Stage.CONSTRAINED
