"""Noise spectra by formula: one-sided, in fractional frequency squared per Hz, for A and E alike."""

import numpy as np

from ptemri.arrays import Floats
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise.models import galactic_strain
from ptemri.source.constants import TWO_PI


def noise_formula(instrument: Instrument, frequency: Floats) -> Floats:
    """The instrument's nominal spectrum, by the formula of the LISA data challenges.

    With x = 2 pi f L, it is 16/3 sin^2 x [2 (3 + 2 cos x + cos 2x) S_pm + (2 + cos x) S_op + 3/4 x^2 S_gal],
    times 4 sin^2 2x in the second generation.
    """
    x, model = TWO_PI * frequency * instrument.arm_length, instrument.noise
    cosine = np.cos(x)
    links = 4 * (1 + cosine + cosine**2) * model.proof_mass(frequency)
    links += (2 + cosine) * model.optical(frequency)
    if instrument.foreground:
        links += 3 / 4 * x**2 * galactic_strain(frequency, instrument.foreground)
    return 4 / 3 * instrument.delay_gain(frequency) ** 2 * links


def formula_without_nulls(instrument: Instrument, frequency: Floats) -> Floats:
    """The same at rising frequencies, but with a floor, so that data can be divided by it."""
    spectrum = noise_formula(instrument, frequency)
    beyond_first_peak = frequency > instrument.null_spacing / 2
    return spectrum + 1e-2 * np.maximum.accumulate(spectrum * beyond_first_peak)
