"""Units of time, as headers and attributes spell them."""

import re

import numpy as np

from ptemri.errors import InputError
from ptemri.store.text import parse_number

_JULIAN_YEAR = 365.25 * 86400
_SPELLINGS = {
    1e-9: "ns nanosecond",
    1e-6: "us \u00b5s \u03bcs microsecond",
    1e-3: "ms msec millisecond",
    1.0: "s sec second seconde sekunde sekunden segundo",
    60.0: "min minute minuten minuto",
    1e3: "ks ksec",
    3600.0: "h hr hour heure stunde stunden hora",
    86400.0: "d day jour tag tage dia d\u00eda mjd jd",
    604800.0: "wk week",
    _JULIAN_YEAR: "a y yr year an jahr jahre",
}
_SECONDS = {name: seconds for seconds, names in _SPELLINGS.items() for name in names.split()}
_CLOCKS = ("", "tcb", "tdb", "ssb", "gps", "none", "dimensionless")  # no unit, so seconds


def seconds_in(unit: str) -> float | None:
    """The length of a unit such as 'days', '1e6 s' or 'hours since launch'; None if it is not known."""
    words = re.split(r"[\s_,;*]+", unit.strip().removesuffix("."))
    words = [word for word in words if word.lower() not in (*_CLOCKS, "in")] or ["s"]
    scale = parse_number(re.sub(r"^10\^", "1e", words[0])) if len(words) > 1 else None
    name = words[0 if scale is None else 1]
    seconds = (
        1e6 if name == "Ms" else _SECONDS.get(name.lower(), _SECONDS.get(name.lower().removesuffix("s")))
    )
    return seconds and seconds * (scale or 1.0)


def time_factor(unit: str, what: str) -> tuple[float, tuple[str, ...]]:
    """The factor that turns `what` into seconds, and notes."""
    if re.fullmatch(r"[mk]?hz|hertz|1\s*/\s*s", unit.strip().lower()):
        raise InputError(f"{what} is in {unit}: these are spectra, and time series are needed")
    seconds = seconds_in(unit)
    if seconds is None:
        return 1.0, (f"assumed: {what} is in seconds, although its unit reads {unit[:40]!r}",)
    if seconds == _JULIAN_YEAR:
        return seconds, (f"assumed: {what} is in years of 365.25 days",)
    return seconds, () if seconds == 1 else (f"converted: {what}, from {unit} to seconds",)


def scaled_times(times: np.ndarray, factor: float) -> np.ndarray:
    """Times in seconds. Rounding to the microsecond undoes the error of the stored unit."""
    return (
        times if factor == 1 or times.dtype.kind not in "fiu" else np.round(times.astype(float) * factor, 6)
    )


def scaled_time(value: float, factor: float) -> float:
    """One time or cadence in seconds, without the error of the stored unit."""
    return value if factor == 1 else float(f"{value * factor:.15g}")
