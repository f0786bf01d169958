"""Noise spectra by formula: one-sided, in fractional frequency squared per Hz, for A and E alike."""

import numpy as np

from ptemri.arrays import Floats
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise.models import galactic_strain
from ptemri.source.constants import TWO_PI


def noise_formula(instrument: Instrument, frequency: Floats) -> Floats:
    """The instrument's nominal spectrum."""
    x, model = TWO_PI * frequency * instrument.arm_length, instrument.noise
    cosine = np.cos(x)
    links = 4 * (1 + cosine + cosine**2) * model.proof_mass(frequency)
    links += (2 + cosine) * model.optical(frequency)
    if instrument.foreground:
        links += 3 / 4 * x**2 * galactic_strain(frequency, instrument.foreground)
    return 4 / 3 * np.abs(instrument.delay_factor(frequency)) ** 2 * links
