"""The coordinates that chains move in (section 2.6 of the paper), and the prior's bounds on them.

A point is an array that starts with six intrinsic coordinates at a reference time: the three fundamental
frequencies (Hz), a drift (Hz/s), an eccentricity, and a last one between -1 and 1. Search points add the sky;
full points add a View at the reference time, and the distance. A model may leave some coordinates idle.
"""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.compiled.jit import inlined, kernel
from ptemri.compiled.linear import solve
from ptemri.source.constants import TWO_PI
from ptemri.source.orbit import COARSE_STEP, MU, SPIN, Orbit, plunge_parameters
from ptemri.source.orientation import View
from ptemri.source.physics import Physics, intrinsic_point, orbit_from_plunge, orbit_through

DRIFT, ECCENTRICITY, ALIGNMENT, LATITUDE, LONGITUDE, COS_VIEWING, POLARISATION = range(3, 10)
RADIAL_PHASE, POLAR_PHASE, AZIMUTHAL_PHASE, LOG_DISTANCE = range(10, 14)
INTRINSIC, SEARCHED, ALL = 6, 8, 14  # lengths of the three kinds of point
_NUDGE = 1e-6  # prior widths
_ROUNDING = 1e-9


class Space(NamedTuple):
    """A model's coordinates over some data and a prior. Bounds are rows of lower and upper ones."""

    physics: Physics
    start: float  # s; of the data
    reference: float  # s; when the coordinates hold
    end: float
    box: Floats  # the prior on the parameters at plunge
    limits: Floats  # the model's own bounds on them
    sky: Floats  # the prior on latitude and longitude
    log_masses: bool  # whether the prior is uniform in the masses' logarithms
    dependent: Integers  # for each parameter that the prior fixes, the coordinate that then follows; else -1


@inlined
def view_at(point: Floats) -> View:
    """The view in a full point."""
    return View(
        point[COS_VIEWING],
        point[POLARISATION],
        point[RADIAL_PHASE],
        point[POLAR_PHASE],
        point[AZIMUTHAL_PHASE],
    )


@inlined
def is_free(space: Space, j: int) -> bool:
    """Whether the prior lets a parameter at plunge vary."""
    return space.box[1, j] > space.box[0, j]


@inlined
def to_unit(space: Space, j: int, value: float) -> float:
    """A parameter at plunge on the scale on which the prior is uniform from 0 to 1."""
    low, high = space.box[0, j], space.box[1, j]
    if not high > low:
        return 0.5
    if space.log_masses and j <= MU:
        return math.log(value / low) / math.log(high / low) if value > 0 else -np.inf
    return (value - low) / (high - low)


@kernel
def from_unit(space: Space, place: Floats) -> Floats:
    """The parameters at plunge at a place in the prior's unit cube."""
    parameters = np.empty(INTRINSIC)
    for j in range(INTRINSIC):
        low, high = space.box[0, j], space.box[1, j]
        logarithmic = space.log_masses and j <= MU
        parameters[j] = low * (high / low) ** place[j] if logarithmic else low + place[j] * (high - low)
    return parameters


@kernel
def unit_place(space: Space, parameters: Floats) -> Floats:
    """The inverse of `from_unit`."""
    place = np.empty(INTRINSIC)
    for j in range(INTRINSIC):
        place[j] = to_unit(space, j, parameters[j])
    return place


@kernel
def _coarse_parameters(point: Floats, space: Space) -> Floats:
    return plunge_parameters(
        orbit_through(space.physics, point, space.reference, space.reference, COARSE_STEP)
    )


