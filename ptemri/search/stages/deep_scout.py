"""Scouting for a source whose best track does not stand out from the noise without a sky position.

Orbits slide over a spectrogram of longer segments, and the best scouts then gain a sky position and more
coherence on the loudest order alone. The few that stand out there start a thorough ascent half-way up.
"""

from typing import NamedTuple

from ptemri.likelihood.table.statistic import SKY_FREE, Level
from ptemri.sampler.state import State
from ptemri.search import selection
from ptemri.search.effort import quota
from ptemri.search.levels import base_level, distinct, levels_of
from ptemri.search.progress import Archive, Climb, Progress
from ptemri.search.rank import Rank
from ptemri.search.stages import aggregate
from ptemri.search.stages.scout import climbed, slid_starts
from ptemri.search.stages.tempering import arrive, roam
from ptemri.tracks.findings import Finding

_SCALINGS = 8
_WITH_SKY = 0.08  # the share of the scouts that gain a sky position
_LONGER = 0.015  # and that go on to longer blocks
_POOL = 3
_CONTENDING = 0.85  # of the best scout's statistic


class Report(NamedTuple):
    """One rank's best scouts, and their tracks."""

    states: list[State]
    findings: list[Finding]


def _entry_level(rank: Rank) -> int:
    return min(2, len(levels_of(rank.workspace)) - 2)


def work(rank: Rank, progress: Progress) -> Report:
    """Slide this rank's orbits, and carry fewer and fewer scouts up in coherence."""
    workspace, total = rank.workspace, quota(rank.workspace, progress)
    sliding, count, bank = workspace.long_spectrogram(), rank.share(total.scouts), workspace.scouting_bank
    orbits = rank.share(total.orbits * len(sliding[1].table.sensitivity), 2 * count)
    base, levels = base_level(workspace), levels_of(workspace)
    points = slid_starts(rank, orbits, count, sliding, _SCALINGS)
    states = climbed(rank, points, [base, Level(SKY_FREE, 2 * base.block)])

    target, states = (
        rank.target(levels[1], bank),
        distinct(workspace, base, states, rank.share(_WITH_SKY * total.scouts)),
    )
    states = [new for old in states for new in arrive(rank, target, old, needs_sky=True)]
    states = distinct(workspace, target.level, states, rank.share(_LONGER * total.scouts, 2))
    target = rank.target(levels[_entry_level(rank)], bank)
    states = [roam(rank, target, new) for old in states for new in target.ranked(old.point[None], 1)]
    states = distinct(workspace, target.level, states, _POOL)
    for state in states:
        rank.note(target.level, state, 1.0)
    return Report(states, [finding for state in states for finding in target.findings(state.point)[:3]])


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[Report]) -> None:
    """Start an ascent with the best scout and its close rivals."""
    aggregate.keep_tracks(rank, archive, [report.findings for report in reports])
    level, states = _entry_level(rank), [state for report in reports for state in report.states]
    if best := distinct(rank.workspace, levels_of(rank.workspace)[level], states, _POOL):
        pool = [state for state in best if state.height >= _CONTENDING * best[0].height] or best
        progress.climb, progress.stage = Climb(pool, level, ascents=1), "ladder"
    else:
        selection.give_up_attempt(rank, progress, archive)
