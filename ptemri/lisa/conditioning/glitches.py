"""Glitches: short bursts that stand out in some octave of the whitened data."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.ndimage import maximum_filter1d

from ptemri.arrays import Floats, Integers
from ptemri.lisa.conditioning.drift import remove_drift
from ptemri.lisa.conditioning.gaps import gap_window, runs
from ptemri.lisa.noise.spectrogram import UNIT, Windowed
from ptemri.lisa.noise.spectrum import Spectrum

_THRESHOLD = 15.0  # times the median power; Gaussian noise gets there in 3e-10 of the tiles
_NEIGHBOURS = 256  # tiles that set the local level, so that a long signal never counts as a glitch
_RINGING = 40  # tiles over which the whitening filter echoes a loud glitch
_QUARTILE = 1.604  # of noise, over its median
_SPILL = 0.3
_PASSES = 8


class Burst(NamedTuple):
    """A loud tile. Its place and width are in samples."""

    loudness: float
    place: float
    width: float


def gate_glitches(data: Windowed, spectrum: Spectrum, band: tuple[float, float]) -> tuple[Windowed, Integers]:
    """The data with a tapered gap over each glitch, and those gaps as rows of (start, stop)."""
    size, gated = len(data.window), data
    length, flagged = scipy.fft.next_fast_len(size, real=True), np.zeros(size, bool)
    octaves = list(_octaves(data, length, spectrum, band))
    levels = _local_levels(octaves, data.window, length)
    # Each pass gates only the peaks, whose echoes then vanish by themselves.
    for _ in range(_PASSES):
        bursts = [burst for pair in zip(octaves, levels, strict=True) for burst in _bursts(*pair, length)]
        peaks = _peaks([burst for burst in bursts if burst.place < size])
        if not peaks:
            break
        for _, place, width in peaks:
            flagged[max(int(place - width), 0) : int(place + width) + 2] = True
        gate = gap_window(size, runs(flagged), data.dt)
        gated = data._replace(channels=data.channels * gate, window=data.window * gate)
        remove_drift(gated.channels, gated.window, data.dt)
        octaves = list(_octaves(gated, length, spectrum, band))
    return gated, runs(flagged)


def _octaves(data: Windowed, length: int, spectrum: Spectrum, band: tuple[float, float]) -> Iterator[Floats]:
    """Whitened power against time, in overlapping bands from the top down."""
    frequency = scipy.fft.rfftfreq(length, data.dt)
    frequency = frequency[: np.searchsorted(frequency, band[1])]
    coefficients = scipy.fft.rfft((data.channels / UNIT).astype(np.float32), length)[:, : len(frequency)]
    coefficients *= np.sqrt(spectrum.weight(frequency) / length) * UNIT
    top = len(frequency)
    while top >= _NEIGHBOURS and frequency[top - 1] > 2 * band[0]:
        yield _tile_power(coefficients[:, top // 4 : top])
        top //= 2


def _local_levels(octaves: list[Floats], window: Floats, length: int) -> list[Floats]:
    """For each block of tiles, the median power that noise and long signals account for."""
    levels = []
    for power in octaves:
        blocks = np.sort(np.pad(power, (0, -len(power) % _NEIGHBOURS)).reshape(-1, _NEIGHBOURS))
        tiles = np.arange(0, len(power), 1 + len(power) // 2**14)
        tiles = tiles[np.take(window, tiles * length // len(power), mode="clip") > 0.5]
        overall = np.median(power[tiles]) if len(tiles) else np.inf
        # The upper quartile also sees a signal that beats, or that fills only part of the block.
        local = maximum_filter1d(blocks[:, 3 * _NEIGHBOURS // 4], 3) / _QUARTILE
        levels.append(np.maximum(local, max(overall, 1e-30)))
    places = [
        (np.arange(len(level)) + 0.5) * _NEIGHBOURS / len(power)
        for level, power in zip(levels, octaves, strict=True)
    ]
    # The edge of any gap spills a loud, long signal into the other octaves.
    spilt = [
        [_SPILL * np.interp(here, *other) for other in zip(places, levels, strict=True)] for here in places
    ]
    return [np.maximum(level, np.max(others, axis=0)) for level, others in zip(levels, spilt, strict=True)]


def _bursts(power: Floats, levels: Floats, length: int) -> Iterator[Burst]:
    width = length / len(power)
    for start, stop in runs(power > np.repeat(_THRESHOLD * levels, _NEIGHBOURS)[: len(power)]):
        peak = power[start:stop].max()
        core = start + np.flatnonzero(power[start:stop] > 0.1 * peak)
        yield Burst(peak, core.mean() * width, (np.ptp(core) / 2 + 1) * width)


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
