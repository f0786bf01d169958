"""Every statistic that the search samples, behind one function of a `Statistic` and a point."""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import kernel
from ptemri.compiled.plain import plain
from ptemri.likelihood.pattern import pattern_towards, pattern_without_sky
from ptemri.likelihood.table.filter import Filter, segment_orbits
from ptemri.likelihood.table.narrowing import narrowed
from ptemri.likelihood.table.projection import project
from ptemri.likelihood.table.semicoherent import semicoherent
from ptemri.source.constants import GIGAPARSEC
from ptemri.source.coordinates import (
    COS_VIEWING,
    INTRINSIC,
    LATITUDE,
    LONGITUDE,
    orbit_at,
    overshoot,
    sky_within,
    view_at,
)
from ptemri.source.extrinsic import physical_products
from ptemri.source.orbit import COARSE_STEP, Orbit
from ptemri.source.physics import best_view

# Forms: two semi-coherent ones; the numerical F-statistic; and the paper's normalised template.
SKY_FREE, SEMICOHERENT, MAXIMISED, NORMALISED = range(4)
WHOLE = 2**30  # segments
# The search may cross the prior's edges, for a relabelled point often starts outside. In prior widths:
SOFT_EDGE, _HARD_EDGE = 0.04, 0.4
_SKY_EDGE = (
    0.01  # per rad^2. Beyond the prior's sky the statistic is that at its edge, and this draws a chain back
)


class Statistic(NamedTuple):
    """Which statistic: its form, how many segments add coherently, and how many are used."""

    form: int
    block: int = WHOLE
    segments: int = WHOLE


@kernel
def follow(
    matched_filter: Filter, statistic: Statistic, orbit: Orbit, point: Floats
) -> tuple[np.ndarray, Floats]:
    """An orbit's path through the table, and the pattern along it."""
    space = matched_filter.space
    if statistic.form == SKY_FREE:
        pattern = pattern_without_sky(matched_filter.geometry)
    else:
        latitude, longitude, _ = sky_within(space, point)
        pattern = pattern_towards(matched_filter.geometry, latitude, longitude)
    return segment_orbits(space.physics, matched_filter.table, orbit, pattern, statistic.segments), pattern


@kernel
def search_density(model: tuple[Filter, Statistic], point: Floats) -> tuple[float, float]:
    """The statistic (about SNR^2 / 2 for a loud source), and the log of the softened prior."""
    matched_filter, statistic = model
    space = matched_filter.space
    if not (abs(point[LATITUDE]) <= math.pi / 2 and abs(point[LONGITUDE]) < 1e6):
        return 0.0, -np.inf
    if statistic.form == NORMALISED and not abs(point[COS_VIEWING]) <= 1:
        return 0.0, -np.inf
    orbit = orbit_at(point, space, COARSE_STEP)
    outside = overshoot(space, orbit) if len(orbit.nodes) else np.inf
    if not outside <= _HARD_EDGE**2:
        return 0.0, -np.inf
    if statistic.form != SKY_FREE:
        outside += _SKY_EDGE * sky_within(space, point)[2]
    path, pattern = follow(matched_filter, statistic, orbit, point)
    if matched_filter.most:
        matched_filter = narrowed(matched_filter, orbit.binary, path)
    harmonics = matched_filter.harmonics
    if statistic.form < MAXIMISED:
        value = semicoherent(matched_filter, path, pattern, statistic.block)
    else:
        projection, physics, binary = project(matched_filter, path, pattern), space.physics, orbit.binary
        view = (
            view_at(point)
            if statistic.form == NORMALISED
            else best_view(physics, projection, harmonics, binary)
        )
        match, norm = physical_products(physics, projection, harmonics, binary, view)
        value = match * abs(match) / (2 * norm) if norm > 0 else 0.0
    return (value, -outside / (2 * SOFT_EDGE**2)) if math.isfinite(value) else (0.0, -np.inf)


def complete(matched_filter: Filter, point: Floats, segments: int = WHOLE) -> Floats:
    """A search point, on the prior's sky, with its best view and distance added."""
    space, harmonics = matched_filter.space, matched_filter.harmonics
    orbit = orbit_at(point, space, COARSE_STEP)
    projection = project(
        matched_filter, *follow(matched_filter, Statistic(MAXIMISED, segments=segments), orbit, point)
    )
    view = best_view(space.physics, projection, harmonics, orbit.binary)
    match, norm = physical_products(space.physics, projection, harmonics, orbit.binary, view)
    distance = orbit.binary.mu * matched_filter.table.unit * (norm + 1e-30) / (max(match, 1e-15) * GIGAPARSEC)
    return np.concatenate(
        [point[:INTRINSIC], plain(sky_within)(space, point)[:2], view, [math.log(distance)]]
    )
