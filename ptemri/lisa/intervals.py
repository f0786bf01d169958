"""Stretches of time or frequency, as rows of (start, stop)."""

import numpy as np

from ptemri.arrays import Booleans, Floats, Integers


def runs(flags: Booleans) -> Integers:
    """The indices of each run of True."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def merged(stretches: Floats, reach: float = 0.0) -> Floats:
    """In order, and with those joined that come within a reach of each other."""
    starts, stops = np.sort(stretches, axis=0).T
    apart = np.flatnonzero(starts[1:] > stops[:-1] + reach)
    return np.column_stack([np.r_[starts[:1], starts[apart + 1]], np.r_[stops[apart], stops[-1:]]])
