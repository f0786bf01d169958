"""Gaps: the shortest are bridged, and the rest go into a smooth window."""

import numpy as np
import scipy.fft
from scipy.linalg import solveh_banded

from ptemri.arrays import Booleans, Floats, Integers
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise.formula import noise_formula

EDGE_TAPER = 30000.0  # s; long enough to keep the red noise below the band from leaking in
GAP_TAPER = 6000.0  # s
LONGEST_BRIDGE = 4  # samples
_TAPERED_SHARE = 0.2  # of the data, at most
_WHITENER_TAPS = 32


def runs(flags: Booleans) -> Integers:
    """Rows of (start, stop) for each run of True."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _rise(samples: int) -> Floats:
    return np.sin(np.pi / 2 * np.arange(1, samples + 1) / (samples + 1)) ** 2


def gap_window(size: int, gaps: Integers, dt: float) -> Floats:
    """Zero in each (start, stop), rising smoothly to one; more steeply where gaps are many."""
    window = np.ones(size)
    rise = _rise(int(min(GAP_TAPER / dt, _TAPERED_SHARE * size / (2 * max(len(gaps), 1)))))
    for start, stop in gaps:
        window[start:stop] = 0
        before, after = window[:start][::-1][: len(rise)], window[stop : stop + len(rise)]
        before *= rise[: len(before)]
        after *= rise[: len(after)]
    return window


def taper_ends(window: Floats, dt: float) -> None:
    """Bring a window down to zero at both ends."""
    rise = _rise(int(min(EDGE_TAPER / dt, _TAPERED_SHARE * len(window) / 2)))
    window[: len(rise)] *= rise
    window[::-1][: len(rise)] *= rise


def bridge(channels: Floats, gaps: Integers, dt: float, instrument: Instrument) -> None:
    """Fill gaps, which hold zero, with the values that make the whitened data smallest.

    A taper around each dropped sample would cost far more data, and a bare zero would spill the loud
    high-frequency noise over the whole band.
    """
    frequency = np.maximum(scipy.fft.rfftfreq(4 * _WHITENER_TAPS, dt), 1 / (_WHITENER_TAPS * dt))
    spectrum = noise_formula(instrument, frequency)
    spectrum += 1e-2 * np.maximum.accumulate(spectrum)  # fills the nulls
    taps = np.roll(scipy.fft.irfft(np.sqrt(spectrum.min() / spectrum)), _WHITENER_TAPS // 2)
    taps = taps[: _WHITENER_TAPS + 1] * np.hanning(_WHITENER_TAPS + 1)
    precision = np.convolve(taps, taps)

    missing = np.concatenate([np.arange(start, stop) for start, stop in gaps])
    offsets = range(min(_WHITENER_TAPS + 1, len(missing)))
    lags = (missing[k:] - missing[: len(missing) - k] for k in offsets)
    by_lag = np.append(precision[_WHITENER_TAPS:], 0)
    bands = np.zeros((len(offsets), len(missing)))
    for k, lag in enumerate(lags):
        bands[k, : len(lag)] = by_lag[np.minimum(lag, _WHITENER_TAPS + 1)]
    pull = np.array([np.convolve(channel, precision, "same")[missing] for channel in channels])
    channels[:, missing] = -solveh_banded(bands, pull.T, lower=True).T
