"""Scouting for a source whose best track does not stand out from the noise without a sky position.

The best scouts gain a sky position and more coherence, still on their own harmonics alone. The few that
stand out then have their other harmonics sought.
"""

from typing import NamedTuple

from ptemri.sampler.state import State
from ptemri.search.effort import budget
from ptemri.search.hierarchy import alike, deep_level, distinct, hierarchy_of, scouting_hierarchy
from ptemri.search.progress import Archive, Candidates, PassKind, Progress
from ptemri.search.rank import Rank
from ptemri.search.scouts import run_scouts
from ptemri.search.slides import Scout, best_scouts
from ptemri.search.stages import aggregate
from ptemri.search.stages.refine import refine
from ptemri.search.stages.tempering import hot_run
from ptemri.search.transitions import Stage
from ptemri.tracks.findings import Finding

_LONGER = 0.15  # the share of the scouts with a sky position that go on to longer blocks
_REPORTED = 16  # tracks from each rank
_POOL = 3
_HOPEFUL = 32.0  # the statistic below which the best scout gets only a quick pass
_CONTENDING = 0.85  # of the best scout's statistic


class ScoutReport(NamedTuple):
    """One rank's best scouts, and their tracks."""

    states: list[State]
    findings: list[Finding]


def _distinct(rank: Rank, scouts: list[Scout], count: int) -> list[Scout]:
    """The best few on different orbits, wherever they are on the sky."""
    kept: list[Scout] = []
    statistic = scouting_hierarchy(rank.workspace)[0]
    for scout in best_scouts(scouts, len(scouts)):
        if len(kept) < count and not any(
            alike(rank.workspace, statistic, scout.state, other.state) for other in kept
        ):
            kept.append(scout)
    return kept


def _findings(rank: Rank, scouts: list[Scout]) -> list[Finding]:
    statistic = scouting_hierarchy(rank.workspace)[-1]
    return [
        finding
        for scout in scouts
        for finding in scout.target(rank, statistic).findings(scout.state.point)[:1]
    ]


def work(rank: Rank, progress: Progress) -> ScoutReport:
    """Carry fewer and fewer of this rank's scouts up in coherence."""
    workspace, total = rank.workspace, budget(rank.workspace, progress)
    hierarchy, count = hierarchy_of(workspace), rank.share_of_tracks(total.tracks)
    scouts = _distinct(rank, run_scouts(rank, total, count), count)
    findings = _findings(rank, scouts[:_REPORTED])
    scouts = [
        scout._replace(state=state)
        for scout in scouts
        for state in refine(rank, scout.target(rank, hierarchy[1]), scout.state, needs_sky=True)
    ]
    statistic, states = hierarchy[deep_level(workspace)], []
    for scout in _distinct(rank, scouts, rank.share_of_tracks(_LONGER * total.tracks)):
        target = scout.target(rank, statistic)
        states += [hot_run(rank, target, state) for state in target.ranked(scout.state.point[None], 1)]
    states = distinct(workspace, statistic, states, _POOL)
    for state in states:
        rank.note(statistic, state, 1.0)
    return ScoutReport(states, findings)


def condense(rank: Rank, progress: Progress, reports: list[ScoutReport]) -> ScoutReport:
    """The best of several ranks' scouts and tracks."""
    statistic, states = (
        hierarchy_of(rank.workspace)[deep_level(rank.workspace)],
        [s for each in reports for s in each.states],
    )
    findings = aggregate.condense(rank, progress, [report.findings for report in reports])
    return ScoutReport(distinct(rank.workspace, statistic, states, _POOL), findings)


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[ScoutReport]) -> Stage:
    """Go on with the best scout and those close to it."""
    best, findings = condense(rank, progress, reports)
    aggregate.keep_tracks(rank, archive, [findings])
    if not best:
        return Stage.JUDGE
    pool = [state for state in best if state.log_posterior >= _CONTENDING * best[0].log_posterior] or best
    kind = PassKind.DEEP if best[0].log_posterior > _HOPEFUL else PassKind.QUICK
    progress.candidates = Candidates(pool, kind, deep_level(rank.workspace))
    return Stage.RIDGE if kind is PassKind.DEEP and rank.config.search.constraints else Stage.REFINE
