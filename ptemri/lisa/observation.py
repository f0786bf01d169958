"""Data made ready for filtering: windowed, with a noise spectrum."""

from dataclasses import dataclass

import numpy as np

from ptemri.arrays import Floats
from ptemri.lisa.data import Sampling, TDIData
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.spectrum import Spectrum, estimate_spectrum, nominal_spectrum

LOWEST_FREQUENCY = 5e-5  # Hz
USABLE_NYQUIST = 0.8  # above this share of the Nyquist frequency, anti-alias filters bite
_TAPER = 30000.0  # s; long enough to keep the red noise below the band from leaking in


@dataclass(frozen=True)
class Observation:
    """`channels` (A and E) are already multiplied by `window`, and so must every template be."""

    channels: Floats
    window: Floats
    sampling: Sampling
    instrument: Instrument
    spectrum: Spectrum


def observe(data: TDIData, highest_frequency: float, *, estimate_noise: bool = True) -> Observation:
    """Prepare data for a search up to a frequency (Hz)."""
    size = data.sampling.size
    from_edge = np.minimum(np.arange(size), np.arange(size)[::-1]) * data.dt
    window = np.sin(np.pi / 2 * np.minimum(from_edge / _TAPER, 1)) ** 2
    channels = data.channels * window
    band = (LOWEST_FREQUENCY, min(highest_frequency, USABLE_NYQUIST / (2 * data.dt)))
    if estimate_noise:
        spectrum = estimate_spectrum(channels, window, data.dt, data.instrument, band)
    else:
        spectrum = nominal_spectrum(data.instrument, band)
    return Observation(channels, window, data.sampling, data.instrument, spectrum)
