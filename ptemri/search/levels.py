"""The levels of coherence that a candidate climbs, and the pool of distinct candidates at one of them."""

from collections.abc import Iterable

import numpy as np

from ptemri.likelihood.fisher import travel_direction
from ptemri.likelihood.table.statistic import MAXIMISED, SEMICOHERENT, SKY_FREE, Level
from ptemri.sampler.state import State
from ptemri.search.workspace import Workspace
from ptemri.source.coordinates import LATITUDE, NU_DOT

PHYSICAL = Level(MAXIMISED)
_GROWTH = 3.5  # of the block from one level to the next
_SAME_SKY = 0.3  # rad


def scouting_levels(workspace: Workspace) -> list[Level]:
    """From single segments to the longest block that needs no sky position, by doubling."""
    layout = workspace.layout
    doublings = max(int(np.log2(layout.longest_sky_free / layout.duration)), 0)
    return [Level(SKY_FREE, 2**step) for step in range(doublings + 1)]


def base_level(workspace: Workspace) -> Level:
    """Where every harmonic joins. Longer blocks than this make the other harmonics too hard to hit."""
    return scouting_levels(workspace)[:2][-1]


def levels_of(workspace: Workspace) -> list[Level]:
    """From the base level, with no sky position, to the physical likelihood."""
    base, segments = base_level(workspace), len(workspace.layout.planes)
    steps = max(round(np.log(segments / base.block) / np.log(_GROWTH)), 1)
    blocks = np.geomspace(
        base.block, segments, steps + 1 if workspace.config.search.coherence_annealing else 2
    )
    return [base, *(Level(SEMICOHERENT, round(block)) for block in blocks[1:]), PHYSICAL]


def distinct(workspace: Workspace, level: Level, states: Iterable[State], count: int) -> list[State]:
    """The highest few states that differ in a fundamental frequency or in sky position, best first."""
    resolution = 1 / workspace.layout.duration
    kept: list[State] = []

    def alike(first: State, second: State) -> bool:
        if np.abs(first.point - second.point)[:NU_DOT].max() > resolution:
            return False
        apart = np.linalg.norm(travel_direction(first.point) - travel_direction(second.point))
        return level.form == SKY_FREE or apart + abs(first.point - second.point)[LATITUDE] < _SAME_SKY

    for state in sorted(states, key=lambda state: -state.height):
        if len(kept) < count and state.height > -np.inf and not any(alike(state, other) for other in kept):
            kept.append(state)
    return kept
