"""The noise spectrum, estimated from the data as a smooth multiple of the instrument's formula."""

from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.ndimage import maximum_filter, uniform_filter
from scipy.special import gammainc

from ptemri.arrays import Booleans, Floats
from ptemri.lisa.noise.spectrogram import Spectrogram, Windowed, spectrogram
from ptemri.lisa.noise.spectrum import Spectrum

_SEGMENT = 7e5  # s; an EMRI's harmonic gathers in a few pixels of such a segment, which can be left out
_CUT = 2.5  # pixels this far above the level are left out
_KEPT_MEAN = gammainc(3, 2 * _CUT) / gammainc(2, 2 * _CUT)  # what the cut leaves of the mean of noise
_MEDIAN = 0.8392  # of a pixel of unit noise
_PIXEL_VARIANCE = 1.2  # of a level times its pixels, given the taper, the overlap and the cut
_BIN_OCTAVES, _BIN_PIXELS = 1 / 32, 100  # the least that a bin spans
_KNOTS_PER_OCTAVE = 6
_LEAST_CLEAR = 0.5  # of a pixel, outside the lines


class Levels(NamedTuple):
    """The noise over the formula in narrow bins, with its relative error."""

    frequency: Floats
    ratio: Floats
    error: Floats

    def below(self, frequency: float) -> "Levels":
        """The bins below a frequency."""
        return Levels(*(column[self.frequency < frequency] for column in self))


def noise_pixels(data: Windowed, nominal: Spectrum) -> Spectrogram:
    """The pixels that a spectrum uses. Each is made up for the noise that was taken out with any lines."""
    half = max(min(int(_SEGMENT / data.dt), len(data.window) // 4) // 2, 4)
    half = scipy.fft.prev_fast_len(half, real=True)
    frequency, power, coverage, times = spectrogram(data, 2 * half, half, nominal.band)
    # The taper spreads a pixel over about this width.
    clear = np.mean(
        [nominal.clear_share(frequency, width / (half * data.dt)) for width in (0.4, 0.9)], axis=0
    )
    usable = (nominal.weight(frequency) > 0) & (clear > _LEAST_CLEAR)
    return Spectrogram(
        frequency[usable], power[usable] / clear[usable, None].astype(np.float32), coverage, times
    )


def measure_levels(data: Windowed, nominal: Spectrum) -> Levels:
    """The levels of the `noise_pixels`."""
    frequency, power, coverage, _ = noise_pixels(data, nominal)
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


def estimate_spectrum(levels: Levels, nominal: Spectrum) -> Spectrum:
    """A nominal spectrum times a spline through the levels, as stiff as the evidence asks."""
    from scipy.interpolate import BSpline  # slow to load

    if len(levels.ratio) < 8:
        return (
            nominal._replace(inverse=nominal.inverse / levels.ratio.mean()) if len(levels.ratio) else nominal
        )
    # The knots do not move with the band's ends, so neither does the estimate between them.
    place = _KNOTS_PER_OCTAVE * np.log2(levels.frequency)
    knots = np.arange(np.floor(place[0]) - 3, np.ceil(place[-1]) + 4)
    design = BSpline.design_matrix(place, knots, 3).toarray()
    height, weight = np.log(levels.ratio) + levels.error**2 / 2, levels.error**-2
    trusted = np.ones(len(height))
    for _ in range(3):
        coefficients = _smoothest(design, height, weight * trusted)
        trusted = (
            np.minimum(1, 2.5 / np.maximum(np.abs(height - design @ coefficients) / levels.error, 1)) ** 2
        )
    grid = _KNOTS_PER_OCTAVE * np.log2(np.clip(nominal.frequency, *levels.frequency[[0, -1]]))
    return nominal._replace(inverse=nominal.inverse / np.exp(BSpline(knots, coefficients, 3)(grid)))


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
