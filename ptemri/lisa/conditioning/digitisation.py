"""Refuse samples that were clipped or coarsely rounded. Either shrinks a signal by an unknown factor."""

import numpy as np

from ptemri.arrays import Floats
from ptemri.errors import InputError

_PROBES = 2**15
_FEWEST = 256  # samples that can show either
_FEWEST_LEVELS = 8  # within a standard deviation of the median
_MOST_CLIPPED = 0.005  # of the samples, at each limit; the signal loses as much
_SEPARATE = 20  # visits to a limit; one long stay is a gap that holds its last value
_NEAR = 5.0  # times the spread of the others; a limit that is farther off is a fill value


def refuse_coarse(name: str, samples: Floats) -> None:
    """Raise InputError, naming a channel, if its samples are clipped or take only a few values."""
    step = len(samples) // _PROBES | 1
    probes, before = samples[1::step], samples[:-1:step]
    measured = np.isfinite(probes) & (probes != 0)
    fresh = probes[measured & (probes != before)]
    if len(fresh) < _FEWEST:
        return
    low, high = np.quantile(fresh, [0.16, 0.84], method="nearest")
    if len(np.unique(fresh[(fresh >= low) & (fresh <= high)])) < _FEWEST_LEVELS:
        raise InputError(
            f"the samples of {name} are rounded or clipped to a few values, so a signal's amplitude in them "
            "is not known; use the data as they were before, or save them with more digits"
        )
    others = fresh[(fresh > fresh.min()) & (fresh < fresh.max())]
    for limit in (fresh.min(), fresh.max()):
        share, near = np.mean(probes[measured] == limit), abs(limit - others.mean()) < _NEAR * others.std()
        if share > _MOST_CLIPPED and near and np.count_nonzero(fresh == limit) >= _SEPARATE:
            raise InputError(
                f"{name} is clipped: {share:.1%} of its samples lie at {limit:.3g}, so a signal's amplitude "
                "in it is not known; use the data as they were before"
            )
