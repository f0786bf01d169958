"""The semi-coherent statistic: each harmonic's F-statistic, summed over blocks of segments.

A block's power is chi-squared with four degrees of freedom in noise. Blocks are weighted by the power
that the template expects in them. With r a harmonic's mean power over that of noise, and N its complex
degrees of freedom, N (r - r / m - ln m) is the log-likelihood ratio for a harmonic whose r should be m.
Each k has a free loudness, since that depends on the view, but the model shares it out among the orders n.
An empty k adds next to nothing, and a loud one about half its squared SNR.
Power that is more bunched in time than the weights would be overrated, so the plain sum of powers caps it.
"""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.compiled.jit import inlined, kernel
from ptemri.compiled.simd import WIDTH, Vector, splat, sqrt, store
from ptemri.likelihood.table.filter import Filter
from ptemri.likelihood.table.layout import OVERSAMPLING
from ptemri.likelihood.table.lookup import empty_indices, fill_indices, look_up
from ptemri.likelihood.table.projection import Sums, add_segment, no_sums
from ptemri.source.constants import YEAR

NOISE_POWER = 4.0  # of one block
# Turns of the azimuthal phase in a block, beyond which harmonics share under 1% of their power.
_RESOLVED = 3.0
# The pattern turns with the detector, so the two polarisations take a share of a line this far off (Hz).
_PATTERN_REACH, _PATTERN_SHARE = 4.5 / YEAR, 0.25
_MARGIN = 3.0  # standard deviations of the plain sum's noise, so that the cap spares faint harmonics


class Powers(NamedTuple):
    """For each harmonic, mean power over that of noise, and the effective number of blocks."""

    ratio: Floats
    blocks: Floats
    expected: Floats  # ratio - 1 by the model, but for a factor that the harmonics of each k share
    ceiling: Floats  # the highest ratio that the plain sum of powers allows


@inlined
def _block_power(sums: Sums) -> tuple[Vector, Vector, Vector]:
    """conj(z) G^-1 z, the block's weight, and 1 unless that is zero."""
    plus = sums.plus_real * sums.plus_real + sums.plus_imaginary * sums.plus_imaginary
    cross = sums.cross_real * sums.cross_real + sums.cross_imaginary * sums.cross_imaginary
    mixed = sums.plus_real * sums.cross_real + sums.plus_imaginary * sums.cross_imaginary
    weight = sums.plus_plus + sums.cross_cross
    determinant = sums.plus_plus * sums.cross_cross - sums.plus_cross * sums.plus_cross
    form = sums.cross_cross * plus + sums.plus_plus * cross - 2 * sums.plus_cross * mixed
    # In the constellation's plane, the polarisations cannot be told apart and G is singular.
    determinant = determinant + 1e-5 * weight * weight
    inverse = splat(1) / (determinant + 1e-30)
    return form * inverse, weight, determinant * inverse


@kernel
def harmonic_powers(matched_filter: Filter, path: np.ndarray, pattern: Floats, block: int) -> Powers:
    """The powers along a path, with `block` segments added coherently."""
    table, indices, width = matched_filter.table, empty_indices(len(path)), matched_filter.labels.shape[1]
    powers = np.empty((4, width), np.float32)
    for lane in range(0, width, WIDTH):
        fill_indices(indices, matched_filter, path, lane)
        total, weights, squares = splat(0), splat(1e-15), splat(1e-30)
        plain, used = splat(0), splat(0)
        if block == 1:  # the pattern cancels from a single segment's F-statistic
            for segment in range(len(path)):
                cell = look_up(table, indices, segment)
                power = cell.a_real * cell.a_real + cell.a_imaginary * cell.a_imaginary
                power += cell.e_real * cell.e_real + cell.e_imaginary * cell.e_imaginary
                weight = cell.amplitude * cell.amplitude
                total, weights, squares = total + weight * power, weights + weight, squares + weight * weight
        else:
            for first in range(0, len(path), block):
                sums = no_sums()
                for segment in range(first, min(first + block, len(path))):
                    sums = add_segment(sums, look_up(table, indices, segment), pattern, segment)
                power, weight, is_used = _block_power(sums)
                plain, used = plain + power, used + is_used
                total, weights, squares = total + weight * power, weights + weight, squares + weight * weight
        store(powers, lane, total / (NOISE_POWER * weights))
        store(powers, width + lane, weights * weights / squares)
        store(powers, 2 * width + lane, squares / weights)
        excess = plain - NOISE_POWER * used + _MARGIN * sqrt(2 * NOISE_POWER * used)
        ceiling = excess * squares / (NOISE_POWER * weights * weights) + 1 if block > 1 else splat(1e30)
        store(powers, 3 * width + lane, ceiling)
    count = len(matched_filter.harmonics)
    return Powers(powers[0, :count], powers[1, :count], powers[2, :count], powers[3, :count])


