"""The instrument and the sampling that some keywords or flags describe."""

import math
from collections.abc import Mapping
from typing import Any

from ptemri.errors import InputError
from ptemri.lisa.data import Sampling
from ptemri.lisa.instrument import Instrument
from ptemri.source.constants import CHALLENGE_SPAN
from ptemri.source.parameters import Emri
from ptemri.store.readers import data_settings
from ptemri.store.readers.assembly import MIN_SAMPLES, check_orbits, configured_instrument
from ptemri.store.readers.recording import check_size
from ptemri.store.text import unknown

_DEFAULTS: dict[str, Any] = {"duration": CHALLENGE_SPAN, "dt": 15.0, "t0": 0.0, "instrument": "mldc"}
_DEFAULTS |= dict.fromkeys(("arm_length", "tdi_generation", "orbits", "noise_model", "foreground"))


def check_positive(name: str, value: float | None) -> None:
    """Refuse all but None and a finite number above 0."""
    if value is not None and not 0 < value < math.inf:
        raise InputError(f"{name} {value:g} must be a number above 0")


def check_source(source: object) -> None:
    """Refuse what is not a source."""
    if not isinstance(source, Emri):
        raise InputError(f"a source must be a Source, KerrSource or AakSource, not {type(source).__name__}")


def setup_of(given: Mapping[str, Any], prefix: str = "") -> tuple[Instrument, Sampling]:
    """From the keywords of `simulate`. Messages put a prefix before their names, as for flags."""
    for key in given.keys() - _DEFAULTS.keys():
        raise InputError(unknown("setting", key, _DEFAULTS))
    choices = _DEFAULTS | dict(given)
    duration, dt, choices["noise"] = (choices.pop(key) for key in ("duration", "dt", "noise_model"))
    check_positive(f"{prefix}dt", dt)
    check_positive(f"{prefix}duration", duration)
    check_size(duration / dt)
    if duration < MIN_SAMPLES * dt:
        raise InputError(
            f"{prefix}duration {duration:g} s holds fewer than {MIN_SAMPLES} samples of {dt:g} s"
        )
    settings = data_settings(choices | {"orbits": choices["orbits"] and str(choices["orbits"])})
    instrument = configured_instrument(None, settings, [])
    check_orbits(instrument, sampling := Sampling(settings.t0 or 0.0, float(dt), round(duration / dt)))
    return instrument, sampling
