"""The noise spectrum, estimated from the data as a smooth multiple of the instrument's formula."""

from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.ndimage import maximum_filter, uniform_filter
from scipy.special import gammainc

from ptemri.arrays import Booleans, Floats
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise.spectrogram import Spectrogram, Windowed, spectrogram
from ptemri.lisa.noise.spectrum import Spectrum, nominal_spectrum, null_clearance

_SEGMENT = 7e5  # s; an EMRI's harmonic gathers in a few pixels of such a segment, which can be left out
_CUT = 2.5  # pixels this far above the level are left out
_KEPT_MEAN = gammainc(3, 2 * _CUT) / gammainc(2, 2 * _CUT)  # what the cut leaves of the mean of noise
_MEDIAN = 0.8392  # of a pixel of unit noise
_PIXEL_VARIANCE = 1.2  # of a level times its pixels, given the taper, the overlap and the cut
_BIN_OCTAVES, _BIN_PIXELS = 1 / 32, 100  # the least that a bin spans
_KNOTS_PER_OCTAVE = 6


class Levels(NamedTuple):
    """The noise over the formula in narrow bins, with its relative error."""

    frequency: Floats
    ratio: Floats
    error: Floats

    def below(self, frequency: float) -> "Levels":
        """The bins below a frequency."""
        return Levels(*(column[self.frequency < frequency] for column in self))


