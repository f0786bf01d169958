"""Noise of the test masses, of the optical metrology and of the Galaxy: one-sided spectra per Hz."""

from dataclasses import dataclass

import numpy as np

from ptemri.arrays import Floats
from ptemri.source.constants import SPEED_OF_LIGHT, TWO_PI


@dataclass(frozen=True)
class NoiseModel:
    """Levels and corner frequencies (Hz) of one link's noise."""

    name: str
    displacement: float  # m/sqrt(Hz)
    acceleration: float  # m/s^2/sqrt(Hz)
    acceleration_corners: tuple[float, float] = (4e-4, 8e-3)
    displacement_corner: float = 2e-3

    def proof_mass(self, frequency: Floats) -> Floats:
        """S_pm, in fractional frequency."""
        low, high = self.acceleration_corners
        shape = (1 + (low / frequency) ** 2) * (1 + (frequency / high) ** 4)
        return shape * (self.acceleration / (TWO_PI * frequency * SPEED_OF_LIGHT)) ** 2

    def optical(self, frequency: Floats) -> Floats:
        """S_op, in fractional frequency."""
        shape = 1 + (self.displacement_corner / frequency) ** 4
        return shape * (self.displacement * TWO_PI * frequency / SPEED_OF_LIGHT) ** 2


# The MLDC states S_op = 1.8e-37 f^2 and S_pm = 2.5e-48 / f^2 directly.
_MLDC_LEVELS = (1.8e-37**0.5 * SPEED_OF_LIGHT / TWO_PI, 2.5e-48**0.5 * SPEED_OF_LIGHT * TWO_PI)
NOISE_MODELS = {
    model.name: model
    for model in (
        NoiseModel("mldc", *_MLDC_LEVELS, (1e-4, np.inf), 0.0),
        NoiseModel("scirdv1", 15e-12, 3e-15),
        NoiseModel("sangria", 7.9e-12, 2.4e-15),
    )
}


def galactic_strain(frequency: Floats, years: float) -> Floats:
    """The strain spectrum of the binaries that stay unresolved after some years of observation.

    The fit is the LISA Data Challenge's, for six links and subtraction above SNR 7.
    """
    fall, knee = 10**-2.70408439 * years**-0.223499956, 10**-2.37822436 * years**-0.360976122
    cutoff = (1 + np.tanh((knee - frequency) / 4.81078093e-4)) / 2
    return 1.28265531e-44 * frequency ** (-7 / 3) * np.exp(-((frequency / fall) ** 1.629667)) * cutoff
