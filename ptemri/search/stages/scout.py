"""Short chains from the prior lock onto single tracks, and report what they matched."""

from ptemri.search.effort import budget
from ptemri.search.hierarchy import scouting_hierarchy
from ptemri.search.progress import Progress
from ptemri.search.rank import Rank
from ptemri.search.scouts import run_scouts
from ptemri.tracks.findings import Finding


def work(rank: Rank, progress: Progress) -> list[Finding]:
    """Run this rank's scouts, one after another, as coherence doubles."""
    workspace, total = rank.workspace, budget(rank.workspace, progress)
    count, statistic = rank.share_of_tracks(total.tracks), scouting_hierarchy(workspace)[-1]
    states = [scout.state for scout in run_scouts(rank, total, count)[: 2 * count]]
    for state in states:
        rank.note(statistic, state, 1.0)
    target = rank.target(statistic, workspace.scouting_filter)
    return [finding for state in states for finding in target.findings(state.point)[:3]]
