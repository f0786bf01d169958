"""Noise spectra by formula: one-sided, in fractional frequency squared per Hz, for A and E alike."""

import numpy as np

from ptemri.arrays import Floats
from ptemri.lisa.instrument import Instrument
from ptemri.source.constants import TWO_PI


def noise_formula(instrument: Instrument, frequency: Floats) -> Floats:
    """The instrument's nominal spectrum."""
    x = TWO_PI * frequency * instrument.arm_length
    proof_mass = 2.5e-48 * (1 + (1e-4 / frequency) ** 2) / frequency**2
    optical = 1.8e-37 * frequency**2
    bracket = 2 * (3 + 2 * np.cos(x) + np.cos(2 * x)) * proof_mass + (2 + np.cos(x)) * optical
    return 16 / 3 * np.sin(x) ** 2 * bracket
