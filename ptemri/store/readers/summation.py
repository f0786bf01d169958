"""Add recordings that share their times, such as noise and each source of a challenge."""

from collections.abc import Iterator

import numpy as np

from ptemri.errors import InputError
from ptemri.store.readers.recording import Recording

_SAME_TIME = 1e-3  # s
_STATED = ("generation", "instrument", "convention")  # what any one part may say for all


def summed(parts: Iterator[tuple[str, Recording]]) -> Recording:
    """The sum of named parts, of which only two are in memory at once. A gap in one is a gap in all."""
    first, total = next(parts)
    for name, part in parts:
        if fault := _difference(total, part):
            raise InputError(f"{first} and {name} cannot be summed: they differ in {fault}")
        for key, values in total.channels.items():
            total.channels[key] = values.astype(float, copy=False)
            with np.errstate(invalid="ignore", over="ignore"):
                total.channels[key] += part.channels.pop(key)
        for key in ("times", "t0", "dt", *_STATED):
            setattr(total, key, getattr(part if getattr(total, key) is None else total, key))
        total.notes += part.notes
    return total


def _difference(one: Recording, other: Recording) -> str | None:
    if one.channels.keys() != other.channels.keys():
        return "their channels"
    lengths = sorted({len(values) for each in (one, other) for values in each.channels.values()})
    if len(lengths) > 1:
        return f"length ({lengths[0]} and {lengths[-1]} samples)"
    if (np.abs(_times(one, lengths[0]) - _times(other, lengths[0])) > _SAME_TIME).any():
        return "their times"
    for key in _STATED:
        if None not in (values := (getattr(one, key), getattr(other, key))) and values[0] != values[1]:
            return f"their {key}"
    return None


def _times(recording: Recording, rows: int) -> np.ndarray:
    """NaN, which differs from nothing, where they are not stated."""
    stated = (recording.t0 or 0.0) + (recording.dt or np.nan) * np.arange(rows * (recording.times is None))
    return stated if recording.times is None else recording.times
