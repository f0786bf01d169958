"""The prior: uniform in the parameters at plunge, isotropic in directions, and uniform in log distance."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from ptemri.arrays import Booleans, Floats
from ptemri.errors import InputError
from ptemri.random_streams import survey_stream
from ptemri.source.constants import TWO_PI
from ptemri.source.coordinates import (
    ALL,
    INTRINSIC,
    LATITUDE,
    LOG_DISTANCE,
    LONGITUDE,
    RADIAL_PHASE,
    SEARCHED,
    Space,
    from_unit,
    point_from_plunge,
)
from ptemri.source.model import Model
from ptemri.source.parameters import Emri
from ptemri.source.registry import model_named

Range = tuple[float, float]
PLUNGE_KEYS = ("mass", "mu", "spin", "plunge_eccentricity", "plunge_time", "cos_inclination")
_SHARE_DRAWS = 8192  # give the logarithm of a share of a half to 0.01


@dataclass(frozen=True)
class Prior:
    """Ranges, in the units of the configuration. Two equal bounds fix a parameter."""

    mass: Range
    mu: Range = (9.5, 10.5)
    spin: Range = (0.5, 0.7)
    plunge_eccentricity: Range = (0.15, 0.25)
    plunge_time: Range = (2**21 * 15.0, 2**22 * 15.0)
    cos_inclination: Range = (-1.0, 1.0)
    distance: Range = (0.001, 1000.0)
    latitude: Range = (-math.pi / 2, math.pi / 2)
    longitude: Range = (0.0, TWO_PI)
    log_masses: bool = False
    model: Model = field(default_factory=model_named)

    def mass_bands(self, windows: Sequence[Range] = ()) -> list["Prior"]:
        """The mass range, or some windows in it, cut into bands that one table can serve; heaviest first."""
        bands = []
        for low, high in sorted(windows or [self.mass], reverse=True):
            count = max(math.ceil(math.log(high / low, self.model.tuning.widest_band)), 1)
            edges = np.geomspace(high, low, count + 1).tolist()
            bands += [replace(self, mass=(lighter, heavier)) for heavier, lighter in pairwise(edges)]
        return bands

    @property
    def box(self) -> Floats:
        """Rows of lower and upper bounds, in the order of `plunge_parameters`."""
        return np.clip(
            np.array([getattr(self, key) for key in PLUNGE_KEYS], float).T, *self.model.limits
        ).copy()

    @property
    def free(self) -> Booleans:
        """Which coordinates of a full point vary: the others are idle, or follow from the prior."""
        free, (low, high) = np.ones(ALL, bool), self.box
        free[np.array(self.model.coordinates_of_parameters)[low == high]] = False
        free[RADIAL_PHASE:LOG_DISTANCE] = self.model.phases_used
        free[[LATITUDE, LONGITUDE, LOG_DISTANCE]] = (
            np.ptp([self.latitude, self.longitude, self.distance], 1) > 0
        )
        return free

    def space(self, start: float, end: float) -> Space:
        """The coordinates over some data (s). They hold late in the time when every source still shines."""
        box, limits = self.box, self.model.limits
        fixed = (box[0] == box[1]) & (limits[0] < limits[1])
        return Space(
            physics=self.model.physics,
            start=float(start),
            reference=float(start + 0.75 * (min(self.plunge_time[0], end) - start)),
            end=float(end),
            box=box,
            limits=limits,
            sky=np.array([self.latitude, self.longitude], float).T.copy(),
            log_masses=self.log_masses,
            dependent=np.where(fixed, self.model.coordinates_of_parameters, -1),
        )

    def draw_points(self, rng: np.random.Generator, space: Space, count: int) -> Floats:
        """Search points, less any whose orbit the model cannot follow."""
        uniform = rng.random((count, SEARCHED))
        intrinsic = [point_from_plunge(space, from_unit(space, place)) for place in uniform]
        points = np.hstack(
            [np.reshape(intrinsic, (count, INTRINSIC)), sky_positions(space, uniform[:, INTRINSIC:])]
        )
        return points[np.isfinite(points).all(axis=1)]

    def share_followed(self, space: Space) -> float:
        """The share of the prior whose orbits the model can follow. An evidence is divided by it."""
        return len(self.draw_points(survey_stream(), space, _SHARE_DRAWS)) / _SHARE_DRAWS

    def draw_full_points(self, rng: np.random.Generator, space: Space, count: int) -> Floats:
        """Full points, less any whose orbit the model cannot follow."""
        points = self.draw_points(rng, space, count)
        low = [-1, 0, 0, 0, 0, math.log(self.distance[0])]
        high = [1, TWO_PI, *(TWO_PI * np.array(self.model.phases_used)), math.log(self.distance[1])]
        return np.hstack([points, rng.uniform(low, high, (len(points), len(low)))])

    def log_density(self, values: Mapping[str, Floats]) -> Floats:
        """Up to a constant, in a source's parameters with those at plunge in place of its initial orbit."""
        kind = self.model.source_type
        factors = [1 / values[kind.distance_name]] if np.ptp(self.distance) else []
        for name, bounds in zip(kind.headline, (self.mass, self.mu), strict=False):
            factors += [1 / values[name]] if self.log_masses and np.ptp(bounds) else []
        angles = [values[name] for name in self.model.polar_angles]
        factors += [np.sin(angle) for angle in angles if np.ptp(angle)]
        factors += [np.cos(kind.sky_of(values)[0])] if np.ptp(self.latitude) else []
        return sum(map(np.log, factors), np.zeros(np.shape(values[kind.distance_name])))

    def draw_source(self, rng: np.random.Generator) -> Emri:
        """One source."""
        space = self.space(0.0, math.inf)
        points = self.draw_full_points(rng, space, 32)
        if not len(points):
            raise InputError(
                f"{self.model.title} cannot follow the orbits in this prior back to t = 0"
                + self.model.left_out
            )
        return self.model.source_at(points[0], space)


def sky_positions(space: Space, uniform: Floats) -> Floats:
    """Rows of latitude and longitude from the prior, for rows of two uniform numbers."""
    low, high = space.sky
    sine = math.sin(low[0]) + uniform[:, 0] * (math.sin(high[0]) - math.sin(low[0]))
    return np.clip(np.column_stack([np.arcsin(sine), low[1] + uniform[:, 1] * (high[1] - low[1])]), low, high)
