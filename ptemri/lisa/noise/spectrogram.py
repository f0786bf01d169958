"""Power in time and frequency, as a multiple of the instrument's formula."""

from typing import NamedTuple

import numpy as np
import scipy.fft

from ptemri.arrays import Floats
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise.formula import noise_formula

_FULLEST_SHARE = 0.25  # a segment with less than this of the fullest one's data is left out
UNIT = 1e-21  # of the channels; brings them within reach of float32


class Windowed(NamedTuple):
    """A and E, already multiplied by the window."""

    channels: Floats
    window: Floats
    dt: float
    instrument: Instrument


class Spectrogram(NamedTuple):
    """In noise that follows the formula, `power` is the mean of two unit exponential variates."""

    frequency: Floats
    power: Floats  # [frequency, segment]
    coverage: Floats  # the share of each segment that the window lets through
    times: Floats  # of their centres, in s from the first sample


def spectrogram(data: Windowed, length: int, step: int, band: tuple[float, float]) -> Spectrogram:
    """Sine-tapered segments of `length` samples, `step` apart, within a band (Hz)."""
    taper = np.sin(np.pi * (np.arange(length) + 0.5) / length)
    frequency = scipy.fft.rfftfreq(length, data.dt)
    used = slice(max(3, int(np.searchsorted(frequency, band[0]))), int(np.searchsorted(frequency, band[1])))
    starts = np.arange(0, len(data.window) - length + 1, step)
    energy = np.array([data.window[start : start + length] ** 2 @ taper**2 for start in starts])
    full = energy > _FULLEST_SHARE * energy.max()
    unit = noise_formula(data.instrument, frequency[used]) / (data.dt * UNIT**2)
    power = np.empty((full.sum(), len(unit)), np.float32)
    for row, start, weight in zip(power, starts[full], energy[full], strict=True):
        segment = (data.channels[:, start : start + length] * (taper / UNIT)).astype(np.float32)
        amplitude = np.abs(scipy.fft.rfft(segment)[:, used]).astype(float)
        row[:] = np.minimum((amplitude**2).sum(axis=0) / (weight * unit), 1e30)
    centres = (starts[full] + length / 2) * data.dt
    return Spectrogram(frequency[used], np.ascontiguousarray(power.T), energy[full] / (length / 2), centres)
