"""The instrument, the sampling and the clock that some keywords or flags describe."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ptemri.arrays import Floats
from ptemri.ensemble.memory import check_room
from ptemri.errors import InputError
from ptemri.lisa.data import Sampling, TDIData
from ptemri.source.constants import CHALLENGE_SPAN
from ptemri.source.parameters import Emri, finite
from ptemri.store.readers import data_settings
from ptemri.store.readers.assembly import MIN_SAMPLES, check_orbits, configured_instrument
from ptemri.store.readers.recording import check_size
from ptemri.store.text import unknown
from ptemri.units import in_unit

_DEFAULTS: dict[str, Any] = {"duration": CHALLENGE_SPAN, "dt": 15.0, "instrument": "ldc-tdi2"}
_KEYS = (
    *_DEFAULTS,
    "t0",
    "time_origin",
    "arm_length",
    "tdi_generation",
    "orbits",
    "noise_model",
    "foreground",
)
_SIMULATION_BYTES = 80  # a sample, at the peak: the noise, its transform, the signal and their sum


def positive(value: Any, unit: str, name: str) -> float:
    """A finite number above 0, in a unit."""
    if (number := finite(value, unit, name)) <= 0:
        raise InputError(f"{name} {number:g} must be a number above 0")
    return number


def increasing_times(given: Any) -> Floats:
    """One time or several, in seconds."""
    times = np.atleast_1d(in_unit(given, "s", "times"))
    if times.ndim > 1 or not (len(times) and np.isfinite(times).all() and (np.diff(times) > 0).all()):
        raise InputError("times must be one row of finite numbers that increase")
    return times


def check_source(source: object) -> None:
    """Refuse what is not a source."""
    if not isinstance(source, Emri):
        raise InputError(
            f"a source must be a Source, KerrSource, GenericSource or AakSource, not {type(source).__name__}"
        )


def source_list(given: Any) -> list[Emri]:
    """One source or several, as a list."""
    sources = list(given) if isinstance(given, list | tuple) else [given]
    for source in sources:
        check_source(source)
    return sources


def blank_data(
    setup: Mapping[str, Any], sources: Sequence[Emri], prefix: str = "", sample_bytes: int = _SIMULATION_BYTES
) -> TDIData:
    """Data of zeros, which take no memory, from the keywords of `simulate`. None means not given.

    Args:
        setup: The keywords.
        sources: The first that has a time origin gives the default one.
        prefix: What messages put before the keywords' names, as for flags.
        sample_bytes: The memory that the caller will need for each sample.
    """
    for key in setup.keys() - _KEYS:
        raise InputError(unknown("setting", key, _KEYS))
    choices = _DEFAULTS | {key: value for key, value in setup.items() if value is not None}
    duration, dt = (positive(choices.pop(key), "s", prefix + key) for key in ("duration", "dt"))
    check_size(duration / dt)
    if (size := round(duration / dt)) < MIN_SAMPLES:
        raise InputError(
            f"{prefix}duration {duration:g} s holds fewer than {MIN_SAMPLES} samples of {dt:g} s"
        )
    check_room(
        sample_bytes * size, f"a series of {size:,} samples", f"raise {prefix}dt, or shorten {prefix}duration"
    )
    choices["noise"] = choices.pop("noise_model", None)
    settings = data_settings(choices | {"orbits": str(choices["orbits"]) if "orbits" in choices else None})
    own = next((source.time_origin for source in sources if source.time_origin is not None), 0.0)
    origin = own if settings.time_origin is None else settings.time_origin
    t0 = settings.t0 if settings.t0 is not None else own if origin == "start" else origin
    instrument = configured_instrument(None, settings, [])
    check_orbits(instrument, Sampling(t0, dt, size))
    return TDIData(np.broadcast_to(0.0, (2, size)), t0, dt, instrument).counted_from(origin)
