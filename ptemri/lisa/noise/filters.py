"""Filters that data have been through. They lower the signal with the noise, so their bands are not used."""

import numpy as np
from scipy.ndimage import median_filter

from ptemri.arrays import Floats
from ptemri.lisa.intervals import merged, runs
from ptemri.lisa.noise.estimate import Levels

_STOPPED = 0.05  # of the formula, or of the usual level if that is lower; no instrument is so much quieter
_PASSED = 0.96  # of the level beyond; the signal keeps 98% of its amplitude
_BEYOND = 1.5  # the ratio of frequencies over which that level is taken
_WIDEST_FLANK = 2.5  # the ratio of frequencies over which a filter of second order, run both ways, recovers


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


def stop_bands(levels: Levels) -> Floats:
    """Rows of (low, high) in Hz: where the noise has nearly vanished, with the flanks that lead there."""
    if len(levels.ratio) < 8:
        return np.empty((0, 2))
    frequency, ratio = levels.frequency, median_filter(levels.ratio, 3, mode="nearest")
    bands = [
        (
            _flank_end(frequency[start::-1], ratio[start::-1], 1e-9),
            _flank_end(frequency[stop - 1 :], ratio[stop - 1 :], 1e9),
        )
        for start, stop in runs(ratio < _STOPPED * min(np.quantile(ratio, 0.75), 1))
    ]
    return merged(np.reshape(bands, (-1, 2)))


def _flank_end(frequency: Floats, ratio: Floats, endless: float) -> float:
    """Where levels that lead out of a stop band cease to rise; `endless` if there are none."""
    distance = np.abs(np.log(frequency / frequency[0]))
    for i in range(1, len(ratio)):
        beyond = ratio[i:][distance[i:] < distance[i] + np.log(_BEYOND)]
        if ratio[i : i + 3].mean() >= _PASSED * np.quantile(beyond, 0.6) or distance[i] > np.log(
            _WIDEST_FLANK
        ):
            return float(frequency[i])
    return endless
