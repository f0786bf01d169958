"""Short chains start on the broadcast constraints, and their ends are proposed to the resident chains."""

import numpy as np

from ptemri.likelihood.table.statistic import SEMICOHERENT
from ptemri.sampler.moves.island_hop import best_on_constraint
from ptemri.sampler.moves.sky import sky_images
from ptemri.sampler.state import State
from ptemri.search.effort import budget, constrained_draws, is_faint
from ptemri.search.hierarchy import distinct, hierarchy_of
from ptemri.search.progress import Archive, Candidates, Progress
from ptemri.search.rank import Rank
from ptemri.search.resident import ResidentRun
from ptemri.search.transitions import Stage
from ptemri.source.coordinates import SEARCHED

_FIRST_STEPS, _MORE_STEPS = 100, 300
_MOVED_ON_SKY = 12  # states


def work(rank: Rank, progress: Progress) -> list[State]:
    """Give each of this rank's constraints a short chain, and the best of them a longer one."""
    candidates = progress.candidates
    statistic = hierarchy_of(rank.workspace)[candidates.level]
    target, sky = rank.target(statistic), candidates.pool[0].point if candidates.pool else np.zeros(SEARCHED)
    states = [
        rank.anneal(target, state, _FIRST_STEPS)
        for constraint in rank.share_of(progress.constraints)
        for state in best_on_constraint(
            rank.rng, target, constraint, sky, constrained_draws(rank.workspace, progress)
        )
    ]
    # A wrong label and a wrong sky can hide each other's errors, so neither gives way alone.
    if statistic.form == SEMICOHERENT and candidates.level <= 2 and is_faint(rank.workspace, progress):
        best = distinct(rank.workspace, statistic, states, rank.share(_MOVED_ON_SKY))
        states += [rank.anneal(target, new, _MORE_STEPS) for old in best for new in sky_images(target, old)]
    kept = distinct(rank.workspace, statistic, states, rank.share(budget(rank.workspace, progress).pool))
    kept = [rank.anneal(target, state, _MORE_STEPS) for state in kept]
    for state in kept:
        rank.note(statistic, state, 1.0)
    if pool := candidates.pool or kept:
        resident = ResidentRun(rank, target, pool)
        for state in kept:
            resident.offer("constraint", state)
    return kept


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[list[State]]) -> Stage:
    """Start a quick pass with the best states."""
    progress.constraints, states = [], [state for report in reports for state in report]
    size = budget(rank.workspace, progress).pool
    if not (pool := distinct(rank.workspace, hierarchy_of(rank.workspace)[0], states, size)):
        return Stage.JUDGE
    progress.candidates = Candidates(pool)
    return Stage.TEMPER
