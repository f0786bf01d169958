"""Add recordings that share their times, such as noise and each source of a challenge."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ptemri.errors import InputError
from ptemri.store.readers.channel_order import with_given_names, with_times_named
from ptemri.store.readers.recording import Recording

_SAME_TIME = 1e-3  # s


def summed(parts: Iterable[tuple[str, Recording]], labels: Sequence[str]) -> Recording:
    """The sum of the named parts, whose unnamed columns have the given labels. A gap in one is a gap in all.

    The first part's arrays are added to in place, so that no more than two parts are in memory.
    """
    named = ((name, with_times_named(with_given_names(part, labels))) for name, part in parts)
    first, total = next(named)
    for name, part in named:
        if fault := _difference(total, part):
            raise InputError(f"{first} and {name} cannot be summed: they differ in {fault}")
        channels = {key: _added(total.columns[key], part.columns[key]) for key in part.columns if key != "t"}
        total = replace(
            total,
            columns={**part.columns, **total.columns, **channels},
            unnamed=tuple(map(_added, total.unnamed, part.unnamed)),
            t0=part.t0 if total.t0 is None else total.t0,
            dt=part.dt if total.dt is None else total.dt,
            instrument=total.instrument or part.instrument,
            convention=total.convention or part.convention,
            parts=replace(total.parts, generation=total.parts.generation or part.parts.generation),
        ).noting(*part.notes)
        del part
    return total


def _added(total: np.ndarray, part: np.ndarray) -> np.ndarray:
    total = total.astype(float, copy=False)
    with np.errstate(invalid="ignore", over="ignore"):
        total += part
    return total


def _difference(one: Recording, other: Recording) -> str | None:
    if (one.columns.keys() ^ other.columns.keys()) - {"t"} or len(one.unnamed) != len(other.unnamed):
        return "their channels"
    columns = [column for each in (one, other) for column in (*each.columns.values(), *each.unnamed)]
    if any(column.ndim != 1 or column.dtype.kind not in "fiu" for column in columns):
        return "kind, or are not series of real numbers"
    if len(lengths := sorted({len(column) for column in columns})) > 1:
        return f"length ({lengths[0]} and {lengths[-1]} samples)"
    if "t" in one.columns and "t" in other.columns:
        if not np.allclose(one.columns["t"], other.columns["t"], rtol=0, atol=_SAME_TIME):
            return "their times"
    else:
        (start, step), (other_start, other_step) = _sampling(one), _sampling(other)
        if not (_agree(start, other_start, _SAME_TIME) and _agree(step, other_step, _SAME_TIME / lengths[0])):
            return "their times"
    for what, values in (
        ("their generation of TDI", (one.parts.generation, other.parts.generation)),
        ("their instrument", (one.instrument, other.instrument)),
        ("their convention for A and E", (one.convention, other.convention)),
    ):
        if None not in values and values[0] != values[1]:
            return what
    return None


def _sampling(recording: Recording) -> tuple[float | None, float | None]:
    times = recording.columns.get("t")
    if times is None or len(times) < 2:
        return recording.t0, recording.dt
    return float(times[0]), float(times[-1] - times[0]) / (len(times) - 1)


def _agree(one: float | None, other: float | None, tolerance: float) -> bool:
    return one is None or other is None or math.isclose(one, other, rel_tol=0, abs_tol=tolerance)
