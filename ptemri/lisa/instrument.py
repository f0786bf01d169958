"""An instrument: where the spacecraft are, and which TDI combination they make."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ptemri.arrays import Complexes, Floats
from ptemri.source.constants import TWO_PI, YEAR

ORBIT_RADIUS = 499.004  # s


@dataclass(frozen=True)
class Instrument:
    """`positions` maps times (s) to barycentric ecliptic positions (s), as [time, spacecraft, axis]."""

    name: str
    arm_length: float  # s
    positions: Callable[[Floats], Floats]

    def transfer(self, frequency: Floats) -> Complexes:
        """W, the factor of the response that is the same for every arm and direction."""
        x = TWO_PI * frequency * self.arm_length
        return 4 * x * np.sin(x) * np.exp(-2j * x)


def _mldc_positions(times: Floats) -> Floats:
    eps = 16.6782 / (2 * math.sqrt(3) * ORBIT_RADIUS)
    a, b = TWO_PI * times[:, None] / YEAR, TWO_PI * np.arange(3) / 3
    cos, sin = np.cos, np.sin
    x = cos(a) + eps / 2 * (cos(2 * a - b) - 3 * cos(b))
    y = sin(a) + eps / 2 * (sin(2 * a - b) - 3 * sin(b))
    x += eps**2 / 8 * (3 * cos(3 * a - 2 * b) - 10 * cos(a) - 5 * cos(a - 2 * b))
    y += eps**2 / 8 * (3 * sin(3 * a - 2 * b) - 10 * sin(a) + 5 * sin(a - 2 * b))
    z = math.sqrt(3) * eps * (eps * (1 + sin(a - b) ** 2) - cos(a - b))
    return ORBIT_RADIUS * np.stack([x, y, z], axis=-1)


MLDC = Instrument("mldc", 16.6782, _mldc_positions)
