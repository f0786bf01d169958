"""The even grid of a recording, on which missing rows are gaps."""

import math

import numpy as np

from ptemri.arrays import Integers
from ptemri.errors import InputError
from ptemri.lisa.data import Sampling
from ptemri.store.readers.recording import SAME_TIME, Recording, check_room, check_size
from ptemri.store.readers.settings import DataSettings

_JITTER = 0.01  # of the cadence; enough for times that were rounded in print
_EMPTIEST = 100  # samples on the grid for each row


def sampling_of(recording: Recording, rows: int, settings: DataSettings) -> tuple[Sampling, Integers | None]:
    """The grid, and the place of each row on it; None if no row is missing. Notes go to the recording."""
    starts, cadences, size, places = recording.starts, recording.cadences, rows, None
    if recording.times is not None:
        (first, step, size), places = _grid_of(recording.times)
        starts, cadences = starts if recording.dated else [first, *starts], [step, *cadences]
    dt = _settled("cadence", cadences, "dt", settings.dt, recording.notes)
    t0 = _settled("first time", starts, "t0", settings.t0, recording.notes)
    if dt is None:
        raise InputError("there are no times: set data.dt to the cadence in seconds")
    if t0 is None:
        t0 = 0.0
        recording.notes.append("assumed: the first sample is at t = 0 (data.t0 sets it)")
    if not (0 < dt < math.inf and math.isfinite(t0)):
        raise InputError(f"dt = {dt} and t0 = {t0} are not a cadence and a time")
    return Sampling(float(t0), float(dt), size), places


def _settled(what: str, stated: list[float], key: str, given: float | None, notes: list[str]) -> float | None:
    """The first value that the data state, which a setting may repeat but not contradict."""
    for other in (other for other in stated if not math.isclose(other, stated[0], abs_tol=SAME_TIME)):
        notes.append(f"warning: the {what} is stated as {other:.12g} s, but {stated[0]:.12g} s was used")
    if stated and given is not None and not math.isclose(stated[0], given, abs_tol=1e-6):
        advice = "; to count times from a later start, set data.time_origin" if key == "t0" else ""
        raise InputError(f"data.{key} = {given:.12g} contradicts the data's own {stated[0]:.12g} s{advice}")
    return stated[0] if stated else given


def _grid_of(column: np.ndarray) -> tuple[Sampling, Integers | None]:
    check_room(0, len(column))
    times = np.asarray(column, float)
    steps = np.diff(times)
    if not np.isfinite(times).all():
        raise InputError(f"the time in row {np.argmin(np.isfinite(times)) + 1} is not a number")
    _check_rows(times, steps <= 0, "is not after the one before it")
    first = steps[:4096]
    usual = float(np.quantile(first, 0.25, method="lower"))
    dt, span = float(np.median(first[first < 1.5 * usual])), times[-1] - times[0]
    check_size(span / dt)
    rounding = float(np.spacing(np.abs(column).max())) if column.dtype.kind == "f" else 0.0
    tolerance = min(max(_JITTER * dt, rounding), 0.3 * dt)

    places = np.zeros(len(times), np.int64)
    np.cumsum(np.maximum(np.rint(steps / dt), 1).astype(np.int64), out=places[1:])
    off_grid = f"is off the grid of {dt:.12g} s; resample the data evenly"
    _check_rows(times, np.abs(steps - dt * np.diff(places)) > 2 * tolerance, off_grid)
    # The cadence is the roundest number that the precision of the times allows.
    spellings = (float(f"{span / places[-1]:.{digits}g}") for digits in range(1, 18))
    dt = next(each for each in spellings if abs(span / places[-1] - each) <= rounding / places[-1])
    _check_rows(times, np.abs(times - times[0] - dt * places)[1:] > 2 * tolerance, off_grid)
    size = int(places[-1]) + 1
    if size > _EMPTIEST * len(times):
        raise InputError(f"uneven times: {len(times)} rows are spread over {size} steps of {dt:.12g} s")
    return Sampling(float(times[0]), dt, size), None if size == len(times) else places


def _check_rows(times: np.ndarray, wrong_steps: np.ndarray, fault: str) -> None:
    for row in np.flatnonzero(wrong_steps)[:1] + 1:
        raise InputError(f"uneven times: t = {times[row]:.12g} in row {row + 1} {fault}")
