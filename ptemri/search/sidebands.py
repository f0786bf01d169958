"""A candidate whose sidebands have all but merged, as at small spins, may have merged ones that lie apart.

The semi-coherent statistics cannot tell, and draws from a whole prior of spins hardly ever come so near zero.
"""

import itertools

import numpy as np

from ptemri.sampler.moves.island_hop import best_on_constraint
from ptemri.sampler.search_target import SearchTarget
from ptemri.sampler.state import State
from ptemri.search.rank import Rank
from ptemri.source.coordinates import DRIFT, orbit_at
from ptemri.source.orbit import COARSE_STEP, SPIN, plunge_parameters
from ptemri.tracks.constraints import constrain

_SPACING = DRIFT - 1  # the coordinate by whose multiples sidebands differ
_CLOSE = 8.0  # cycles over the data, between neighbouring sidebands
_SHIFTS, _RANGES, _DRAWS, _STEPS = (-2, -1, 0, 1, 2), 6, 100, 300


def spread_sidebands(rank: Rank, target: SearchTarget, candidate: State) -> list[State]:
    """The peaks of draws at small spins that keep its loudest track; none unless its sidebands are close."""
    space, point = target.matched_filter.space, candidate.point.copy()
    widest = _CLOSE / (space.end - space.start)
    if not rank.workspace.model.tuning.sidebands or abs(point[_SPACING]) > widest:
        return []
    point[_SPACING] = widest
    findings, orbit = target.findings(candidate.point)[:1], orbit_at(point, space, COARSE_STEP)
    if not findings or not len(orbit.nodes):
        return []
    spins = np.linspace(space.box[0, SPIN], plunge_parameters(orbit)[SPIN], _RANGES + 1)
    held, peaks = constrain(space, findings, findings[0].stop - findings[0].start), []
    # Range by range, since the best draws of all would lie beside the candidate.
    for shift, spin_range in itertools.product(_SHIFTS, itertools.pairwise(spins)):
        box, constraint = space.box.copy(), held.shifted(0, shift)
        box[:, SPIN] = spin_range
        narrow = target._replace(matched_filter=target.matched_filter._replace(space=space._replace(box=box)))
        if box[0, SPIN] < box[1, SPIN] and target.has_label(constraint.labels[0]):
            for start in best_on_constraint(rank.rng, narrow, constraint, candidate.point, _DRAWS):
                peaks += [rank.anneal(target, state, _STEPS) for state in target.ranked(start.point[None], 1)]
    return peaks