def noise_pixels(data: Windowed, band: tuple[float, float], lines: Floats | None = None) -> Spectrogram:
    """The pixels within a band (Hz), away from the nulls and from the bands where lines were removed."""
    half = max(min(int(_SEGMENT / data.dt), len(data.window) // 4) // 2, 4)
    half = scipy.fft.prev_fast_len(half, real=True)
    frequency, power, coverage, times = spectrogram(data, 2 * half, half, band)
    usable, margin = null_clearance(data.instrument, frequency) > 0, 0.75 / (half * data.dt)
    for low, high in () if lines is None else lines:
        usable[slice(*np.searchsorted(frequency, [low - margin, high + margin]))] = False
    return Spectrogram(frequency[usable], power[usable], coverage, times)


def measure_levels(data: Windowed, band: tuple[float, float], lines: Floats | None = None) -> Levels:
    """The levels of the `noise_pixels`."""
    frequency, power, coverage, _ = noise_pixels(data, band, lines)
    bins = frequency_bins(frequency, _BIN_OCTAVES, -(-_BIN_PIXELS // len(coverage))) if len(coverage) else []
    rough = [
        max(float(np.median(power[rows][:: 1 + power[rows].size // 4000])) / _MEDIAN, 1e-30) for rows in bins
    ]
    for rows, level in zip(bins, rough, strict=True):
        power[rows] /= level
    weight = np.where(_near_tracks(power), 0, coverage.astype(np.float32))
    measured = [
        (frequency[rows].mean(), level * _quiet_mean(power[rows], weight[rows]), weight[rows].sum())
        for rows, level in zip(bins, rough, strict=True)
    ]
    centre, ratio, pixels = np.array(measured).reshape(-1, 3).T
    return Levels(centre, ratio, np.sqrt(_PIXEL_VARIANCE / np.maximum(pixels, 1)))


def frequency_bins(frequency: Floats, octaves: float, fewest: int) -> list[slice]:
    """Runs of rows that span so many octaves, or more where that leaves them too few."""
    bins, start = [], 0
    while start + fewest <= len(frequency):
        stop = max(int(np.searchsorted(frequency, frequency[start] * 2**octaves)), start + fewest)
        bins.append(slice(start, stop if stop + fewest <= len(frequency) else len(frequency)))
        start = bins[-1].stop
    return bins


def _near_tracks(power: Floats) -> Booleans:
    """The surroundings of patches that noise almost never makes; a track's faint flanks lie there."""
    return maximum_filter(uniform_filter(np.minimum(power, 100), (3, 5)) > 2.2, (5, 7))


def _quiet_mean(pixels: Floats, weight: Floats) -> float:
    """The mean of noise near one, from the pixels that no signal has lifted."""
    level, pixels, weight = 1.0, pixels.ravel(), weight.ravel()
    for _ in range(6):
        quiet = (pixels <= _CUT * level) * weight
        if not (total := pixels @ quiet):
            break
        level = float(total / quiet.sum()) / _KEPT_MEAN
    return level


def roll_off(levels: Levels, nyquist: float) -> float:
    """The frequency at which an anti-alias filter starts to bite; infinite if none does.

    Its mark is a fall far below the trend of the noise, from which the noise never returns. The end of
    the Galactic foreground can look the same, so far below the Nyquist frequency the fall must be deep.
    """
    levels = Levels(*(column[levels.error < 0.1] for column in levels))
    position, height = np.log(levels.frequency), np.log(levels.ratio)
    for i in np.flatnonzero(height < np.maximum.accumulate(height) + np.log(0.65)):
        before = (position > position[i] - np.log(1.6)) & (position < position[i] - np.log(1.15))
        if before.sum() >= 8:
            slope, offset = np.polyfit(position[before], height[before], 1)
            shortfall = height - offset - slope * position
            plausible = levels.frequency[i] > nyquist / 2 or shortfall[-1] < np.log(0.01)
            if plausible and slope < 1 and shortfall[i:].max() < np.log(0.65) - 2 * levels.error[i]:
                return float(levels.frequency[np.flatnonzero(shortfall[:i] > np.log(0.97))[-1]])
    return np.inf


def estimate_spectrum(levels: Levels, instrument: Instrument, band: tuple[float, float]) -> Spectrum:
    """The formula times a spline through the levels, as stiff as the evidence asks."""
    levels, nominal = levels.below(band[1]), nominal_spectrum(instrument, band)
    if len(levels.ratio) < 8:
        return nominal._replace(inverse=nominal.inverse / levels.ratio.mean())
    octave = np.log2(levels.frequency)
    count = max(2, round(np.ptp(octave) * _KNOTS_PER_OCTAVE))
    design = _cubic_basis((octave - octave[0]) / np.ptp(octave), count)
    height, weight = np.log(levels.ratio) + levels.error**2 / 2, levels.error**-2
    trusted = np.ones(len(height))
    for _ in range(3):
        coefficients = _smoothest(design, height, weight * trusted)
        trusted = (
            np.minimum(1, 2.5 / np.maximum(np.abs(height - design @ coefficients) / levels.error, 1)) ** 2
        )
    grid = np.clip(np.log2(np.maximum(nominal.frequency, band[0])), octave[0], octave[-1])
    spline = _cubic_basis((grid - octave[0]) / np.ptp(octave), count) @ coefficients
    return nominal._replace(inverse=nominal.inverse / np.exp(spline))


def _cubic_basis(places: Floats, intervals: int) -> Floats:
    """Cubic B-splines on even knots, at places from 0 to 1. scipy's take longer to load than this to run."""
    inside = 2 - np.abs(intervals * places[:, None] - np.arange(-1, intervals + 2))
    outer, inner = np.maximum(inside, 0), np.maximum(inside - 1, 0)
    return (outer * outer * outer - 4 * inner * inner * inner) / 6


def _smoothest(design: Floats, height: Floats, weight: Floats) -> Floats:
    """Spline coefficients, under the penalty on curvature that has the highest marginal likelihood."""
    bend = np.diff(np.eye(design.shape[1]), 2, axis=0)
    normal, pull = design.T * weight @ design, design.T @ (weight * height)
    fits = []
    for stiffness in np.logspace(0, 9, 19):
        matrix = normal + stiffness * bend.T @ bend
        coefficients = np.linalg.solve(matrix, pull)
        misfit = weight @ (height - design @ coefficients) ** 2 + stiffness * np.sum(
            (bend @ coefficients) ** 2
        )
        fits.append((misfit + np.linalg.slogdet(matrix)[1] - len(bend) * np.log(stiffness), coefficients))
    return min(fits, key=lambda fit: fit[0])[1]
