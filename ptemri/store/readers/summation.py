"""Add recordings that share their times, such as noise and each source of a challenge."""

from collections.abc import Iterator

import numpy as np

from ptemri.errors import InputError
from ptemri.store.readers.recording import SAME_TIME, Recording


def summed(parts: Iterator[tuple[str, Recording]]) -> Recording:
    """The sum of named parts, of which only two are in memory at once. A gap in one is a gap in all."""
    first, total = next(parts)
    for name, part in parts:
        ours, theirs = _shared(total), _shared(part)
        for key in (key for key in ours if ours[key] and theirs[key] and ours[key] != theirs[key]):
            raise InputError(f"{first} and {name} cannot be summed: they differ in {key}")
        if (np.abs(_times(total) - _times(part)) > SAME_TIME).any():
            raise InputError(f"{first} and {name} cannot be summed: they differ in their times")
        for key, values in total.channels.items():
            with np.errstate(invalid="ignore", over="ignore"):
                total.channels[key] = np.add(values, part.channels.pop(key), dtype=float)
        for key in ("times", "generation", "instrument", "convention"):  # one part may state these for all
            setattr(total, key, getattr(part if getattr(total, key) is None else total, key))
        total.starts, total.cadences = total.starts or part.starts, total.cadences or part.cadences
        total.notes += part.notes
    return total


def _shared(part: Recording) -> dict[str, object]:
    stated = {f"their {key}": getattr(part, key) for key in ("generation", "instrument", "convention")}
    return {"their channels": set(part.channels), "length": max(map(len, part.channels.values()))} | stated


def _times(part: Recording) -> np.ndarray:
    """NaN, which differs from nothing, where they are not stated."""
    if part.times is not None:
        return part.times
    rows = np.arange(max(map(len, part.channels.values())))
    return next(iter(part.starts), 0.0) + next(iter(part.cadences), np.nan) * rows
