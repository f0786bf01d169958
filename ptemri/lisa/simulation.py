"""Simulated data: sources in Gaussian noise."""

from collections.abc import Sequence

import numpy as np
import scipy.fft

from ptemri.arrays import Floats
from ptemri.lisa.data import Sampling, TDIData
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise import noise_formula
from ptemri.lisa.signal import tdi_signal
from ptemri.source.harmonics import FULL, Model
from ptemri.source.parameters import Source

_FLAT_BELOW = 1e-5  # Hz; the formula diverges at zero


def draw_noise(rng: np.random.Generator, instrument: Instrument, sampling: Sampling) -> Floats:
    """A and E with the instrument's nominal spectrum."""
    frequency = np.maximum(scipy.fft.rfftfreq(sampling.size, sampling.dt), _FLAT_BELOW)
    colour = np.sqrt(noise_formula(instrument, frequency) / (2 * sampling.dt))
    return scipy.fft.irfft(scipy.fft.rfft(rng.standard_normal((2, sampling.size))) * colour, sampling.size)


def simulate_data(
    sources: Sequence[Source],
    instrument: Instrument,
    sampling: Sampling,
    rng: np.random.Generator | None,
    model: Model = FULL,
) -> TDIData:
    """The sources' signals, with noise unless `rng` is None."""
    channels = np.zeros((2, sampling.size)) if rng is None else draw_noise(rng, instrument, sampling)
    for source in sources:
        channels += tdi_signal(source, instrument, sampling, model)
    return TDIData(channels, sampling.t0, sampling.dt, instrument)
