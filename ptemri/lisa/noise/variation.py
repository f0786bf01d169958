"""Measure how the noise changes with time, and differs between A and E, as the Galaxy's does."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from ptemri.arrays import Floats
from ptemri.lisa.noise.estimate import frequency_bins, noise_pixels
from ptemri.lisa.noise.formula import noise_formula
from ptemri.lisa.noise.spectrogram import Windowed
from ptemri.lisa.noise.spectrum import Spectrum, Variation

_LOWEST_FREQUENCY = 2e-4  # Hz; below this there are few pixels, and an EMRI gains little
_OCTAVES, _FEWEST_ROWS, _FEWEST_COLUMNS = 1 / 3, 40, 24  # of pixels in a band; that is three months
_CLIP = 4.0  # times the level; a signal's pixels count for no more
_PIXEL_VARIANCE = 1.6  # of a level's logarithm times its pixels, given the taper and the clipping
_SIGNIFICANT = 1.4  # times the largest singular value that steady noise gives
_WORTH_WEIGHTING = 0.1  # rms of the level's logarithm in some band; ignoring that costs 1% of a squared SNR


def _levels(power: Floats) -> Floats:
    """The mean of each column of exponential variates, of which some may hold signal."""
    level = np.median(power, axis=0) / np.log(2)
    for _ in range(2):
        level = np.minimum(power, _CLIP * level).mean(axis=0) / (1 - np.exp(-_CLIP))
    return np.maximum(level, 1e-30)


def with_variation(spectrum: Spectrum, data: Windowed, lines: Floats) -> Spectrum:
    """The spectrum of some data with its variation, unless the noise is steady and alike in A and E.

    The levels form a table of band by channel and time. Only those of its principal components are kept
    that steady noise would not give.
    """
    band = (_LOWEST_FREQUENCY, 0.95 * spectrum.band[1])
    pixels = [noise_pixels(data._replace(channels=row[None]), band, lines) for row in data.channels]
    frequency, _, coverage, times = pixels[0]
    bands = frequency_bins(frequency, _OCTAVES, _FEWEST_ROWS)
    if len(bands) < 2 or len(times) < _FEWEST_COLUMNS:
        return spectrum
    # One channel's pixels have half of a pair's power.
    unit = (2 * spectrum.weight(frequency) * noise_formula(data.instrument, frequency))[:, None]
    heights = np.log([[_levels(each.power[rows] * unit[rows]) for each in pixels] for rows in bands])
    counts = np.array([rows.stop - rows.start for rows in bands])[:, None, None] * coverage
    errors, mean = np.sqrt(_PIXEL_VARIANCE / counts), heights.mean(axis=(1, 2), keepdims=True)
    left, values, right = np.linalg.svd(((heights - mean) / errors).reshape(len(bands), -1), False)
    kept = values > _SIGNIFICANT * (np.sqrt(len(bands)) + np.sqrt(2 * len(times)))
    change = ((left * values)[:, kept] @ right[kept]).reshape(heights.shape) * errors
    # The last days of a loud source lift a few columns, and must not be weighted down for that.
    change = gaussian_filter1d(median_filter(change, (1, 1, 5), mode="mirror"), 1.0, mode="nearest")
    if change.std(axis=(1, 2)).max() < _WORTH_WEIGHTING:
        return spectrum
    centres = np.array([frequency[rows].mean() for rows in bands])
    gain = np.exp(-(mean + change) / 2).transpose(2, 0, 1)
    return spectrum._replace(variation=Variation(times, centres, np.ascontiguousarray(gain)))
