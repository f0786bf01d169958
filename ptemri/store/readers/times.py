"""The even grid of a recording, on which missing rows are gaps."""

import math

import numpy as np

from ptemri.arrays import Integers
from ptemri.errors import InputError
from ptemri.lisa.data import Sampling
from ptemri.store.readers.recording import Recording, check_room, check_size
from ptemri.store.readers.settings import DataSettings

_JITTER = 0.01  # of the cadence; enough for times that were rounded in print
_EMPTIEST = 100  # samples on the grid for each row


def sampling_of(recording: Recording, rows: int, settings: DataSettings) -> tuple[Sampling, Integers | None]:
    """The grid, and the place of each row on it; None if no row is missing. Notes go to the recording."""
    t0, dt, size, places = recording.t0, recording.dt, rows, None
    if recording.times is not None:
        (first, step, size), places = _grid_of(recording.times)
        t0, dt = t0 if recording.dated else first, step
        for what, stated, found in (("cadence", recording.dt, dt), ("first time", recording.t0, t0)):
            if stated is not None and found is not None and abs(stated - found) > 1e-3 * step:
                recording.notes.append(
                    f"warning: the {what} is stated as {stated:.12g} s, but the column of times, "
                    f"which was used, gives {found:.12g} s"
                )
    for key, stated, given in (("dt", dt, settings.dt), ("t0", t0, settings.t0)):
        if stated is not None and given is not None and not math.isclose(stated, given, abs_tol=1e-6):
            advice = "; to count times from a later start, set data.time_origin" if key == "t0" else ""
            raise InputError(f"data.{key} = {given:.12g} contradicts the data's own {stated:.12g} s{advice}")
    dt, t0 = settings.dt if dt is None else dt, settings.t0 if t0 is None else t0
    if dt is None:
        raise InputError("there are no times: set data.dt to the cadence in seconds")
    if t0 is None:
        t0 = 0.0
        recording.notes.append("assumed: the first sample is at t = 0 (data.t0 sets it)")
    if not (0 < dt < math.inf and math.isfinite(t0)):
        raise InputError(f"dt = {dt} and t0 = {t0} are not a cadence and a time")
    return Sampling(float(t0), float(dt), size), places


def _grid_of(column: np.ndarray) -> tuple[Sampling, Integers | None]:
    check_room(0, len(column))
    times = np.asarray(column, float)
    if not np.isfinite(times).all():
        raise InputError(f"the time in row {np.argmin(np.isfinite(times)) + 1} is not a number")
    steps = np.diff(times)
    if (steps <= 0).any():
        row = int(np.argmax(steps <= 0))
        raise InputError(
            f"uneven times: t = {times[row + 1]:.12g} in row {row + 2} is not after t = {times[row]:.12g}"
        )
    first = steps[:4096]
    usual = float(np.quantile(first, 0.25, method="lower"))
    dt, span = float(np.median(first[first < 1.5 * usual])), times[-1] - times[0]
    check_size(span / dt)
    rounding = float(np.spacing(np.abs(column).max())) if column.dtype.kind == "f" else 0.0
    tolerance = min(max(_JITTER * dt, rounding), 0.3 * dt)

    places = np.zeros(len(times), np.int64)
    np.cumsum(np.maximum(np.rint(steps / dt), 1).astype(np.int64), out=places[1:])
    _check_offsets(times[1:], steps - dt * np.diff(places), 2 * tolerance, dt)
    # The cadence is the roundest number that the precision of the times allows.
    spellings = (float(f"{span / places[-1]:.{digits}g}") for digits in range(1, 18))
    dt = next(each for each in spellings if abs(span / places[-1] - each) <= rounding / places[-1])
    _check_offsets(times[1:], (times - times[0] - dt * places)[1:], 2 * tolerance, dt)
    size = int(places[-1]) + 1
    if size > _EMPTIEST * len(times):
        raise InputError(f"uneven times: {len(times)} rows are spread over {size} steps of {dt:.12g} s")
    return Sampling(float(times[0]), dt, size), None if size == len(times) else places


def _check_offsets(later_times: np.ndarray, offsets: np.ndarray, tolerance: float, dt: float) -> None:
    wrong = np.abs(offsets) > tolerance
    if wrong.any():
        row = int(np.argmax(wrong))
        raise InputError(
            f"uneven times: t = {later_times[row]:.12g} in row {row + 2} is off the grid of {dt:.12g} s "
            f"by {offsets[row]:.3g} s; resample the data evenly"
        )
