"""Scouts: short chains that start from the best of many slid orbits, and each follow the track it met."""

import math

from ptemri.likelihood.table.statistic import SKY_FREE, Statistic
from ptemri.search.extension import extended
from ptemri.search.hierarchy import base_statistic, scouting_hierarchy
from ptemri.search.rank import Rank
from ptemri.search.slides import Scout, best_scouts, slid_scouts
from ptemri.search.summed import summed_scouts
from ptemri.source.tuning import Budget

_FIRST_STEPS, _STEPS = 50, 150  # of a deep attempt's many scouts at first, and of any other
_CURVES = 4  # that are bent for the cost of one scout
_SURVIVORS = 4  # one scout in this many goes on to longer blocks


def _annealed(
    rank: Rank, total: Budget, scouts: list[Scout], count: int, least: int, hurried: bool
) -> list[Scout]:
    """The best `count`, of which fewer go on to ever longer blocks. Hurried ones skip their own block."""
    top = scouting_hierarchy(rank.workspace)[-1].block
    top = max(top, 2 * base_statistic(rank.workspace).block) if total.deep else top
    lead, steps = (2, _FIRST_STEPS) if hurried else (1, _STEPS)
    shortest = lead * min((scout.block for scout in scouts), default=top)
    for _ in range(max((top // shortest).bit_length(), 1 + total.deep)):
        annealed = []
        for scout in best_scouts(scouts, count):
            target = scout.target(rank, Statistic(SKY_FREE, block := min(lead * scout.block, top)))
            for state in target.ranked(scout.state.point[None], 1):
                annealed.append(Scout(rank.anneal(target, state, steps), scout.labels, block))
        scouts, count, lead, steps = annealed, max(math.ceil(count / _SURVIVORS), least), 2, _STEPS
    return scouts


def run_scouts(rank: Rank, total: Budget, least: int) -> list[Scout]:
    """This rank's share of an attempt's scouts. The best go on to ever longer blocks; at least so many do."""
    workspace, count = rank.workspace, rank.share(total.scouts)
    starts = count * (_CURVES if workspace.is_wide else 1)
    orbits = rank.share(total.orbits * workspace.layout.bins, 2 * starts)
    scouts = slid_scouts(rank, orbits, starts, total.doublings, total.snr)
    if workspace.is_wide:
        scouts = extended(rank, scouts, total.doublings, count := least)
    # Deep slides cover a narrow prior so closely that chains at their coherence would gain nothing.
    scouts = _annealed(rank, total, scouts, count, least, hurried=total.deep and not workspace.is_wide)
    if total.deep and (summed := round(workspace.model.tuning.summed_slides * orbits)):
        others = summed_scouts(rank, total, summed, least)
        scouts += _annealed(rank, total, others, least, math.ceil(least / _SURVIVORS), hurried=False)
    return best_scouts(scouts, len(scouts))
