"""Fewer samples, where the cadence is far faster than the band needs."""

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
    """Every factor-th sample of the last axis from the first on, after a low-pass filter without delay."""
    from scipy.signal import firwin, resample_poly  # slow to load

    taps = firwin(2 * _REACH * factor + 1, 1 / factor, window=("kaiser", 11))
    return resample_poly(series, 1, factor, axis=-1, window=taps)


def usable_frequency(dt: float, factor: int) -> float:
    """The highest frequency (Hz) that is whole in data of a cadence (s), once they are decimated."""
    return 0.5 / (dt * factor * (_HEADROOM if factor > 1 else 1))
