"""The pool reaches a new level of coherence, and each candidate is annealed there."""

import numpy as np

from ptemri.sampler.moves.sky import compensated, random_skies
from ptemri.sampler.search_target import SearchTarget
from ptemri.sampler.state import State
from ptemri.search.hierarchy import PHYSICAL, distinct, hierarchy_of
from ptemri.search.pool import fill_pool, leave_level
from ptemri.search.progress import Archive, PassKind, Progress
from ptemri.search.rank import Rank
from ptemri.search.sidebands import spread_sidebands
from ptemri.search.transitions import Stage

_SKIES = 160  # tried when the sky joins
_QUICK_LADDER = 2  # the level; its peaks are rough, but a faint source still stands out at a wrong sky
ANNEALING_STEPS = 300


def refine(rank: Rank, target: SearchTarget, state: State, needs_sky: bool) -> list[State]:
    """A candidate of the level below, annealed at this one."""
    starts = target.ranked(state.point[None], 1)
    if needs_sky and starts:
        skies = compensated(
            target,
            state.point,
            random_skies(rank.rng, rank.workspace.space, state.point, _SKIES),
            np.zeros(2),
        )
        starts = distinct(rank.workspace, target.statistic, target.ranked(skies, _SKIES // 8), 2)
    return [rank.anneal(target, start, ANNEALING_STEPS) for start in starts]


def work(rank: Rank, progress: Progress) -> list[State]:
    """This rank's share of the pool. The last rank also brings along the best of the earlier passes."""
    candidates = progress.candidates
    target = rank.target(hierarchy_of(rank.workspace)[candidates.level])
    needs_sky = candidates.level == 1 and candidates.kind is not PassKind.DEEP
    states = [new for old in rank.share_of(candidates.pool) for new in refine(rank, target, old, needs_sky)]
    if candidates.best is not None and rank.world.rank == rank.world.size - 1:
        states += refine(rank, target, candidates.best, needs_sky=False)
    if states and target.statistic == PHYSICAL and candidates.kind is not PassKind.QUICK:
        states += spread_sidebands(rank, target, max(states, key=lambda state: state.log_posterior))
    for state in states:
        rank.note(target.statistic, state, 1.0)
    return states


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[list[State]]) -> Stage:
    """Temper the new pool. A quick pass goes straight on, but for one level where there is a ladder."""
    candidates = progress.candidates
    fill_pool(rank, progress, [state for report in reports for state in report])
    if not candidates.pool:
        return Stage.JUDGE
    if candidates.is_cursory and not (candidates.level == _QUICK_LADDER and progress.ladder_budget):
        return leave_level(rank, progress)
    return Stage.TEMPER
