"""The hierarchy of statistics, by rising coherence, and the distinct candidates at one of its levels."""

from collections.abc import Iterable

import numpy as np

from ptemri.likelihood.fisher import travel_direction
from ptemri.likelihood.table.statistic import MAXIMISED, SEMICOHERENT, SKY_FREE, Statistic
from ptemri.sampler.state import State
from ptemri.search.workspace import Workspace
from ptemri.source.coordinates import DRIFT, LATITUDE

PHYSICAL = Statistic(MAXIMISED)
_GROWTH = 3.5  # of the block from one level to the next
_SAME_SKY = 0.3  # rad


def scouting_hierarchy(workspace: Workspace) -> list[Statistic]:
    """From single segments to the longest block that needs no sky position, by doubling."""
    layout = workspace.layout
    doublings = max(int(np.log2(layout.longest_sky_free / layout.duration)), 0)
    return [Statistic(SKY_FREE, 2**step) for step in range(doublings + 1)]


def base_statistic(workspace: Workspace) -> Statistic:
    """Where every harmonic joins. Longer blocks than this make the other harmonics too hard to hit."""
    return Statistic(
        SKY_FREE, min(workspace.model.tuning.base_block, scouting_hierarchy(workspace)[-1].block)
    )


def hierarchy_of(workspace: Workspace) -> list[Statistic]:
    """From the base level, with no sky position, to the physical likelihood."""
    base, segments = base_statistic(workspace), len(workspace.layout.chirp_bins)
    steps = max(round(np.log(segments / base.block) / np.log(_GROWTH)), 1)
    blocks = np.geomspace(
        base.block, segments, steps + 1 if workspace.config.search.coherence_annealing else 2
    )
    return [base, *(Statistic(SEMICOHERENT, round(block)) for block in blocks[1:]), PHYSICAL]


def deep_level(workspace: Workspace) -> int:
    """The level that deep scouts reach, and where their pass starts."""
    return min(2, len(hierarchy_of(workspace)) - 2)


def alike(workspace: Workspace, statistic: Statistic, first: State, second: State) -> bool:
    """Whether two states agree in their fundamental frequencies and, if it counts, in sky position."""
    if np.abs(first.point - second.point)[:DRIFT].max() > 1 / workspace.layout.duration:
        return False
    apart = np.linalg.norm(travel_direction(first.point) - travel_direction(second.point))
    return statistic.form == SKY_FREE or apart + abs(first.point - second.point)[LATITUDE] < _SAME_SKY


def distinct(workspace: Workspace, statistic: Statistic, states: Iterable[State], count: int) -> list[State]:
    """The highest few states of which no two are alike, best first."""
    kept: list[State] = []
    for state in sorted(states, key=lambda state: -state.log_posterior):
        if (
            len(kept) < count
            and state.log_posterior > -np.inf
            and not any(alike(workspace, statistic, state, other) for other in kept)
        ):
            kept.append(state)
    return kept
