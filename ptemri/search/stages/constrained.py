"""Stage 3 begins: chains start from points that keep the broadcast constraints, or a rival labelling's."""

import numpy as np

from ptemri.likelihood.table.statistic import SEMICOHERENT
from ptemri.sampler.moves.island_hop import best_on_constraint
from ptemri.sampler.moves.sky import sky_images
from ptemri.sampler.state import State
from ptemri.search import selection
from ptemri.search.effort import constrained_draws, is_faint, quota
from ptemri.search.levels import distinct, levels_of
from ptemri.search.progress import Archive, Climb, Progress
from ptemri.search.rank import Rank
from ptemri.search.stages import tempering
from ptemri.source.coordinates import SEARCHED

_FIRST_STEPS, _MORE_STEPS = 100, 300
_MOVED_ON_SKY = 12  # states


def work(rank: Rank, progress: Progress) -> list[State]:
    """Give each of this rank's constraints a short chain, and the best of them a longer one."""
    climb = progress.climb
    level = levels_of(rank.workspace)[climb.level]
    target, sky = rank.target(level), climb.pool[0].point if climb.pool else np.zeros(SEARCHED)
    states = [
        rank.settle(target, state, _FIRST_STEPS)
        for constraint in rank.dealt(progress.constraints)
        for state in best_on_constraint(
            rank.rng, target, constraint, sky, constrained_draws(rank.workspace, progress)
        )
    ]
    # A wrong label and a wrong sky can hide each other's errors, so neither gives way alone.
    if level.form == SEMICOHERENT and climb.level <= 2 and is_faint(rank.workspace, progress):
        best = distinct(rank.workspace, level, states, rank.share(_MOVED_ON_SKY))
        states += [rank.settle(target, new, _MORE_STEPS) for old in best for new in sky_images(target, old)]
    kept = distinct(rank.workspace, level, states, rank.share(quota(rank.workspace, progress).pool))
    kept = [rank.settle(target, state, _MORE_STEPS) for state in kept]
    for state in kept:
        rank.note(level, state, 1.0)
    return kept


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[list[State]]) -> None:
    """Start a climb with the best states, or add them to the one under way."""
    progress.constraints, states = [], [state for report in reports for state in report]
    if progress.climb.pool:
        tempering.after_labellings(rank, progress, archive, states)
    elif states:
        pool = distinct(
            rank.workspace, levels_of(rank.workspace)[0], states, quota(rank.workspace, progress).pool
        )
        progress.climb, progress.stage = Climb(pool, arrived=True), "ladder"
    else:
        selection.give_up_attempt(rank, progress, archive)
