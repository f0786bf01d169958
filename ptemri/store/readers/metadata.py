"""The scalars that are stored beside the channels, under the names that various packages give them."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ptemri.errors import InputError
from ptemri.lisa.instrument import INSTRUMENTS
from ptemri.lisa.noise.models import NOISE_MODELS
from ptemri.source.constants import SPEED_OF_LIGHT
from ptemri.store.readers.recording import (
    LONGEST_ARM,
    SHORTEST_ARM,
    Column,
    Recording,
    Scalars,
    typical_size,
)
from ptemri.store.readers.settings import DataSettings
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
_GENERATIONS = {1: r"1(?:\.[05])?|1st|first", 2: r"2(?:\.0)?|2nd|second"}
IN_REMARKS = {*_START[:4:2], "tstart", "dt", "deltat", "cadence", *_RATE, *_TIME_UNIT, *_GENERATION[:3]}
_NO_UNIT = re.compile(r"|-+|1|none|a\.?u\.?|(?:dimension|unit)less|.*(?:frac|rel|/).*", re.IGNORECASE)
_LARGEST_FRACTIONAL = 1e-11  # laser noise is below this, and TDI noise in Hz far above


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
    channels = {name: column for name, column in columns.items() if name != "t"}
    found = Recording("", _fractional(channels, nearest, notes), notes=notes)
    if times := columns.get("t"):
        unit = times.unit or _text(nearest, *_TIME_UNIT)
        found.times, found.dated = to_seconds(times.values, unit, "the time", settings.time_unit), times.dated
        notes += [f"converted: the time, from {settings.time_unit or unit} to seconds"] * (
            found.times is not times.values
        )
    starts = [_time(scope, _START, settings) for scope in scopes]
    cadences = [_time(scope, _CADENCE, settings) or _inverse_rate(scope) for scope in scopes]
    found.t0 = _agreed("first time", starts, list(columns), notes)
    found.dt = _agreed("cadence", cadences, list(columns), notes)
    found.time_origin = _number(nearest, "time_origin")
    found.convention = _text(nearest, "convention").lower() or None
    found.generation = _generation(nearest) or generation
    if generation and found.generation != generation:
        notes.append(
            f"warning: the channels' names say TDI generation {generation}, but the file states "
            f"{found.generation}, which was used (data.tdi_generation sets it)"
        )
    return _with_instrument(found, nearest)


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


def _agreed(what: str, values: list[float | None], columns: list[str], notes: list[str]) -> float | None:
    """The first of the values that the columns state, which must agree, and then the scopes around them."""
    stated = [(place, value) for place, value in enumerate(values) if value is not None]
    for place, value in stated:
        if not math.isclose(value, first := stated[0][1], rel_tol=1e-12, abs_tol=1e-6):
            both = f"{first:.12g} and {value:.12g} s"
            if place < len(columns):
                raise InputError(
                    f"{columns[stated[0][0]]} and {columns[place]} differ in their {what}: {both}"
                )
            notes.append(f"warning: the file states a {what} of {both}; the first is nearest to the channels")
    return stated[0][1] if stated else None


def _generation(scalars: Scalars) -> int | None:
    for name in filter(scalars.__contains__, _GENERATION):
        text = re.sub(r"tdi|gen(?:eration)?|[\s_-]", "", scalars[name].text.lower())
        for generation, spellings in _GENERATIONS.items():
            if re.fullmatch(spellings, text):
                return generation
        if name == _GENERATION[0]:
            raise InputError(f"tdi_generation = {scalars[name].text[:40]!r} must be 1, 1.5 or 2")
    return None


def _with_instrument(found: Recording, scalars: Scalars) -> Recording:
    """Beside no instrument's name, words such as "year" are not ptemri's, and may mean anything."""
    name, noise, parts = _text(scalars, "instrument"), _text(scalars, "noise_model").lower(), {}
    if arms := scalars.get("armlength"):
        metres = parse_number(arms.text) if arms.unit.lower() in ("", "m") else None
        if metres and SHORTEST_ARM <= metres <= LONGEST_ARM:
            parts["arm_length"] = metres / SPEED_OF_LIGHT
        else:
            found.notes.append(f"warning: the arm length {arms.text[:40]} is not in metres and was not used")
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


def _fractional(channels: Mapping[str, Column], scalars: Scalars, notes: list[str]) -> dict:
    """The channels' values. Those in Hz are divided by the laser frequency that is stored with them."""
    laser = parse_number(_text(scalars, "laser_frequency")) or 0.0
    units = sorted({column.unit for column in channels.values() if not _NO_UNIT.fullmatch(column.unit[:200])})
    large = laser > 0 and any(typical_size(each.values) > _LARGEST_FRACTIONAL for each in channels.values())
    if not (large or "hz" in map(str.lower, units)):
        notes += [
            f"assumed: the channels are in fractional frequency, not in {unit[:40]!r}" for unit in units
        ]
        return {name: column.values for name, column in channels.items()}
    if laser <= 0:
        raise InputError("the channels are in Hz; divide them by the laser_frequency, or store it with them")
    notes.append(f"converted: from Hz, with the laser at {laser:.6g} Hz")
    return {name: column.values / laser for name, column in channels.items()}