@kernel
def log_ratio(ratio: float, blocks: float) -> float:
    """One harmonic's log-likelihood ratio at its best loudness: N (r - 1 - ln r), or zero."""
    return 2 * blocks * (ratio - 1 - math.log(ratio)) if ratio > 1 else 0.0


@kernel
def _log_ratio_of(powers: Powers, harmonics: Integers, k: int) -> float:
    """That of the harmonics with one k, at their best common loudness."""
    (ratio, blocks, expected, _), excess, norm, total = powers, 0.0, 0.0, 0.0
    for h in range(len(ratio)):
        if harmonics[h, 2] == k:
            excess += blocks[h] * np.float64(expected[h]) * (ratio[h] - 1)
            norm += blocks[h] * np.float64(expected[h]) ** 2
    for h in range(len(ratio) if excess > 0 else 0):
        if harmonics[h, 2] == k:
            model = 1 + excess / norm * expected[h]
            total += 2 * blocks[h] * (ratio[h] * (1 - 1 / model) - math.log(model))
    return max(total, 0.0)


@kernel
def _count_once(powers: Powers, harmonics: Integers, turns: Floats, reach: float, count: int) -> None:
    """Share each harmonic's degrees of freedom with the sidebands that a block cannot tell from it.

    `turns` are samples of how far the azimuthal phase turns in a block, `reach` is how many turns the
    pattern can mimic, and `count` is the span of k.
    """
    shared = np.zeros(count)
    for d in range(count):
        for turn in turns:
            x = math.pi * d * turn + 1e-9
            mimicked = _PATTERN_SHARE / (1 + (d * turn / reach) ** 8)
            shared[d] += max((math.sin(x) / x) ** 2, mimicked) / len(turns)
    for h in range(len(harmonics)):
        copies = 0.0
        for other in range(len(harmonics)):
            if harmonics[other, 0] == harmonics[h, 0] and harmonics[other, 1] == harmonics[h, 1]:
                copies += shared[abs(harmonics[other, 2] - harmonics[h, 2])]
        powers.blocks[h] /= copies


@kernel
def semicoherent(matched_filter: Filter, path: np.ndarray, pattern: Floats, block: int) -> float:
    """The statistic along a path."""
    powers, harmonics = harmonic_powers(matched_filter, path, pattern, block), matched_filter.harmonics
    lowest, highest, to_turns = harmonics[0, 2], harmonics[0, 2], min(block, len(path)) / OVERSAMPLING
    for h in range(len(harmonics)):
        powers.ratio[h] = min(powers.ratio[h], max(powers.ceiling[h], 1.0))
        lowest, highest = min(lowest, harmonics[h, 2]), max(highest, harmonics[h, 2])
    reach = _PATTERN_REACH * matched_filter.table.duration * min(block, len(path))
    if len(path) and abs(path[len(path) // 2].bin[2]) * to_turns < _RESOLVED + reach:
        turns = np.empty(4)
        for i in range(4):  # later, where most of the power is
            turns[i] = path[len(path) * (2 * i + 3) // 10].bin[2] * to_turns
        _count_once(powers, harmonics, turns, reach, highest - lowest + 1)
    total = 0.0
    for k in range(lowest, highest + 1):
        total += _log_ratio_of(powers, harmonics, k)
    return total
