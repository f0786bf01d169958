"""Orbits of any shape, scaled onto a constraint's tracks.

A fit of the shape as well would return to the orbit that the tracks came from. These draws leave it to the
data to say which shape is right.
"""

import math

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import kernel
from ptemri.source.coordinates import INTRINSIC, Space, from_unit, point_from_plunge, unit_place
from ptemri.source.orbit import MASS, MU, PLUNGE_TIME
from ptemri.tracks.constraints import Constraint
from ptemri.tracks.rescaling import rescale
from ptemri.tracks.wide import varied_places

_NEAREST = 0.05  # of the way to a draw from the prior


@kernel
def _reshaped(constraint: Constraint, space: Space, places: Floats) -> Floats:
    points, count = np.empty((len(places), INTRINSIC)), 0
    for place in places:
        parameters = from_unit(space, place)
        for d in (MASS, MU, PLUNGE_TIME):
            parameters[d] = constraint.start[d]
        if rescale(constraint, space, parameters) < np.inf:
            point = point_from_plunge(space, parameters)
            for d in range(INTRINSIC):
                points[count, d] = point[d]
            count += math.isfinite(point[0])
    return points[:count]


def draw_reshaped(rng: np.random.Generator, space: Space, constraint: Constraint, count: int) -> Floats:
    """Up to so many intrinsic points of a wide prior. Half have shapes near the constraint's own."""
    places, near = varied_places(rng, space, count), np.clip(unit_place(space, constraint.start), 0, 1)
    nearness = _NEAREST ** np.maximum(rng.uniform(-1, 1, (count, 1)), 0)
    return _reshaped(constraint, space, near + (places - near) * nearness)
