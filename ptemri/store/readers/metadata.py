"""The scalars that are stored beside the channels, under the names that various packages give them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import filterfalse
from typing import Any

from ptemri.errors import InputError
from ptemri.lisa.data import CONVENTIONS
from ptemri.lisa.instrument import INSTRUMENTS
from ptemri.lisa.noise.models import NOISE_MODELS
from ptemri.source.constants import SPEED_OF_LIGHT
from ptemri.store.readers.recording import Column, Recording, Scalars, typical_size
from ptemri.store.readers.settings import LONGEST_ARM, SHORTEST_ARM, DataSettings
from ptemri.store.readers.units import to_seconds
from ptemri.store.text import parse_number, unknown

# Optional attributes, for what differs from the named instrument.
ORBIT_ATTRIBUTES = {"year": "year", "initial_position": "position", "initial_rotation": "rotation"}

# The first name of each is ptemri's own. Letter case, spaces and underscores do not count.
_START = ("t0", "x0", "starttime", "tstart", "xstart", "gpsstart", "timeoffset", "tmin", "epoch")
_CADENCE = ("dt", "dx", "deltat", "delt", "cadence", "xspacing", "timestep", "samplinginterval")
_RATE = ("fs", "samplerate", "samplingrate", "samplingfrequency", "fsample")
_TIME_UNIT = ("xunit", "xunits", "timeunit", "timeunits", "tunit", "tunits")
_GENERATION = ("tdigeneration", "tdigen", "tdiversion", "generation", "tdi")
_GENERATIONS = re.compile(r"(1(?:\.[05])?|1st|first)|(2(?:\.0)?|2nd|second)")  # a group for each
IN_REMARKS = {"t0", "starttime", "tstart", "timeorigin", "dt", "deltat", "cadence", *_RATE, *_GENERATION[:3]}
WORDS_IN_REMARKS = {"convention", *_TIME_UNIT}
_NO_UNIT = re.compile(r"|-+|1|none|a\.?u\.?|(?:dimension|unit)less|.*(?:frac|rel|/).*", re.IGNORECASE)
_MOST_FRACTIONAL = 1e-11  # laser noise is below this, and TDI noise in Hz far above


def described(
    columns: Mapping[str, Column],
    scopes: Sequence[Scalars],
    generation: int | None,
    settings: DataSettings,
    notes: list[str],
) -> Recording:
    """Named columns with what they and the scopes around them state. The nearest scope gives each value."""
    scopes = [*(column.scalars for column in columns.values()), *scopes]
    scopes = [{plain_key(key): value for key, value in scope.items()} for scope in scopes]
    nearest = {key: value for scope in reversed(scopes) for key, value in scope.items()}
    found = Recording("", _fractional(columns, nearest, notes), notes=notes)
    if times := columns.get("t"):
        unit = times.unit or _text(nearest, *_TIME_UNIT)
        found.times, found.dated = to_seconds(times.values, unit, "the time", settings.time_unit), times.dated
        if found.times is not times.values:
            notes.append(f"converted: the time, from {settings.time_unit or unit} to seconds")
    starts = [_time(scope, _START, settings) for scope in scopes]
    cadences = [_time(scope, _CADENCE, settings) or _inverse_rate(scope) for scope in scopes]
    for what, values, stated in (("first time", starts, found.starts), ("cadence", cadences, found.cadences)):
        stated += [value for value in values if value is not None]
        own = {name: value for name, value in zip(columns, values, strict=False) if value is not None}
        if own and max(own.values()) - min(own.values()) > 1e-6:
            raise InputError(f"the channels differ in their {what} (s): {own}")
    found.time_origin = _time(nearest, ("timeorigin",), settings)
    found.convention = name if (name := _text(nearest, "convention").lower()) in CONVENTIONS else None
    found.generation = _generation(nearest) or generation
    if generation and found.generation != generation and not settings.tdi_generation:
        raise InputError("the channels' names contradict the file's TDI generation; set data.tdi_generation")
    return _with_instrument(found, nearest, settings)


def plain_key(key: str) -> str:
    """The name under which a scalar is looked up."""
    return re.sub("[ _]", "", key.lower())


def _text(scalars: Scalars, *names: str) -> str:
    return next((scalars[name].text for name in map(plain_key, names) if name in scalars), "")


def _number(scalars: Scalars, name: str) -> float | None:
    if (text := _text(scalars, name)) and parse_number(text) is None:
        raise InputError(f"{name} = {text[:40]!r} is not a number")
    return parse_number(text)


def _time(scope: Scalars, names: Sequence[str], settings: DataSettings) -> float | None:
    """In seconds. A word is a fault under ptemri's own name; under another, it may mean something else."""
    # Without dx, x0 is more likely the cosine of a source's inclination.
    for name in (name for name in names if name in scope and (name != "x0" or "dx" in scope)):
        text, unit = scope[name]
        if split := re.fullmatch(r"(.*[\d.]) *([^\W\d]+)", text[:100]):
            text, unit = split.groups()
        if (number := parse_number(text)) is not None:
            unit = unit or _text(scope, f"{name}unit", f"{name}units", *_TIME_UNIT)
            return to_seconds(number, unit, name, settings.time_unit)
        if name == names[0] and text.lower() not in ("nan", "none"):
            raise InputError(f"{name} = {text[:40]!r} is not a number")
    return None


