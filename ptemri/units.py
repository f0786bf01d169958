"""Numbers that carry a unit. astropy is imported only for those that do."""

import datetime
import numbers
from typing import Any

import numpy as np

from ptemri.errors import InputError

_SECOND = np.timedelta64(1_000_000, "us")


def in_unit(value: Any, unit: str, name: str) -> Any:
    """A number, or an array of them, as floats in one of astropy's units.

    Quantities and durations are converted, and plain numbers are taken to be in that unit already.
    Anything else is refused under its `name`.
    """
    try:
        plain = _converted(value, unit)
    except (TypeError, ValueError, KeyError, OverflowError) as error:
        target = unit or "a pure number"
        raise InputError(f"{name} = {value!s:.60} cannot be converted to {target}") from error
    return np.asarray(plain, float) if np.ndim(plain) else float(plain)


def _converted(value: Any, unit: str) -> Any:
    if isinstance(value, datetime.timedelta) or getattr(getattr(value, "dtype", 0), "kind", "") == "m":
        from astropy.units import Quantity

        value = Quantity(value / _SECOND, "s")
    if getattr(value, "format", None) == "gps" and unit == "s":  # of astropy's times, the one with a zero
        return np.round(value.gps, 6)
    if stated := getattr(value, "attrs", {}).get("units"):  # xarray's
        from astropy.units import Quantity

        value = Quantity(np.asarray(value), stated if len(stated) < 3 else stated.removesuffix("s"))
    if getattr(value, "unit", None) is not None:
        value = getattr(value, "quantity", value)  # a column of an astropy table
    if hasattr(value, "to_value"):
        plain = value.to_value(unit)
        # Rounding undoes the conversion's error, so that a quarter of an hour is exactly 900 s.
        return plain if np.ndim(plain) or getattr(value, "unit", None) == unit else float(f"{plain:.15g}")
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, list | tuple) or (np.ndim(value) and np.asarray(value).dtype.kind == "O"):
        return [_converted(item, unit) for item in value]
    if np.asarray(value).dtype.kind not in "fiu":
        raise TypeError("not a number")
    return value
