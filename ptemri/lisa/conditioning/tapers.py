"""Tapers, such as a Tukey window. No instrument's noise fades to nothing, so the signal has faded with it.

A taper is measured in the noise, and undone. Any other stretch that is far too quiet is a gap.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.ndimage import binary_dilation

from ptemri.arrays import Booleans, Floats
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.intervals import runs
from ptemri.lisa.noise.formula import noise_formula
from ptemri.lisa.noise.spectrogram import UNIT

_TILE = 32  # samples whose power is averaged; more, where they are not independent
_FEWEST_TILES = 32
_QUIET = 0.1  # of the usual power, or of the expected one if that is lower
_RECOVERED = 0.6  # of the same; quiet tiles with none above this between them are of one foot
_WHOLE = 0.98  # of the amplitude; a taper ends here
_FAINTEST = 3e-3  # of it; below this the samples pass for fills
_STEEP = 4  # tiles beside a taper's foot, within which it changes too quickly to be measured
_GROWTH = 0.1  # of a bin's distance from the foot, from one to the next
_SCATTER = 0.6  # of the logarithm of a tile's power; it is some three standard deviations
_PLATEAU = 1.5  # a taper has ended if it is no higher at so many times the distance
_STEP = 0.5  # of the full power; what is back at this right beside its quiet tiles is no taper


def measure_taper(
    channels: Floats, missing: Booleans, dt: float, instrument: Instrument, floor: Callable[[], float]
) -> Floats | None:
    """The factor on each sample, which is zero where they are of no use; None if all are whole.

    `floor` gives the noise's measured power over the formula's, which is needed only if some tiles are quiet.
    """
    # Second differences are blind to drifts.
    second = np.diff(np.where(missing, np.nan, channels / UNIT), 2)
    if not (tile := _tile(second)) or len(missing) < _FEWEST_TILES * tile:
        return None
    squares = np.einsum("ct,ct->t", second, second) / 2
    starts, known = np.arange(0, len(squares), tile), np.isfinite(squares)
    counts = np.add.reduceat(known, starts, dtype=int)
    if (live := counts > tile / 2).sum() < _FEWEST_TILES:
        return None
    power = np.add.reduceat(np.where(known, squares, 0), starts) / np.maximum(counts, 1) * live
    frequency = (np.arange(512) + 0.5) / (1024 * dt)
    formula = np.mean(noise_formula(instrument, frequency) * (2 * np.sin(np.pi * frequency * dt)) ** 4)
    expected = formula / (2 * dt * UNIT**2)
    usual = min(np.median(power[live]), expected)
    if power[live].min() >= _QUIET * usual:
        return None
    usual = min(usual, expected * floor())  # in very weak noise, it may only be a loud signal that is absent
    low, hollows = power < _QUIET * usual, [slice(*run) for run in runs(power < _RECOVERED * usual)]
    feet = [each.start + power[each].argmin() for each in hollows if (low[each] & live[each]).any()]
    if not feet:
        return None
    factor, borders = (
        np.ones(len(power)),
        (np.r_[-feet[0], feet] + np.r_[feet, 2 * len(power) - feet[-1]]) // 2,
    )
    for foot, before, after in zip(feet, borders, borders[1:], strict=False):
        for side in (np.arange(foot, after), np.arange(foot, before - 1, -1)):
            side = side[live[side]]
            factor[side] = _ramp(power[side], low[side])
    # Samples between measured tiles, as among many that were dropped, follow their neighbours.
    places, samples = starts[live] + tile / 2 + 1, np.arange(len(missing))
    useless = np.interp(samples, places, factor[live] < _FAINTEST) > 0
    return np.where(useless, 0.0, np.interp(samples, places, factor[live]))


def _tile(second: Floats) -> int:
    """Its length in samples, by how alike neighbouring differences are; 0 if too few are known."""
    step = second.shape[1] // 2**13 | 1
    earlier, later = second[:, :-1:step], second[:, 1::step]
    if (known := np.isfinite(earlier + later) & (earlier != 0)).sum() < _TILE:
        return 0
    sine = np.median(np.abs((later - earlier)[known] / earlier[known])) / 2
    return math.ceil(_TILE / np.clip(sine / 0.75, 1 / 64, 1))


def _ramp(power: Floats, low: Booleans) -> Floats:
    """The taper of some tiles that lead away from a foot. If it is a step, the `low` tiles are a gap."""
    from scipy.optimize import isotonic_regression  # slow to load

    stepped = 1.0 - binary_dilation(low)
    if len(power) <= _STEEP or not low[0] or low[-1]:
        return stepped
    # Bins that widen with the distance from the foot, where the taper changes ever more slowly.
    edges = np.unique(np.geomspace(1, len(power) + 1, round(np.log(len(power)) / _GROWTH)).round()).astype(
        int
    )
    counts, distance = np.diff(edges), (edges[1:] + edges[:-1] - 1) / 2
    level, scatter = np.add.reduceat(power, edges[:-1] - 1) / counts, np.exp(_SCATTER / np.sqrt(counts))
    # A taper only rises, so a bin that is louder than a farther one holds noisy days.
    calm = level / scatter <= np.minimum.accumulate((level * scatter)[::-1])[::-1]
    distance, level = distance[calm], isotonic_regression(level[calm], weights=counts[calm]).x
    farther = np.interp(_PLATEAU * distance, distance, level)
    flat = (farther < level / _WHOLE**4) & (distance > max(np.argmin(low), _FEWEST_TILES))
    top = farther[flat][0] if flat.any() else level[-1]
    if np.median(power[np.flatnonzero(low)[-1] + 1 :][:_STEEP]) > _STEP * top:
        return stepped
    ramp = np.interp(np.arange(1, len(power) + 1), distance, np.sqrt(level / top))
    return np.where(ramp < _WHOLE, ramp, 1) * (np.arange(len(power)) >= _STEEP)