def _inverse_rate(scope: Scalars) -> float | None:
    for text, unit in (scope[name] for name in _RATE if name in scope):
        if (rate := parse_number(text)) and (factor := {"": 1.0, "Hz": 1.0, "mHz": 1e3}.get(unit)):
            return float(f"{factor / rate:.15g}")
    return None


def _generation(scalars: Scalars) -> int | None:
    for text in (_text(scalars, name).lower() for name in _GENERATION):
        if spelt := _GENERATIONS.fullmatch(re.sub(r"tdi|gen(?:eration)?|[\s_-]", "", text)):
            return spelt.lastindex
    if text := _text(scalars, "tdi_generation"):
        raise InputError(f"tdi_generation = {text[:40]!r} must be 1, 1.5 or 2")
    return None


def _with_instrument(found: Recording, scalars: Scalars, settings: DataSettings) -> Recording:
    """Beside no instrument's name, words such as "year" are not ptemri's, and may mean anything."""
    name, noise, parts = _text(scalars, "instrument"), _text(scalars, "noise_model").lower(), {}
    if (arms := scalars.get("armlength")) and not settings.arm_length:
        metres = parse_number(arms.text) if arms.unit.lower() in ("", "m") else None
        if not (metres and SHORTEST_ARM <= metres <= LONGEST_ARM):
            raise InputError(
                f"the file's arm length, {arms.text[:40]}, is not in metres; set data.arm_length"
            )
        parts["arm_length"] = metres / SPEED_OF_LIGHT
    if not (instrument := INSTRUMENTS.get(name.lower())):
        found.notes += [f"ignored: the unknown instrument {name[:40]!r}"] if name else []
        return replace(found, parts=parts)
    numbers = {field: _number(scalars, key) for key, field in ORBIT_ATTRIBUTES.items()}
    parts |= {field: number for field, number in numbers.items() if number is not None}
    foreground = _number(scalars, "foreground") or instrument.foreground
    if noise and noise not in NOISE_MODELS:
        raise InputError(unknown("noise_model", noise, NOISE_MODELS))
    if (foreground or 0) < 0 or parts.get("year", 1) <= 0:
        raise InputError("year and foreground must be positive")
    instrument = replace(instrument, noise=NOISE_MODELS.get(noise, instrument.noise), foreground=foreground)
    return replace(found, instrument=instrument, parts=parts)


def _fractional(columns: Mapping[str, Column], scalars: Scalars, notes: list[str]) -> dict[str, Any]:
    """The channels' values. Those in Hz are divided by the laser frequency that is stored with them."""
    channels = {name: column.values for name, column in columns.items() if name != "t"}
    unit = next(filterfalse(_NO_UNIT.fullmatch, (columns[name].unit[:40] for name in channels)), "")
    laser = parse_number(_text(scalars, "laser_frequency")) or 0.0
    if laser > 0 and (unit.lower() == "hz" or max(map(typical_size, channels.values())) > _MOST_FRACTIONAL):
        notes.append(f"converted: from Hz, with the laser at {laser:.6g} Hz")
        return {name: values / laser for name, values in channels.items()}
    if unit.lower() == "hz":
        raise InputError("the channels are in Hz; divide them by the laser_frequency, or store it with them")
    notes += [f"assumed: the channels are in fractional frequency, not in {unit!r}"] if unit else []
    return channels
