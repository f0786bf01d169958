"""The levels of coherence that a candidate climbs, and the pool of distinct candidates at one of them."""

from collections.abc import Iterable

import numpy as np

from ptemri.likelihood.fisher import travel_direction
from ptemri.likelihood.statistic import MAXIMISED, SEMICOHERENT, SKY_FREE, Level
from ptemri.sampler.state import State
from ptemri.search.workspace import Workspace
from ptemri.source.coordinates import LATITUDE, NU_DOT

SCOUTING = Level(SKY_FREE, 1)
PHYSICAL = Level(MAXIMISED)
_GROWTH = 3.5  # of the block from one level to the next
_SAME_SKY = 0.3  # rad


def levels_of(workspace: Workspace) -> list[Level]:
    """From single segments with no sky position, to the physical likelihood."""
    segments = len(workspace.layout.planes)
    steps = (
        max(round(np.log(segments) / np.log(_GROWTH)), 1)
        if workspace.config.search.coherence_annealing
        else 1
    )
    blocks = np.rint(np.geomspace(1, segments, steps + 1)[1:])
    return [SCOUTING, *(Level(SEMICOHERENT, int(block)) for block in blocks), PHYSICAL]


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