@kernel
def _with_fixed(point: Floats, space: Space, count: int) -> Floats:
    """The intrinsic point whose dependent coordinates give the fixed parameters, by Newton's method."""
    held, fixed, i = point[:INTRINSIC].copy(), np.empty(count, np.int64), 0
    for j in range(INTRINSIC):
        if space.dependent[j] >= 0:
            fixed[i], i = j, i + 1
    jacobian, steps, nudges = np.empty((count, count)), np.empty(count), np.empty(count)
    for _ in range(12):
        parameters, largest = _coarse_parameters(held, space), 0.0
        for column in range(count):
            d, moved = space.dependent[fixed[column]], held.copy()
            scale = held[0] if d < DRIFT else held[d] if d == DRIFT else -1.0 if held[d] > 0.2 else 1.0
            nudges[column], steps[column] = (
                1e-7 * scale,
                space.box[0, fixed[column]] - parameters[fixed[column]],
            )
            moved[d] += nudges[column]
            nudged = _coarse_parameters(moved, space)
            for row in range(count):
                jacobian[row, column] = nudged[fixed[row]] - parameters[fixed[row]]
        solve(jacobian, steps)
        for column in range(count):
            held[space.dependent[fixed[column]]] += steps[column] * nudges[column]
            largest += abs(steps[column])
        held[ECCENTRICITY], held[ALIGNMENT] = (
            max(held[ECCENTRICITY], 0.0),
            min(max(held[ALIGNMENT], -1.0), 1.0),
        )
        if not largest > 1e-2:
            return held
    held[:] = np.nan
    return held


@kernel
def orbit_at(point: Floats, space: Space, step: float) -> Orbit:
    """A point's orbit, with phases counted from the reference time."""
    fixed = 0
    for j in range(INTRINSIC):
        fixed += space.dependent[j] >= 0
    held = _with_fixed(point, space, fixed) if fixed else point
    return orbit_through(space.physics, held, space.start, space.reference, step)


@kernel
def point_from_plunge(space: Space, parameters: Floats) -> Floats:
    """The intrinsic point of some parameters at plunge; NaN where the model cannot follow their orbit."""
    orbit = orbit_from_plunge(space.physics, parameters, space.start, COARSE_STEP)
    return intrinsic_point(space.physics, orbit, space.reference)


@kernel
def overshoot(space: Space, orbit: Orbit) -> float:
    """The squared distance outside the prior, in its widths. No edge is soft past the model's spins."""
    if not space.limits[0, SPIN] - _ROUNDING <= orbit.binary.spin <= space.limits[1, SPIN] + _ROUNDING:
        return np.inf
    parameters, total = plunge_parameters(orbit), 0.0
    for j in range(INTRINSIC):
        if not space.box[0, j] <= parameters[j] <= space.box[1, j]:
            total += max(abs(to_unit(space, j, parameters[j]) - 0.5) - 0.5, 0.0) ** 2
    return total


@inlined
def sky_within(space: Space, point: Floats) -> tuple[float, float, float]:
    """The nearest latitude and longitude that the prior allows, and the squared distance to them (rad^2)."""
    low, high, longitude = space.sky[0, 1], space.sky[1, 1], point[LONGITUDE]
    latitude, beyond = min(max(point[LATITUDE], space.sky[0, 0]), space.sky[1, 0]), 0.0
    if high - low < TWO_PI and not low <= longitude <= high:
        turned = longitude - TWO_PI * np.rint((longitude - (low + high) / 2) / TWO_PI)
        beyond = turned - min(max(turned, low), high)
    return latitude, longitude - beyond, (latitude - point[LATITUDE]) ** 2 + beyond**2


@inlined
def inward_nudge(place: Floats, j: int) -> float:
    """A small step in the prior's unit cube that stays within the model's limits."""
    return -_NUDGE if place[j] > 0.5 else _NUDGE


@kernel
def log_prior_density(space: Space, orbit: Orbit, free: Integers) -> float:
    """ln |d(place in the unit cube) / d(the intrinsic coordinates that are listed in `free`)|."""
    physics, time, place = space.physics, space.reference, unit_place(space, plunge_parameters(orbit))
    centre = intrinsic_point(
        physics, orbit_from_plunge(physics, from_unit(space, place), time, COARSE_STEP), time
    )
    jacobian, row = np.empty((len(free), len(free))), 0
    for j in range(INTRINSIC):
        if is_free(space, j):
            moved = place.copy()
            moved[j] += inward_nudge(place, j)
            nudged = orbit_from_plunge(physics, from_unit(space, moved), time, COARSE_STEP)
            point = intrinsic_point(physics, nudged, time)
            for column in range(len(free)):
                jacobian[row, column] = (point[free[column]] - centre[free[column]]) / _NUDGE
            row += 1
    return -math.log(solve(jacobian, np.zeros(len(free))))
