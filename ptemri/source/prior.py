"""The prior: uniform in the parameters at plunge, isotropic in directions, and uniform in log distance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import kernel
from ptemri.errors import InputError
from ptemri.source.constants import SOLAR_MASS, TWO_PI
from ptemri.source.coordinates import (
    ECCENTRICITY,
    INTRINSIC,
    NU,
    NU_DOT,
    SEARCHED,
    Epoch,
    binary_at,
    intrinsic_point,
    orbit_from_plunge,
    plunge_parameters,
    source_at,
)
from ptemri.source.orbit import COARSE_STEP, Orbit, integrate
from ptemri.source.parameters import Source

Range = tuple[float, float]
_WIDEST_BAND = 1.6  # the ratio of its masses
_NUDGE = 1e-6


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

    def mass_bands(self, windows: Sequence[Range] = ()) -> list["Prior"]:
        """The mass range, or some windows in it, cut into bands that one table can serve; heaviest first."""
        mass_bands = []
        for low, high in sorted(windows or [self.mass], reverse=True):
            edges = np.geomspace(high, low, math.ceil(math.log(high / low, _WIDEST_BAND)) + 1).tolist()
            mass_bands += [replace(self, mass=(lighter, heavier)) for heavier, lighter in pairwise(edges)]
        return mass_bands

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
    points, parameters = np.empty_like(uniform), np.empty(INTRINSIC)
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
    """The squared distance outside the prior, in its widths. No edge is soft past a spin of 0 or 1."""
    if not 0 <= orbit.binary.spin <= 1:
        return np.inf
    parameters, total = plunge_parameters(orbit), 0.0
    for j in range(INTRINSIC):
        beyond = max(box[0, j] - parameters[j], parameters[j] - box[1, j], 0.0)
        total += (beyond / (box[1, j] - box[0, j])) ** 2
    return total


@kernel
def log_volume(point: Floats, orbit: Orbit, epoch: Epoch) -> float:
    """ln |d(parameters at plunge) / d(frequency coordinates)|, the Jacobian of the prior."""
    binary, v = binary_at(point)
    nu, e = point[NU], point[ECCENTRICITY]
    # At fixed nu, e and inclination the masses and spin follow one after another, so this part is triangular.
    u = v * v / (1 - e * e)
    by_mass = 2 * nu * u * (1 + u * (26 - 15 * e * e) / 2) / binary.mass
    by_spin, by_mu = 2 * nu * u * math.sqrt(u), point[NU_DOT] / binary.mu
    # The rest is the flow from the reference time to the plunge.
    smaller = integrate(binary, epoch.reference, v * (1 - _NUDGE), e, epoch.reference, COARSE_STEP)
    rounder = integrate(binary, epoch.reference, v, e + _NUDGE, epoch.reference, COARSE_STEP)
    time, final = orbit.plunge_time, orbit.plunge_eccentricity
    area = (smaller.plunge_time - time) * (rounder.plunge_eccentricity - final)
    area -= (rounder.plunge_time - time) * (smaller.plunge_eccentricity - final)
    return math.log(abs(area) / (3 * nu * _NUDGE**2 * by_mass * by_spin * by_mu * SOLAR_MASS**2))
