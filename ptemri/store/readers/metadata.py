"""The scalars that are stored beside the channels, under the names that various packages give them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ptemri.errors import InputError
from ptemri.lisa.instrument import INSTRUMENTS
from ptemri.lisa.noise.models import NOISE_MODELS
from ptemri.source.constants import SPEED_OF_LIGHT
from ptemri.store.readers.columns import holds_times
from ptemri.store.readers.lisaxml.sources import Quantity
from ptemri.store.readers.recording import LONGEST_ARM, SHORTEST_ARM, InstrumentParts, Recording
from ptemri.store.readers.units import scaled_time, scaled_times, seconds_in, time_factor
from ptemri.store.text import parse_number, unknown

Scalars = Mapping[str, Quantity]  # of one dataset, group or archive, by their names in lower case

# Optional attributes, for what differs from the named instrument.
ORBIT_ATTRIBUTES = {"year": "year", "initial_position": "position", "initial_rotation": "rotation"}

# The first name of each is ptemri's own. Underscores do not count.
_START = ("t0", "x0", "starttime", "tstart", "xstart", "gpsstart", "timeoffset", "tmin", "epoch")
_CADENCE = ("dt", "dx", "deltat", "delt", "cadence", "xspacing", "timestep", "samplinginterval")
_RATE = ("fs", "samplerate", "samplingrate", "samplingfrequency", "fsample")
_TIME_UNIT = ("xunit", "xunits", "timeunit", "timeunits", "tunit", "tunits")
_GENERATION = ("tdigeneration", "tdigen", "tdiversion", "generation", "tdi")
_GENERATIONS = {1: r"1(?:\.[05])?|1st|first", 2: r"2(?:\.0)?|2nd|second"}
_LARGEST_FRACTIONAL = 1e-11  # laser noise is below this, and the quietest TDI in Hz far above


def described(recording: Recording, scopes: Sequence[Scalars]) -> Recording:
    """The recording with what the scalars say of it. The first scope that holds a value gives it."""
    scopes = [{key.replace("_", ""): value for key, value in scope.items()} for scope in scopes]
    nearest = {key: value for scope in reversed(scopes) for key, value in scope.items()}
    notes: list[str] = []
    t0 = _first("first time", [_time(scope, _START, notes) for scope in scopes], notes)
    dt = _first("cadence", [_cadence(scope, notes) for scope in scopes], notes)
    name, convention = (nearest.get(key, Quantity("", "")).text for key in ("instrument", "convention"))
    instrument = INSTRUMENTS.get(name.lower())
    if name and not instrument:
        notes.append(f"ignored: the unknown instrument {name[:40]!r}")
    parts, labelled = _parts(nearest, notes, named=instrument is not None), recording.parts.generation
    if parts.generation and labelled and parts.generation != labelled:
        notes.append(
            f"warning: the channels' names say TDI generation {labelled}, but the file states "
            f"{parts.generation}, which was used (data.tdi_generation sets it)"
        )
    return replace(
        _fractional(_in_seconds(recording, nearest), nearest),
        t0=t0,
        dt=dt,
        time_origin=_time(nearest, ("timeorigin",), notes),
        instrument=instrument,
        convention=convention.lower() or None,
        parts=replace(parts, generation=parts.generation or labelled),
    ).noting(*notes)


def scalars_in_remarks(lines: Iterable[str]) -> Scalars:
    """What the lines above a table say of its times and generation, as "dt = 5 s" or "time in days" do."""
    text, found = "\n".join(lines), {}
    names = {"t0", "starttime", "tstart", "dt", "deltat", "cadence", *_RATE, *_TIME_UNIT, *_GENERATION[:3]}
    pairs = r"(?:^|[#%,;])\s*(\w[\w ]*?) *[=:] *([^\s,;]+(?:,\d+)?)(?: +(\w+))?"
    for key, value, word in re.findall(pairs, text, re.MULTILINE):
        name, unit = re.sub(r"[ _]", "", key.lower()), word if seconds_in(word) or word == "mHz" else ""
        if name in names and (name in _TIME_UNIT or re.fullmatch(r"[-+]?\d+(\.\d*)?(e[-+]?\d+)?", value)):
            found[name] = Quantity(value, unit)
    spoken = re.search(r"\btimes? (?:is |are )?in (\w\w+|[dh])\b", text, re.IGNORECASE)
    if spoken and seconds_in(spoken[1]):
        found.setdefault("timeunit", Quantity(spoken[1], ""))
    return found


def check_same_sampling(scopes: Mapping[str, Scalars]) -> None:
    """Refuse channels, given by their labels, that each state another first time or cadence."""
    plain = [{key.replace("_", ""): value for key, value in scope.items()} for scope in scopes.values()]
    for what, values in (
        ("first time", [_time(scope, _START, []) for scope in plain]),
        ("cadence", [_cadence(scope, []) for scope in plain]),
    ):
        if _differ(values):
            listed = ", ".join(f"{label} has {value}" for label, value in zip(scopes, values, strict=True))
            raise InputError(f"the channels differ in their {what} (s): {listed}")


def _differ(values: Iterable[float | None]) -> bool:
    stated = [value for value in values if value is not None]
    return any(not math.isclose(value, stated[0], rel_tol=1e-12, abs_tol=1e-6) for value in stated)


def _first(what: str, values: list[float | None], notes: list[str]) -> float | None:
    stated = [value for value in values if value is not None]
    if _differ(stated):
        listed = " and ".join(f"{value:.12g}" for value in dict.fromkeys(stated))
        notes.append(
            f"warning: the file states a {what} of {listed} s; the first is stored nearest to the channels"
        )
    return stated[0] if stated else None


def _time(scope: Scalars, names: Sequence[str], notes: list[str]) -> float | None:
    """In seconds. A word is a fault under ptemri's own name; under another, it may mean something else."""
    for name in names:
        # Without dx, x0 is more likely the cosine of a source's inclination.
        if name not in scope or (name == "x0" and "dx" not in scope):
            continue
        text, unit = scope[name]
        if (split := re.fullmatch(r"(.*[\d.])\s*([^\W\d]+)", text)) and seconds_in(split[2]):
            text, unit = split.groups()
        number = parse_number(text)
        if number is None and name == names[0] and text.lower() not in ("nan", "none"):
            raise InputError(f"{name} = {text[:40]!r} is not a number")
        if number is not None:
            keys = (f"{name}unit", f"{name}units", *_TIME_UNIT)
            factor, more = time_factor(unit or next((scope[k].text for k in keys if k in scope), ""), name)
            notes += more
            return scaled_time(number, factor)
    return None


