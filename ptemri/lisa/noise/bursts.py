"""Bursts of noise, from one sample to some hours: glitches, and the last of a massive black-hole merger."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.special import gammainccinv

from ptemri.arrays import Floats
from ptemri.lisa.intervals import merged, runs
from ptemri.lisa.noise.formula import noise_formula
from ptemri.lisa.noise.spectrogram import UNIT, Windowed
from ptemri.lisa.noise.spectrum import Spectrum
from ptemri.lisa.noise.transform import bands_of
from ptemri.lisa.noise.variation import Variation, band_centres

_FALSE_ALARM = 3e-10  # for each sample of a band; a burst then needs an SNR of about 7 in one band
_SUSPECT = 3.0  # times the level, which noise passes in 2% of the cells; it is enough beside a sure burst
# A block sets the local level, so that a long signal never counts as a burst.
_BLOCK_CELLS = 256  # of independent noise, at least
_BLOCK = 1.7e5  # s, at least
_QUARTILE = gammainccinv(2, 0.25) / 2  # the upper one of the power of A and E, over its mean
_FEWEST_CELLS = 16  # that show a band's level
_SWAMPED = 10.0  # times the noise; a louder cell holds nothing of use, so its weight falls twice as fast
_FLANK = 2  # cells on each side of a burst that share its weight


class _Power(NamedTuple):
    """That of A and E in one band, over its local level. Lengths are in the band's samples."""

    times: Floats
    ratio: Floats
    cell: float  # the length of a cell of independent noise
    block: int


def burst_variation(data: Windowed, spectrum: Spectrum) -> Variation | None:
    """The gain that brings every burst down to the noise around it; None if there is none."""
    centres = band_centres(spectrum.band[1])
    powers = list(_powers(data, spectrum, centres))
    if not len(bursts := burst_times(_variation(centres, powers, np.empty((0, 2))))):
        return None
    # A burst that is sure in one band is likely in the others.
    return _variation(centres, powers, bursts)


def _powers(data: Windowed, spectrum: Spectrum, centres: Floats) -> Iterator[_Power]:
    length = scipy.fft.next_fast_len(len(data.window), real=True)
    frequency = scipy.fft.rfftfreq(length, data.dt)
    root = (np.sqrt(spectrum.weight(frequency)) * UNIT).astype(np.float32)
    coefficients = scipy.fft.rfft((data.channels / UNIT).astype(np.float32), length) * root
    for band in bands_of(centres, data.dt, length):
        step, count = 1 + len(band.taper) // 1024, len(band.times)
        probes = np.maximum(frequency[band.bins][::step], spectrum.band[0])
        shape = band.taper[::step] ** 2 * spectrum.weight(probes) * noise_formula(data.instrument, probes)
        cells = step * shape.sum() ** 2 / (shape @ shape + 1e-300)  # independent ones, in the whole span
        live = np.flatnonzero(np.take(data.window, (band.times / data.dt).astype(int), mode="clip") > 0.5)
        if cells * len(live) / count < _FEWEST_CELLS:
            yield _Power(band.times[:1], np.zeros(1), 1.0, 1)
            continue
        power = np.abs(band.series(coefficients)).astype(float) ** 2
        usual = np.median(power[:, live[:: 1 + len(live) // 2**13]], axis=1) / np.log(2) + 1e-300
        power = 0.5 / usual @ power
        block = min(round(max(_BLOCK_CELLS * count / cells, _BLOCK / band.times[1])), count)
        blocks = np.pad(power, (0, -count % block), mode="reflect").reshape(-1, block)
        # The upper quartile also sees a signal that beats, or that fills only part of the block.
        local = np.partition(blocks, 3 * block // 4)[:, 3 * block // 4] / _QUARTILE
        power /= np.maximum(maximum_filter1d(local, 3), 1).repeat(block)[:count]
        yield _Power(band.times, power, count / cells, block)


def _variation(centres: Floats, powers: list[_Power], suspect: Floats) -> Variation:
    curves = []
    for power in powers:
        level = _excess(power, suspect)
        knots = maximum_filter1d(level, 3) > 1 if level.max() > 1 else np.zeros(len(level), bool)
        knots[0] = True
        gain = (level[knots] * np.maximum(level[knots] / _SWAMPED, 1)) ** -0.5
        curves.append((power.times[knots], gain))
    return Variation.of(centres, curves)


def _excess(power: _Power, suspect: Floats) -> Floats:
    """The power within bursts, and 1 elsewhere. Less makes a burst within some rows of (start, stop)."""
    times, ratio, cell, block = power
    level, width = np.ones(len(ratio)), 1
    # From short to long, so that a short, loud burst is not smeared over a long stretch.
    while width <= max(block / 8, 1):
        mean, freedom = uniform_filter1d(ratio, width) if width > 1 else ratio, 2 * max(width / cell, 1)
        loud = mean > gammainccinv(freedom, _FALSE_ALARM) / freedom
        for start, stop in np.searchsorted(times, suspect) if width == 1 else ():
            near = slice(max(start - 1, 0), stop + 1)
            loud[near] = mean[near] > _SUSPECT
        if loud.any():
            excess = maximum_filter1d(np.where(loud, mean, 1), width + 2 * round(_FLANK * cell))
            level, ratio = level * excess, ratio / excess
        width *= 4
    return level


def burst_times(variation: Variation | None, highest_gain: float = 1.0) -> Floats:
    """Rows of (start, stop), in s from the first sample, of the stretches in which some gain is lower."""
    stretches: list[list[float]] = []
    for times, gain in variation.curves() if variation else ():
        stretches += times[runs(gain[0] < highest_gain) - np.array([0, 1])].tolist()
    return merged(np.reshape(stretches, (-1, 2)))
