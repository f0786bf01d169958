"""Scouting for a source whose best track does not stand out from the noise without a sky position.

Orbits slide over a spectrogram of longer segments, and the best scouts then gain a sky position and more
coherence on the loudest order alone. The few that stand out there start a pass at an intermediate level.
"""

from typing import NamedTuple

from ptemri.likelihood.table.statistic import SKY_FREE, Statistic
from ptemri.sampler.state import State
from ptemri.search import selection
from ptemri.search.effort import budget
from ptemri.search.hierarchy import base_statistic, distinct, hierarchy_of
from ptemri.search.progress import Archive, Candidates, PassKind, Progress
from ptemri.search.rank import Rank
from ptemri.search.stages import aggregate
from ptemri.search.stages.refine import refine
from ptemri.search.stages.scout import run_scouts, slid_starts
from ptemri.search.stages.tempering import hot_run
from ptemri.search.transitions import Stage
from ptemri.tracks.findings import Finding

_MORE_SCALINGS = 2
_WITH_SKY = 0.08  # the share of the scouts that gain a sky position
_LONGER = 0.015  # and that go on to longer blocks
_POOL = 3
_CONTENDING = 0.85  # of the best scout's statistic


class ScoutReport(NamedTuple):
    """One rank's best scouts, and their tracks."""

    states: list[State]
    findings: list[Finding]


def _entry_level(rank: Rank) -> int:
    return min(2, len(hierarchy_of(rank.workspace)) - 2)


def work(rank: Rank, progress: Progress) -> ScoutReport:
    """Slide this rank's orbits, and carry fewer and fewer scouts up in coherence."""
    workspace, total = rank.workspace, budget(rank.workspace, progress)
    sliding, count, matched_filter = (
        workspace.long_spectrogram(),
        rank.share(total.scouts),
        workspace.scouting_filter,
    )
    orbits = rank.share(total.orbits * len(sliding[1].table.sensitivity), 2 * count)
    base, hierarchy = base_statistic(workspace), hierarchy_of(workspace)
    points = slid_starts(rank, orbits, count, sliding, _MORE_SCALINGS)
    states = run_scouts(rank, points, [base, Statistic(SKY_FREE, 2 * base.block)])

    target, states = (
        rank.target(hierarchy[1], matched_filter),
        distinct(workspace, base, states, rank.share(_WITH_SKY * total.scouts)),
    )
    states = [new for old in states for new in refine(rank, target, old, needs_sky=True)]
    states = distinct(workspace, target.statistic, states, rank.share(_LONGER * total.scouts, 2))
    target = rank.target(hierarchy[_entry_level(rank)], matched_filter)
    states = [hot_run(rank, target, new) for old in states for new in target.ranked(old.point[None], 1)]
    states = distinct(workspace, target.statistic, states, _POOL)
    for state in states:
        rank.note(target.statistic, state, 1.0)
    return ScoutReport(states, [finding for state in states for finding in target.findings(state.point)[:3]])


def condense(rank: Rank, progress: Progress, reports: list[ScoutReport]) -> ScoutReport:
    """The best of several ranks' scouts and tracks."""
    statistic, states = (
        hierarchy_of(rank.workspace)[_entry_level(rank)],
        [s for each in reports for s in each.states],
    )
    findings = aggregate.condense(rank, progress, [report.findings for report in reports])
    return ScoutReport(distinct(rank.workspace, statistic, states, _POOL), findings)


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[ScoutReport]) -> Stage:
    """Start a pass with the best scout and those close to it."""
    (best, findings), level = condense(rank, progress, reports), _entry_level(rank)
    aggregate.keep_tracks(rank, archive, [findings])
    if best:
        pool = [state for state in best if state.log_posterior >= _CONTENDING * best[0].log_posterior] or best
        progress.candidates = Candidates(pool, PassKind.DEEP, level)
        return Stage.REFINE
    return selection.give_up_attempt(rank, progress)