def _cadence(scope: Scalars, notes: list[str]) -> float | None:
    if (dt := _time(scope, _CADENCE, notes)) is not None:
        return dt
    for text, unit in (scope[name] for name in _RATE if name in scope):
        if (rate := parse_number(text)) and (factor := {"": 1.0, "Hz": 1.0, "mHz": 1e3}.get(unit)):
            return float(f"{factor / rate:.15g}")
    return None


def _number(scalars: Scalars, name: str) -> float | None:
    stated = scalars.get(name.replace("_", ""))
    number = stated and parse_number(stated.text)
    if stated and number is None:
        raise InputError(f"{name} = {stated.text[:40]!r} is not a number")
    return number


def _generation(scalars: Scalars) -> int | None:
    for name in filter(scalars.__contains__, _GENERATION):
        text = re.sub(r"tdi|gen(?:eration)?|[\s_-]", "", scalars[name].text.lower())
        for generation, spellings in _GENERATIONS.items():
            if re.fullmatch(spellings, text):
                return generation
        if name == _GENERATION[0]:
            raise InputError(f"tdi_generation = {scalars[name].text[:40]!r} must be 1, 1.5 or 2")
    return None


def _parts(scalars: Scalars, notes: list[str], *, named: bool) -> InstrumentParts:
    """Beside no instrument's name, words such as "year" are not ptemri's, and may mean anything."""
    analytic = {}
    if arms := scalars.get("armlength"):
        metres = parse_number(arms.text) if arms.unit.lower() in ("", "m") else None
        if metres and SHORTEST_ARM <= metres <= LONGEST_ARM:
            analytic["arm_length"] = metres / SPEED_OF_LIGHT
        else:
            stated = " ".join(arms).strip()[:40]
            notes.append(f"warning: the file's arm length, {stated}, is not in metres and was not used")
    if not named:
        return InstrumentParts(_generation(scalars), None, analytic)
    for key, field in ORBIT_ATTRIBUTES.items():
        if (number := _number(scalars, key)) is not None:
            analytic[field] = number
    foreground = _number(scalars, "foreground")
    noise = scalars["noisemodel"].text.lower() if "noisemodel" in scalars else ""
    if noise and noise not in NOISE_MODELS:
        raise InputError(unknown("noise_model", noise, NOISE_MODELS))
    if (foreground or 0) < 0 or analytic.get("year", 1) <= 0:
        raise InputError("year and foreground must be positive")
    return InstrumentParts(_generation(scalars), None, analytic, NOISE_MODELS.get(noise), foreground)


def _in_seconds(recording: Recording, scalars: Scalars) -> Recording:
    """A column of times whose unit is stated apart from it."""
    unit = next((scalars[key].text for key in _TIME_UNIT if key in scalars), "")
    timed = "t" in recording.columns or any(map(holds_times, recording.unnamed))
    if recording.time_unit_read or not (unit and timed):
        return recording
    factor, notes = time_factor(unit, "the time")
    return replace(
        recording,
        columns={k: scaled_times(v, factor) if k == "t" else v for k, v in recording.columns.items()},
        unnamed=tuple(scaled_times(v, factor) if holds_times(v) else v for v in recording.unnamed),
        time_unit_read=True,
    ).noting(*notes)


def _fractional(recording: Recording, scalars: Scalars) -> Recording:
    """Channels in Hz, over the laser frequency that is stored with them."""
    laser = parse_number(scalars["laserfrequency"].text) if "laserfrequency" in scalars else None
    channels = {name: column for name, column in recording.columns.items() if name != "t"}
    notes = tuple(note for note in recording.notes if not note.lower().endswith("not in 'hz'"))
    if (not laser and notes == recording.notes) or not any(map(_in_hertz, channels.values())):
        return recording
    if not laser:
        raise InputError(
            "the channels are in Hz; divide them by the laser frequency, or store laser_frequency"
        )
    columns = {**recording.columns, **{name: column / laser for name, column in channels.items()}}
    converted = replace(recording, columns=columns, notes=notes)
    return converted.noting(f"converted: from Hz, with the laser at {laser:.6g} Hz")


def _in_hertz(column: np.ndarray) -> bool:
    some = column[:: len(column) // 10_000 + 1] if column.ndim == 1 and column.dtype.kind == "f" else 0.0
    return bool(np.any(np.abs(some) > _LARGEST_FRACTIONAL))
