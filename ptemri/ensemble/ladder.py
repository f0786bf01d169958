"""The heat ladder: which rank is how hot, and how the rungs move to even out swap rates."""

import math

import numpy as np

from ptemri.arrays import Floats

RUNGS = 4  # in one of the search's ladders; further ranks form further ladders
_SWAP_RATE, _GAIN = 0.45, 0.15
_GAPS = (0.02, math.log(4))  # the least and the most between the logarithms of neighbouring rungs


def geometric_ladder(rungs: int, hottest: float) -> Floats:
    """Temperatures from 1 to `hottest`."""
    return np.geomspace(1.0, hottest, rungs)


def adapted_ladder(temperatures: Floats, swap_rates: Floats, gain: float) -> Floats:
    """Widen the gaps that swap more than the mean and narrow the rest. Both ends stay where they are."""
    gaps = np.diff(np.log(temperatures))
    if len(gaps) < 2 or not gaps.sum():
        return temperatures
    moved = gaps * np.exp(gain * (swap_rates - swap_rates.mean()))
    return temperatures[0] * np.exp(np.concatenate([[0], np.cumsum(moved * gaps.sum() / moved.sum())]))


def adapted_gap(gap: float, *, swapped: bool) -> float:
    """The log ratio of two rungs after a swap was tried, by Robbins and Monro. No gap stays none."""
    return gap and min(max(gap * math.exp(_GAIN * (swapped - _SWAP_RATE)), _GAPS[0]), _GAPS[1])


def partner_of(rank: int, size: int, rungs: int, turn: int) -> int | None:
    """A rank's neighbour on this turn. Ranks form ladders of `rungs`; even and odd pairs alternate."""
    partner = rank + (1 if (rank % rungs + turn) % 2 == 0 else -1)
    return partner if 0 <= partner < size and partner // rungs == rank // rungs else None
