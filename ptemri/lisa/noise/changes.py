"""Noise that changes over days or longer, or differs between A and E: noisy weeks, and the Galaxy."""

import numpy as np
import scipy.fft
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ptemri.arrays import Floats
from ptemri.lisa.noise.estimate import frequency_bins
from ptemri.lisa.noise.spectrogram import Windowed, spectrogram
from ptemri.lisa.noise.spectrum import Spectrum
from ptemri.lisa.noise.variation import Variation, band_centres

_SEGMENT = 86400.0  # s; a harmonic of an EMRI then lifts a few pixels of a band, and noise lifts them all
_FEWEST_SAMPLES = 256  # in a segment
_FEWEST_COLUMNS = 8
_OCTAVES = 0.5  # that a band spans
_FEWEST_ROWS = 32  # in a band, which is wider where it must be
_CLIP = 4.0  # times the level; a signal's pixels count for no more
_PIXEL_VARIANCE = 1.7  # of a level's logarithm times its pixels, given the taper and the clipping
_SIGNIFICANT = 6.0  # standard deviations
_MEDIAN_SQUARE = 0.455  # of a standard normal variate
_SWELL = 1.5  # the least variance of a detail, over that of noise, that is worth the noise that it brings
_WORTH_WEIGHTING = 0.15  # in the level's logarithm; a loud source's own tracks lift it nearly so far
_QUIETEST = 0.7  # of the level's lowest decile; no stretch is trusted to be quieter
_STEEPEST = 2.0  # the most that the level falls beside a noisy column, whose noise may start anywhere in it


def slow_variation(data: Windowed, spectrum: Spectrum) -> Variation | None:
    """The gain that evens the noise out; None if that is steady, and alike in A and E."""
    step = scipy.fft.prev_fast_len(max(int(_SEGMENT / data.dt), _FEWEST_SAMPLES) // 2, real=True)
    if len(data.window) <= _FEWEST_COLUMNS * step:
        return None
    pixels = [
        spectrogram(data._replace(channels=row[None]), 2 * step, step, spectrum.band) for row in data.channels
    ]
    frequency, _, coverage, times = pixels[0]
    used = (spectrum.weight(frequency) > 0) & (spectrum.clear_share(frequency, 1 / (step * data.dt)) > 0.3)
    if not (bands := frequency_bins(frequency[used], _OCTAVES, _FEWEST_ROWS)) or len(times) < _FEWEST_COLUMNS:
        return None
    power = np.array([each.power[used] for each in pixels]) + np.float32(1e-30)
    power /= np.exp(np.log(power).mean(axis=(0, 2), keepdims=True))
    # Columns that lie in gaps are left out, but keep their places.
    columns = np.rint((times - times[0]) / (step * data.dt)).astype(int)
    heights, weights = np.zeros((2, len(bands), 2, columns[-1] + 1))
    for number, rows in enumerate(bands):
        height = np.log(_levels(power[:, rows]))
        heights[number][:, columns] = height - np.median(height)
        weights[number][:, columns] = (rows.stop - rows.start) * coverage / _PIXEL_VARIANCE
    change = _significant_change(heights, weights)[..., columns]
    if np.abs(change).max() < _WORTH_WEIGHTING:
        return None
    change = np.maximum(change, np.quantile(change, 0.1, axis=2, keepdims=True) + np.log(_QUIETEST))
    change = np.maximum(change, maximum_filter1d(change, 3) - np.log(_STEEPEST))
    measured_at, centres = (
        [np.log(frequency[used][rows]).mean() for rows in bands],
        band_centres(spectrum.band[1]),
    )
    shares = np.array([np.interp(np.log(centres), measured_at, unit) for unit in np.eye(len(bands))])
    return Variation.of(centres, [(times, gain) for gain in np.exp(-np.tensordot(shares.T, change, 1) / 2)])


def _levels(power: Floats) -> Floats:
    """The mean of exponential variates [channel, row, column] over the rows, of which some hold signal."""
    level = np.exp(np.log(power).mean(axis=1, keepdims=True) + np.euler_gamma)
    for _ in range(2):
        level = np.minimum(power, _CLIP * level).mean(axis=1, keepdims=True) / (1 - np.exp(-_CLIP))
    return level[:, 0]


def _significant_change(heights: Floats, weights: Floats) -> Floats:
    """Of log levels [band, channel, column]: what all share, what a band's channels share, and the rest.

    A change that is too small to show in one band is plain in all of them together.
    """
    change = np.zeros_like(heights)
    for axes in ((0, 1), (1,), ()):
        weight = weights.sum(axis=axes, keepdims=True)
        mean = (weights * (heights - change)).sum(axis=axes, keepdims=True) / (weight + 1e-30)
        change += _denoised(mean, weight)
    return change


def _denoised(values: Floats, weights: Floats) -> Floats:
    """Rows of values of variance 1 / weights, with only the detail that noise would not give.

    The detail at a scale is the difference of two running means. It is kept about any place where it, or
    that at the next scale, stands out, as at a step; or everywhere, if it is well above the noise in general,
    as in a slow swell.
    """
    count, live = values.shape[-1], weights.reshape(-1, values.shape[-1])[0] > 0
    kept, mean, variance, width = np.zeros_like(values), values, 1 / (weights + 1e-9), 1
    finer = np.zeros_like(values)  # the detail that the last scale left out
    while width < 4 * count:
        width = 2 * width + 1
        weight = width * uniform_filter1d(weights, width, mode="constant") + 1e-9
        wider = width * uniform_filter1d(weights * values, width, mode="constant") / weight
        squared = (mean - wider) ** 2 / np.maximum(variance - 1 / weight, 1e-9)
        usual = np.median(squared[..., live], axis=-1, keepdims=True) / _MEDIAN_SQUARE
        everywhere = usual > _SWELL + _SIGNIFICANT * np.sqrt(2 * width / live.sum())
        near = maximum_filter1d(squared, width) > _SIGNIFICANT**2
        kept += (mean - wider) * (everywhere | near) + finer * (near & ~everywhere)
        finer, mean, variance = (mean - wider) * ~(everywhere | near), wider, 1 / weight
    return kept + np.where(mean**2 > _SIGNIFICANT**2 * variance, mean, 0)
