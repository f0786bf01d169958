"""Units, by astropy's names. It is imported only for a unit that is not ptemri's own."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from ptemri.errors import InputError
from ptemri.store.readers.recording import Quantity, Scalars

_CLOCK = re.compile(r"\b(?:tcb|tdb|ssb|gps|none|dimensionless|in)\b|\bsince\b.*|[,;]|\.$", re.IGNORECASE)
_ABBREVIATIONS = {"sec": "s", "msec": "ms", "ksec": "ks", "mjd": "d", "jd": "d", "y": "yr"}  # not astropy's


def seconds_in(unit: str) -> float | None:
    """The length of a unit such as 'days', '1e6 s' or 'hours since launch'; None if it is not known."""
    name = _CLOCK.sub(" ", unit[:100].replace("_", " ")).strip()
    if name.lower() in ("", "s", "sec", "second", "seconds"):
        return 1.0
    from astropy.units import Unit

    for spelling in (name, name.lower(), name.lower().removesuffix("s")):
        with suppress(ValueError, ArithmeticError):
            return abs(float(Unit(_ABBREVIATIONS.get(spelling, spelling)).to("s")))
    return None


def unit_in_prose(text: str) -> Scalars:
    """The unit of time in a remark such as "t in hours", or in astropy's description of a column."""
    said = re.search(r"\b(?:t|times?)(?: is| are)?(?: in|, unit:) (\w\w+|[dh])\b", text, re.IGNORECASE)
    return {"time_unit": Quantity(said[1])} if said and seconds_in(said[1]) else {}


def to_seconds(times: Any, unit: str, what: str, given: str | None = None) -> Any:
    """Times in the unit that a file states. `given` is data.time_unit, for where it states no known one."""
    if re.fullmatch(r"[mk]?hz|hertz|1\s*/\s*s", unit.strip().lower()):
        raise InputError(f"{what} is in {unit}: these are spectra, and time series are needed")
    stated = seconds_in(unit) if unit or not given else None
    factor = seconds_in(given) if given else stated
    if factor is None:
        raise InputError(
            f"{what} has the unknown unit {given or unit!r:.40}; set data.time_unit, as to s or h"
        )
    if stated not in (None, factor):
        raise InputError(f"data.time_unit = {given} contradicts the file: {what} is in {unit[:40]}")
    if factor == 1 or np.asarray(times).dtype.kind not in "fiu":
        return times
    # Rounding undoes the error that the stored unit brought.
    return np.round(times.astype(float) * factor, 6) if np.ndim(times) else float(f"{times * factor:.15g}")
