"""Measure the weight of every time, frequency and channel: a smooth spectrum, bursts, and slow changes."""

from typing import NamedTuple

import numpy as np
import scipy.fft

from ptemri.lisa.noise.bursts import burst_variation
from ptemri.lisa.noise.changes import slow_variation
from ptemri.lisa.noise.estimate import Levels, estimate_spectrum, measure_levels
from ptemri.lisa.noise.formula import formula_without_nulls
from ptemri.lisa.noise.spectrogram import Windowed
from ptemri.lisa.noise.spectrum import LOWEST_FREQUENCY, Spectrum
from ptemri.lisa.noise.transform import VaryingTransform
from ptemri.lisa.noise.variation import Variation


class Weighting(NamedTuple):
    """What was measured in some data."""

    spectrum: Spectrum
    levels: Levels  # of the noise once it is evened out
    bursts: Variation | None  # their part of the variation


def measure_weighting(data: Windowed, nominal: Spectrum, *, estimate: bool = True) -> Weighting:
    """Within the band of a nominal spectrum, and clear of its lines.

    Without `estimate` the noise is taken to follow that spectrum, but for its bursts.
    """
    levels = measure_levels(data, nominal)
    spectrum = estimate_spectrum(levels, nominal) if estimate else nominal
    # Bursts come first, or each would cost a whole day.
    variation = bursts = burst_variation(data, spectrum)
    even = _evened(data, bursts)
    if estimate and (slow := slow_variation(even, spectrum)):
        variation, even = slow.combined(bursts) if bursts else slow, _evened(even, slow)
    if variation:
        levels = measure_levels(even, nominal)
        spectrum = estimate_spectrum(levels, nominal) if estimate else nominal
    return Weighting(spectrum._replace(variation=variation), levels, bursts)


def _evened(data: Windowed, variation: Variation | None) -> Windowed:
    """The data after a gain, which acts on them whitened."""
    if variation is None:
        return data
    length = scipy.fft.next_fast_len(size := len(data.window), real=True)
    frequency = np.maximum(scipy.fft.rfftfreq(length, data.dt), LOWEST_FREQUENCY)
    colour = np.sqrt(formula_without_nulls(data.instrument, frequency))
    white = VaryingTransform(variation, data.dt, length).apply(scipy.fft.rfft(data.channels, length) / colour)
    return data._replace(channels=scipy.fft.irfft(white * colour, length)[:, :size])
