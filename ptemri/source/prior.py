"""The prior: uniform in the parameters at plunge, isotropic in directions, and uniform in log distance."""

import math
from dataclasses import dataclass

import numpy as np

from ptemri.arrays import Floats
from ptemri.errors import InputError
from ptemri.jit import kernel
from ptemri.source.constants import TWO_PI
from ptemri.source.coordinates import (
    INTRINSIC,
    SEARCHED,
    Epoch,
    intrinsic_point,
    orbit_from_plunge,
    plunge_parameters,
    source_at,
)
from ptemri.source.orbit import COARSE_STEP, Orbit
from ptemri.source.parameters import Source

Range = tuple[float, float]


@dataclass(frozen=True)
class Prior:
    """Ranges, in the units of Source. The plunge time is in seconds of barycentre time."""

    mass: Range
    mu: Range = (9.5, 10.5)
    spin: Range = (0.5, 0.7)
    plunge_eccentricity: Range = (0.15, 0.25)
    plunge_time: Range = (2**21 * 15.0, 2**22 * 15.0)
    cos_inclination: Range = (-1.0, 1.0)
    distance: Range = (0.001, 1000.0)

    @property
    def box(self) -> Floats:
        """Rows of lower and upper bounds, in the order of `plunge_parameters`."""
        ranges = (
            self.mass,
            self.mu,
            self.spin,
            self.plunge_eccentricity,
            self.plunge_time,
            self.cos_inclination,
        )
        return np.array(ranges, float).T.copy()

    def epoch(self, start: float, end: float) -> Epoch:
        """Put the reference time late in the stretch of the data where every source still shines."""
        return Epoch(float(start), float(start + 0.75 * (min(self.plunge_time[0], end) - start)))

    def draw_points(self, rng: np.random.Generator, epoch: Epoch, count: int) -> Floats:
        """Search points, less any whose orbit the analytic kludge cannot follow."""
        points = _search_points(self.box, epoch, rng.random((count, SEARCHED)))
        return points[np.isfinite(points).all(axis=1)]

    def draw_full_points(self, rng: np.random.Generator, epoch: Epoch, count: int) -> Floats:
        """Full points, less any whose orbit the analytic kludge cannot follow."""
        points = self.draw_points(rng, epoch, count)
        low = [-1, 0, 0, 0, 0, math.log(self.distance[0])]
        high = [1, TWO_PI, TWO_PI, TWO_PI, TWO_PI, math.log(self.distance[1])]
        return np.hstack([points, rng.uniform(low, high, (len(points), len(low)))])

    def draw_source(self, rng: np.random.Generator) -> Source:
        """One source."""
        epoch = Epoch(0.0, 0.75 * self.plunge_time[0])
        points = self.draw_full_points(rng, epoch, 32)
        if not len(points):
            raise InputError("the analytic kludge cannot follow the orbits in this prior back to t = 0")
        return source_at(points[0], epoch)


@kernel
def _search_points(box: Floats, epoch: Epoch, uniform: Floats) -> Floats:
    points = np.empty_like(uniform)
    parameters = np.empty(INTRINSIC)
    for i in range(len(uniform)):
        for j in range(INTRINSIC):
            parameters[j] = box[0, j] + uniform[i, j] * (box[1, j] - box[0, j])
        point = intrinsic_point(orbit_from_plunge(parameters, epoch.start, COARSE_STEP), epoch.reference)
        for j in range(INTRINSIC):
            points[i, j] = point[j]
        points[i, INTRINSIC] = math.asin(2 * uniform[i, INTRINSIC] - 1)
        points[i, INTRINSIC + 1] = TWO_PI * uniform[i, INTRINSIC + 1]
    return points


@kernel
def overshoot(box: Floats, orbit: Orbit) -> float:
    """The squared distance outside the prior, in units of its widths."""
    parameters, total = plunge_parameters(orbit), 0.0
    for j in range(INTRINSIC):
        beyond = max(box[0, j] - parameters[j], parameters[j] - box[1, j], 0.0)
        total += (beyond / (box[1, j] - box[0, j])) ** 2
    return total
