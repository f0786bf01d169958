"""The pool of candidates during a pass, on rank 0: who stays in it, and when it goes up a level."""

from ptemri.sampler.state import State
from ptemri.search import selection
from ptemri.search.effort import budget
from ptemri.search.hierarchy import distinct, hierarchy_of
from ptemri.search.progress import PassKind, Progress
from ptemri.search.rank import Rank
from ptemri.search.transitions import Stage

THOROUGH_POOL = 6
_DWINDLING = 0.6  # of a quick pass's pool from one level to the next
_HOPELESS = 0.6  # a candidate below this share of the best leaves the pool


def fill_pool(rank: Rank, progress: Progress, states: list[State]) -> None:
    """Make the pool the best of some states."""
    candidates, size = progress.candidates, THOROUGH_POOL
    if candidates.kind is PassKind.QUICK:  # noise rarely survives a pass
        share = _DWINDLING ** max(candidates.level - 1, 0)
        size = max(round(budget(rank.workspace, progress).pool * share), 2)
    pool = distinct(rank.workspace, hierarchy_of(rank.workspace)[candidates.level], states, size)
    hopeful = [state for state in pool if state.log_posterior >= _HOPELESS * pool[0].log_posterior]
    candidates.pool = hopeful or pool


def condense(rank: Rank, progress: Progress, reports: list[list[State]]) -> list[State]:
    """As many of several ranks' states as any pool could take."""
    statistic, states = (
        hierarchy_of(rank.workspace)[progress.candidates.level],
        [s for report in reports for s in report],
    )
    return distinct(
        rank.workspace, statistic, states, max(budget(rank.workspace, progress).pool, THOROUGH_POOL)
    )


def improve_pool(rank: Rank, progress: Progress, states: list[State]) -> bool:
    """Let some states compete with the pool's. True if its best is then clearly better."""
    before = progress.candidates.pool
    fill_pool(rank, progress, states + before)
    return selection.clearly_above(progress.candidates.pool[0].log_posterior, before[0].log_posterior)


def leave_level(rank: Rank, progress: Progress) -> Stage:
    """Go up to the next level, or end the pass at the last."""
    if progress.candidates.level + 1 == len(hierarchy_of(rank.workspace)):
        return Stage.JUDGE
    progress.candidates.level += 1
    return Stage.REFINE
