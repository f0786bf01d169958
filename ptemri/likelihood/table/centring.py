"""Coordinates that hold where an orbit's signal is.

The data fix a signal's frequencies and chirp best where its power lies. At a time far from that, the same
knowledge is a long, curved ridge, which straight jumps cannot follow.
"""

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import kernel
from ptemri.likelihood.pattern import pattern_without_sky
from ptemri.likelihood.table.filter import Filter, segment_orbits
from ptemri.likelihood.table.narrowing import expected_shares
from ptemri.likelihood.table.profile import profile_of
from ptemri.source.coordinates import INTRINSIC, Space, orbit_at
from ptemri.source.orbit import COARSE_STEP
from ptemri.source.physics import intrinsic_point

_BEFORE = 0.45  # the share of the loudest harmonic's expected power


@kernel
def central_time(matched_filter: Filter, point: Floats) -> float:
    """When an orbit's signal is nearly half over (s); or the usual reference time, if it has no signal."""
    table, space = matched_filter.table, matched_filter.space
    orbit = orbit_at(point, space, COARSE_STEP)
    if not len(orbit.nodes):
        return space.reference
    path = segment_orbits(
        space.physics, table, orbit, pattern_without_sky(matched_filter.geometry), len(table.centres)
    )
    loudest = int(expected_shares(matched_filter, orbit.binary, path).argmax())
    power = profile_of(matched_filter, path, loudest).power
    left = _BEFORE * power.sum()
    for segment in range(len(path) - 1):
        left -= power[segment]
        if left < 0:
            return table.centres[segment] - table.duration / 2
    return space.reference


@kernel
def restated(point: Floats, space: Space, reference: float) -> Floats:
    """A search point of a space, in the coordinates of another time."""
    moved, intrinsic = (
        np.empty(len(point)),
        intrinsic_point(space.physics, orbit_at(point, space, COARSE_STEP), reference),
    )
    for d in range(len(point)):
        moved[d] = intrinsic[d] if d < INTRINSIC else point[d]
    return moved
