"""Every statistic that the search samples, behind one function of a `Statistic` and a point."""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import inlined, kernel
from ptemri.likelihood.pattern import pattern_towards, pattern_without_sky
from ptemri.likelihood.table.extrinsic import best_view, physical_products
from ptemri.likelihood.table.filter import Filter, segment_orbits
from ptemri.likelihood.table.projection import project
from ptemri.likelihood.table.semicoherent import harmonic_powers, semicoherent
from ptemri.source.constants import GIGAPARSEC
from ptemri.source.coordinates import (
    ALPHA,
    COS_VIEWING,
    GAMMA,
    LATITUDE,
    LONGITUDE,
    PHASE,
    POLARISATION,
    SEARCHED,
    SPIN,
    orbit_at,
)
from ptemri.source.orbit import COARSE_STEP, Orbit
from ptemri.source.orientation import View
from ptemri.source.prior import overshoot

# Forms: two semi-coherent ones; the numerical F-statistic; and the paper's normalised template.
SKY_FREE, SEMICOHERENT, MAXIMISED, NORMALISED = range(4)
WHOLE = 2**30  # segments
# The search may cross the prior's edges, for a relabelled point often starts outside. In prior widths:
SOFT_EDGE, _HARD_EDGE = 0.04, 0.4


class Statistic(NamedTuple):
    """Which statistic: its form, how many segments add coherently, and how many are used."""

    form: int
    block: int = WHOLE
    segments: int = WHOLE


@inlined
def view_at(point: Floats) -> View:
    """The view in a full point."""
    return View(point[COS_VIEWING], point[POLARISATION], point[PHASE], point[GAMMA], point[ALPHA])


@kernel
def follow(
    matched_filter: Filter, statistic: Statistic, orbit: Orbit, point: Floats
) -> tuple[np.ndarray, Floats]:
    """An orbit's path through the table, and the pattern along it."""
    if statistic.form == SKY_FREE:
        pattern = pattern_without_sky(matched_filter.geometry)
    else:
        pattern = pattern_towards(matched_filter.geometry, point[LATITUDE], point[LONGITUDE])
    return segment_orbits(matched_filter.table, orbit, pattern, statistic.segments), pattern


@kernel
def search_density(model: tuple[Filter, Statistic], point: Floats) -> tuple[float, float]:
    """The statistic (about SNR^2 / 2 for a loud source), and the log of the softened prior."""
    matched_filter, statistic = model
    if not (abs(point[LATITUDE]) <= math.pi / 2 and abs(point[LONGITUDE]) < 1e6):
        return 0.0, -np.inf
    if statistic.form == NORMALISED and not abs(point[COS_VIEWING]) <= 1:
        return 0.0, -np.inf
    orbit = orbit_at(point, matched_filter.epoch, COARSE_STEP)
    outside = overshoot(matched_filter.box, orbit) if len(orbit.nodes) else np.inf
    # Towards zero spin the sidebands merge, and each would count the same noise.
    if not (outside <= _HARD_EDGE**2 and orbit.binary.spin >= matched_filter.box[0, SPIN] / 2):
        return 0.0, -np.inf
    path, pattern = follow(matched_filter, statistic, orbit, point)
    if statistic.form < MAXIMISED:
        value = semicoherent(harmonic_powers(matched_filter, path, pattern, statistic.block))
    else:
        projection, cosine = project(matched_filter, path, pattern), orbit.binary.cos_inclination
        view = (
            view_at(point)
            if statistic.form == NORMALISED
            else best_view(projection, matched_filter.harmonics, cosine)
        )
        match, norm = physical_products(projection, matched_filter.harmonics, cosine, view)
        value = match * abs(match) / (2 * norm) if norm > 0 else 0.0
    return (value, -outside / (2 * SOFT_EDGE**2)) if math.isfinite(value) else (0.0, -np.inf)


def complete(matched_filter: Filter, point: Floats, segments: int = WHOLE) -> Floats:
    """A search point with its best view and distance added."""
    orbit = orbit_at(point, matched_filter.epoch, COARSE_STEP)
    projection = project(
        matched_filter, *follow(matched_filter, Statistic(MAXIMISED, segments=segments), orbit, point)
    )
    cosine = orbit.binary.cos_inclination
    view = best_view(projection, matched_filter.harmonics, cosine)
    match, norm = physical_products(projection, matched_filter.harmonics, cosine, view)
    distance = orbit.binary.mu * matched_filter.table.unit * (norm + 1e-30) / (max(match, 1e-15) * GIGAPARSEC)
    return np.concatenate([point[:SEARCHED], view, [math.log(distance)]])
