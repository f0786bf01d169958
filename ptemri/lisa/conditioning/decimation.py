"""Fewer samples, where the cadence is far faster than the band needs."""

import numpy as np

from ptemri.arrays import Floats

_HEADROOM = 1.25  # the new Nyquist frequency over the top of the band
_REACH = 18  # new samples on each side; the filter is flat to 1e-5, and aliases fall above the band
_FEWEST = 4096  # samples to keep


def decimation_factor(size: int, dt: float, highest_frequency: float) -> int:
    """The largest power of two that keeps the band."""
    factor = 1
    while 4 * factor * dt * highest_frequency * _HEADROOM <= 1 and size >= 2 * factor * _FEWEST:
        factor *= 2
    return factor


def decimate(series: Floats, factor: int) -> Floats:
    """Every factor-th sample from the first on, after a low-pass filter without delay."""
    lag = np.arange(-_REACH * factor, (_REACH + 1) * factor)
    taps = np.sinc(lag / factor) * np.pad(np.kaiser(2 * _REACH * factor + 1, 11), (0, factor - 1))
    taps /= taps.sum()
    padded = np.pad(series, (_REACH * factor, _REACH * factor + -len(series) % factor))
    return sum(np.correlate(padded[i::factor], taps[i::factor], "valid") for i in range(factor))  # type: ignore[return-value]
