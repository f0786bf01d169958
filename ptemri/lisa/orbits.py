"""Orbits map times (s) to the spacecraft's ecliptic positions (s), as [time, spacecraft, axis]."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ptemri.arrays import Floats
from ptemri.errors import InputError
from ptemri.source.constants import TWO_PI, YEAR

ORBIT_RADIUS = 499.004  # s
SIDEREAL_YEAR = 31558149.7635456  # s
# The response is interpolated over hours in a template, and over weeks in the fast likelihoods.
_MOST_TURNS = 4.0  # of an arm in a year; LISA's make about one


@dataclass(frozen=True)
class AnalyticOrbits:
    """The cartwheeling triangle, to first or second order in the orbits' eccentricity.

    At t = 0 its centre is at ecliptic longitude `position`, and it is turned by `rotation` (both rad).
    """

    arm_length: float  # s
    year: float = YEAR
    order: int = 2
    position: float = 0.0
    rotation: float = 0.0

    def __call__(self, times: Floats) -> Floats:
        eps = self.arm_length / (2 * math.sqrt(3) * ORBIT_RADIUS)
        a = TWO_PI * times[:, None] / self.year + self.position
        b = TWO_PI * np.arange(3) / 3 + self.rotation
        cos, sin = np.cos, np.sin
        x = cos(a) + eps / 2 * (cos(2 * a - b) - 3 * cos(b))
        y = sin(a) + eps / 2 * (sin(2 * a - b) - 3 * sin(b))
        z = -math.sqrt(3) * eps * cos(a - b)
        if self.order > 1:
            x += eps**2 / 8 * (3 * cos(3 * a - 2 * b) - 10 * cos(a) - 5 * cos(a - 2 * b))
            y += eps**2 / 8 * (3 * sin(3 * a - 2 * b) - 10 * sin(a) + 5 * sin(a - 2 * b))
            z += math.sqrt(3) * eps**2 * (1 + sin(a - b) ** 2)
        return ORBIT_RADIUS * np.stack([x, y, z], axis=-1)


@dataclass(frozen=True, eq=False)
class TabulatedOrbits:
    """Positions at increasing times, joined by cubic splines."""

    times: Floats
    positions: Floats

    @cached_property
    def _spline(self) -> Callable[[Floats], Floats]:
        from scipy.interpolate import CubicSpline  # slow to load

        return CubicSpline(self.times, self.positions)

    @property
    def arm_length(self) -> float:
        """The mean over arms and times (s)."""
        return float(np.linalg.norm(self.positions - np.roll(self.positions, 1, axis=1), axis=-1).mean())

    def __call__(self, times: Floats) -> Floats:
        # A cubic runs away beyond the table, where only padding is ever evaluated.
        margin = max(self.times[1] - self.times[0], YEAR / 50)
        return self._spline(np.clip(times, self.times[0] - margin, self.times[-1] + margin))


Orbits = AnalyticOrbits | TabulatedOrbits


def counted_from(orbits: Orbits, origin: float) -> Orbits:
    """The same motion on a clock that reads zero at `origin` (s)."""
    if isinstance(orbits, TabulatedOrbits):
        return TabulatedOrbits(orbits.times - origin, orbits.positions)
    position = orbits.position + TWO_PI * origin / orbits.year
    return AnalyticOrbits(orbits.arm_length, orbits.year, orbits.order, position, orbits.rotation)


def check_turning(orbits: Orbits, start: float, end: float) -> None:
    """Refuse arms that turn too fast for the response, at some time between two (s)."""
    times, step = np.linspace(start, end, 256), 600.0
    positions = np.array([orbits(times), orbits(times + step)])
    arms = positions - np.roll(positions, 1, axis=2)
    before, after = arms / np.linalg.norm(arms, axis=-1, keepdims=True)
    turns = np.linalg.norm(after - before, axis=-1).max() / (TWO_PI * step) * YEAR
    if turns > _MOST_TURNS:
        raise InputError(
            f"the orbits turn an arm once in {YEAR / turns / 86400:.3g} days, and ptemri's response holds "
            f"only for arms that take {YEAR / _MOST_TURNS / 86400:.0f} days or more, as LISA's do"
        )
