"""An instrument: where the spacecraft are, which TDI combination they make, and how noisy they are."""

from dataclasses import dataclass, replace

import numpy as np

from ptemri.arrays import Complexes, Floats
from ptemri.lisa.noise.models import NOISE_MODELS, NoiseModel
from ptemri.lisa.orbits import SIDEREAL_YEAR, AnalyticOrbits, Orbits
from ptemri.source.constants import SPEED_OF_LIGHT, TWO_PI


@dataclass(frozen=True)
class Instrument:
    """`positions` maps times (s) to barycentric ecliptic positions (s), as [time, spacecraft, axis]."""

    name: str
    positions: Orbits
    noise: NoiseModel
    generation: int = 1  # of TDI
    foreground: float = 0.0  # years of observation that have thinned the Galaxy; 0 leaves it out

    @property
    def arm_length(self) -> float:
        """The mean light time along an arm (s)."""
        return self.positions.arm_length

    def delay_gain(self, frequency: Floats) -> Floats:
        """What signal and noise share, less its phase: 1 - D^2, times 1 - D^4 in the second generation."""
        x = TWO_PI * frequency * self.arm_length
        return 4 * np.sin(x) * np.sin(2 * x) if self.generation == 2 else 2 * np.sin(x)

    def transfer(self, frequency: Floats) -> Complexes:
        """W, the factor of the response that is the same for every arm and direction."""
        x = TWO_PI * frequency * self.arm_length
        phase = 1j * np.exp(-4j * x) if self.generation == 2 else np.exp(-2j * x)
        return 2 * x * self.delay_gain(frequency) * phase

    @property
    def null_spacing(self) -> float:
        """W vanishes at every multiple of this frequency (Hz)."""
        return 1 / (2 * self.generation * self.arm_length)


MLDC = Instrument("mldc", AnalyticOrbits(16.6782), NOISE_MODELS["mldc"])
LDC = Instrument("ldc", AnalyticOrbits(2.5e9 / SPEED_OF_LIGHT, SIDEREAL_YEAR, 1), NOISE_MODELS["scirdv1"])
INSTRUMENTS = {each.name: each for each in (MLDC, LDC, replace(LDC, name="ldc-tdi2", generation=2))}
