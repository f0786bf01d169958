"""Bend a track towards the power in a spectrogram, with no regard to any model.

An orbit of the wrong shape meets a true track along a stretch. Polynomials that vanish in that stretch then
swing the rest of it about. A try reads one byte a segment, and costs a hundredth of making an orbit.
"""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import inlined, kernel
from ptemri.likelihood.table.build import Table
from ptemri.likelihood.table.layout import OVERSAMPLING
from ptemri.likelihood.table.semicoherent import NOISE_POWER, log_ratio
from ptemri.likelihood.table.spectrogram import COUNTS, SlidingSpectrogram

_DEGREE = 4  # of the polynomials, which are in the logarithm of the frequency
_DEGREE_DRAW, _LENGTH, _START, _STEP, _CHOICE, _ROOTS = range(6)  # the uniform numbers that a move uses
_REACH = 6  # steps to either side, in a move
_HOTTEST, _COLDEST = 1.6, 0.6  # temperatures, in the first move and the last


class Curve(NamedTuple):
    """A track in successive segments of a table, from `first` on."""

    first: int
    position: Floats  # its frequency, in bins
    chirp: Floats  # in chirp bins from zero
    weights: Floats  # its expected share of the power
    significance: float = 0.0  # the log-likelihood ratio against noise


@inlined
def _fill_move(u: Floats, slope: Floats, roots: Floats, move: Floats) -> None:
    """A polynomial in u, and its change from segment to segment."""
    for i in range(len(u)):
        value, derivative = 1.0, 0.0
        for root in roots:
            value, derivative = value * (u[i] - root), derivative * (u[i] - root) + value
        move[0, i], move[1, i] = value, derivative * slope[i]


@kernel
def _bent(
    spectrogram: SlidingSpectrogram, shape: tuple[int, float, float, float], curve: Curve, draws: Floats
) -> Curve:
    """`shape` is the bins, the chirp bins of zero and the last, and the chirp bins in a bin a segment."""
    (power, shifts, row), (bins, zero, last, to_chirp), weights = spectrogram, shape, curve.weights
    state, best, count = np.empty((2, len(weights))), np.empty((2, len(weights))), len(weights)
    u, slope, reached, squares = np.empty(count), np.empty(count), np.empty(count), 0.0
    for i in range(count):
        state[0, i], state[1, i] = best[0, i], best[1, i] = max(curve.position[i], 1.0), curve.chirp[i]
        u[i], slope[i] = math.log(state[0, i]), state[1, i] / (to_chirp * state[0, i])
        reached[i], squares = weights[i] + (reached[i - 1] if i else 0.0), squares + weights[i] ** 2
    move, roots, totals, highest = np.empty((2, count)), np.empty(_DEGREE), np.empty(2 * _REACH + 1), 0.0
    for turn in range(len(draws)):
        draw = draws[turn]
        degree, length = (
            min(int(draw[_DEGREE_DRAW] ** 0.6 * (_DEGREE + 1)), _DEGREE),
            0.25 + 0.75 * draw[_LENGTH],
        )
        start, i = min(max(1.5 * draw[_START] - 0.25, 0.0), 1.0) * (1 - length), 0
        for j in range(degree):
            while i < count - 1 and reached[i] < start + length * (j + draw[_ROOTS + j]) / degree:
                i += 1
            roots[j] = u[i]
        _fill_move(u, slope, roots[:degree], move)
        size = 1e-300
        for i in range(count):
            size += weights[i] * abs(move[0, i])
        step = 0.4 * 5 ** draw[_STEP] / size
        totals[:] = 0.0
        for i in range(count):
            along, across, column = step * move[0, i], step * move[1, i] * to_chirp, shifts + curve.first + i
            at, plane = state[0, i] - _REACH * along + 0.5, state[1, i] + zero - _REACH * across + 0.5
            for k in range(2 * _REACH + 1):
                if 0 <= at < bins and 0 <= plane < last + 1:
                    totals[k] += weights[i] * power[np.uint64((int(plane) * bins + int(at)) * row + column)]
                at, plane = at + along, plane + across
        top, peak, total = 0.0, _REACH, 0.0
        for k in range(len(totals)):
            totals[k] = log_ratio(1 + totals[k] / (COUNTS * NOISE_POWER), 1 / squares)
            if totals[k] > top:
                top, peak = totals[k], k
        temperature, chosen = _HOTTEST + (_COLDEST - _HOTTEST) * turn / len(draws), 0
        for k in range(len(totals)):
            total += math.exp((totals[k] - top) / temperature)
            totals[k] = total
        while chosen < 2 * _REACH and totals[chosen] < draw[_CHOICE] * total:
            chosen += 1
        for j, scale in ((0, step), (1, step * to_chirp)):
            for i in range(count if top > highest else 0):
                best[j, i] = state[j, i] + (peak - _REACH) * scale * move[j, i]
            for i in range(count):
                state[j, i] += (chosen - _REACH) * scale * move[j, i]
        highest = max(highest, top)
    return Curve(curve.first, best[0], best[1], weights, highest)


def bent(
    rng: np.random.Generator, spectrogram: SlidingSpectrogram, table: Table, curve: Curve, moves: int
) -> Curve:
    """The best curve that so many moves reach. Each picks one of a dozen multiples of a polynomial."""
    to_chirp = 1 / (OVERSAMPLING * table.duration**2 * table.chirp_spacing)
    shape = len(table.sensitivity), table.falling, float(table.last_chirp_bin[-1]), to_chirp
    return _bent(spectrogram, shape, curve, rng.random((moves, _ROOTS + _DEGREE)))


def trimmed(first: int, position: Floats, chirp: Floats, power: Floats) -> Curve | None:
    """The stretch of a track that holds nearly all of its expected power, if it has any."""
    if not (power := power.astype(float)).any():
        return None
    loud = np.flatnonzero(power > 0.15 * (power @ power) / power.sum())
    kept = slice(loud[0], loud[-1] + 1)
    position, chirp = position[kept].astype(float), chirp[kept].astype(float)
    return Curve(first + int(loud[0]), position, chirp, power[kept] / power[kept].sum())


def doubled(curve: Curve, table: Table, longer: Table) -> Curve | None:
    """The part of a curve that a table of segments twice as long holds."""
    skipped = curve.first % 2
    pairs = slice(skipped, skipped + (len(curve.weights) - skipped) // 2 * 2)
    position, chirp, power = (part[pairs].reshape(-1, 2).sum(axis=1) for part in curve[1:4])
    chirp *= table.chirp_spacing / (2 * longer.chirp_spacing)
    held = (position < len(longer.sensitivity)) & (chirp + longer.falling < longer.last_chirp_bin[-1] + 1)
    return trimmed((curve.first + skipped) // 2, position, chirp, power * held)
