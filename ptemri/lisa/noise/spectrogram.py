"""Power in time and frequency, as a multiple of the instrument's formula."""

from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from ptemri.arrays import Floats
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise.formula import noise_formula

_FULLEST_SHARE = 0.25  # a segment with less than this of the fullest one's data is left out
_BATCH = 2**16  # samples that are transformed at once, so that they stay in the cache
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
    taper = np.sin(np.pi * (np.arange(length, dtype=np.float32) + 0.5) / length)
    frequency = scipy.fft.rfftfreq(length, data.dt)
    used = slice(max(3, int(np.searchsorted(frequency, band[0]))), int(np.searchsorted(frequency, band[1])))
    energy = np.einsum(
        "st,t->s", sliding_window_view(data.window**2, length)[::step], taper.astype(float) ** 2
    )
    full = np.flatnonzero(energy > _FULLEST_SHARE * energy.max())
    unit = noise_formula(data.instrument, frequency[used]) / (data.dt * UNIT**2)
    power = np.empty((len(unit), len(full)), np.float32)
    segments, batch = sliding_window_view(data.channels, length, axis=1)[:, ::step], -(-_BATCH // length)
    for first in range(0, len(full), batch):
        chosen = full[first : first + batch]
        tapered = (segments[:, chosen] / UNIT).astype(np.float32) * taper
        amplitude = np.abs(scipy.fft.rfft(tapered)[..., used]).astype(float)
        squares = np.einsum("csf,csf->fs", amplitude, amplitude)
        power[:, first : first + batch] = np.minimum(squares / np.outer(unit, energy[chosen]), 1e30)
    return Spectrogram(
        frequency[used], power, energy[full] / (length / 2), (step * full + length / 2) * data.dt
    )
