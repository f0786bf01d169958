"""Glitches: short bursts that stand out in some octave of the whitened data."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.fft

from ptemri.arrays import Floats, Integers
from ptemri.lisa.gaps import gap_window, runs
from ptemri.lisa.spectrogram import Windowed, local_median
from ptemri.lisa.spectrum import Spectrum

_THRESHOLD = 15.0  # times the median power; Gaussian noise gets there in 3e-10 of the tiles
_NEIGHBOURS = 256  # tiles that set the local level, so that a long signal never counts as a glitch
_RINGING = 40  # tiles over which the whitening filter echoes a loud glitch
_PASSES = 8


class Burst(NamedTuple):
    """A loud tile. Its place and width are in samples."""

    loudness: float
    place: float
    width: float


def gate_glitches(data: Windowed, spectrum: Spectrum, band: tuple[float, float]) -> tuple[Windowed, Integers]:
    """The data with a tapered gap over each glitch, and those gaps as rows of (start, stop)."""
    size, gated = len(data.window), data
    flagged = np.zeros(size, bool)
    # Each pass gates only the peaks, whose echoes then vanish by themselves.
    for _ in range(_PASSES):
        bursts = _peaks(list(_bursts(gated, spectrum, band)))
        if not bursts:
            break
        for _, place, width in bursts:
            flagged[max(int(place - width), 0) : int(place + width) + 2] = True
        gate = gap_window(size, runs(flagged), data.dt)
        gated = data._replace(channels=data.channels * gate, window=data.window * gate)
    return gated, runs(flagged)


def _bursts(data: Windowed, spectrum: Spectrum, band: tuple[float, float]) -> Iterator[Burst]:
    size = len(data.window)
    length = scipy.fft.next_fast_len(size, real=True)
    frequency = scipy.fft.rfftfreq(length, data.dt)
    frequency = frequency[: np.searchsorted(frequency, band[1])]
    whitened = scipy.fft.rfft(data.channels, length)[:, : len(frequency)]
    whitened = (whitened * np.sqrt(spectrum.weight(frequency) / length)).astype(np.complex64)
    top = len(frequency)
    while top >= _NEIGHBOURS and frequency[top - 1] > 2 * band[0]:
        power = _tile_power(whitened[:, top // 4 : top])
        width, top = length / len(power), top // 2
        open_tiles = data.window[np.minimum((np.arange(len(power)) * width).astype(int), size - 1)] > 0.5
        level = np.median(power[open_tiles][:: 1 + len(power) // 2**16]) if open_tiles.any() else 0
        if level == 0 or power.max() < _THRESHOLD * level:
            continue
        loudness = power / np.maximum(local_median(power, _NEIGHBOURS), level)
        for start, stop in runs(loudness > _THRESHOLD):
            peak = start + int(np.argmax(power[start:stop]))
            core = start + np.flatnonzero(power[start:stop] > 0.1 * power[peak])
            if core[0] * width < size:
                yield Burst(power[peak] / level, core.mean() * width, (np.ptp(core) / 2 + 1) * width)


def _tile_power(coefficients: np.ndarray) -> Floats:
    count = coefficients.shape[1]
    taper = np.sin(np.pi * (np.arange(count, dtype=np.float32) + 0.5) / count)
    series = scipy.fft.ifft(coefficients * taper, scipy.fft.next_fast_len(count), norm="ortho")
    return (np.abs(series).astype(float) ** 2).sum(axis=0)


def _peaks(bursts: list[Burst]) -> list[Burst]:
    """The bursts that cannot be another view, or the echo, of a louder one."""
    bursts = sorted(bursts, reverse=True)[:5000]
    loudness, place, width = np.array(bursts).reshape(-1, 3).T
    peaks = []
    for i, burst in enumerate(bursts):
        distance = np.abs(place[:i] - burst.place) / np.maximum(width[:i], burst.width)
        if not ((distance < 2) | ((distance < _RINGING) & (loudness[:i] > 30 * burst.loudness))).any():
            peaks.append(burst)
    return peaks
