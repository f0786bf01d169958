"""From a recording and the user's settings to checked TDI data."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.errors import InputError
from ptemri.lisa.data import CONVENTIONS, Sampling, TDIData
from ptemri.lisa.instrument import INSTRUMENTS, Instrument
from ptemri.lisa.noise.models import NOISE_MODELS
from ptemri.lisa.orbits import TabulatedOrbits
from ptemri.lisa.response import AE_FROM_XYZ
from ptemri.source.constants import SPEED_OF_LIGHT
from ptemri.store.readers.channel_order import with_channels_named
from ptemri.store.readers.hdf5.orbit_file import read_orbits
from ptemri.store.readers.memory import CHANNEL_BYTES, check_room
from ptemri.store.readers.recording import LARGEST_VALUE, Recording, check_size
from ptemri.store.readers.settings import DataSettings
from ptemri.store.readers.times import grid_of

MIN_SAMPLES = 16
_ORDINALS = {1: "first", 2: "second"}


def assemble(recording: Recording, settings: DataSettings) -> TDIData:
    """A and E on an even grid, with their instrument."""
    recording = _without_blank_rows(recording)
    notes = [f"format: {recording.format}", *recording.notes]
    sampling, places = _sampling(recording, settings, _checked_length(recording), notes)
    convention = recording.convention if settings.convention == "auto" else settings.convention
    recording = with_channels_named(
        replace(recording, notes=()), sampling.dt, convention_set=convention in CONVENTIONS
    )
    notes += recording.notes
    names, mixing = _mixing(recording, convention, notes)
    check_room(CHANNEL_BYTES * sampling.size)
    channels = _mix([recording.columns[name] for name in names], mixing, sampling.size, places)

    valid = np.isfinite(channels[0]) & np.isfinite(channels[1])
    channels[:, ~valid] = 0
    if not valid.any():
        raise InputError("every sample is NaN or missing")
    largest = max(channels.max(), -channels.min())
    if largest == 0:
        raise InputError("the channels A and E are all zero")
    if largest > LARGEST_VALUE:
        raise InputError(
            f"the channels reach {largest:.3g}, so they are not TDI data in fractional frequency "
            "(about 1e-20); divide data in Hz by the laser frequency, and mark gaps with NaN"
        )
    instrument = _instrument(recording, settings, notes)
    check_orbits(instrument, sampling)
    gaps = None if valid.all() else valid
    data = TDIData(channels, sampling.t0, sampling.dt, instrument, gaps, *_notes_and_warnings(notes))
    data = replace(data, convention=convention if convention in CONVENTIONS else "xyz")
    return data.counted_from(recording.time_origin if settings.time_origin is None else settings.time_origin)


def configured_instrument(stated: Instrument | None, settings: DataSettings, notes: list[str]) -> Instrument:
    """The instrument that a file states, as the settings change it. What changed is added to `notes`."""
    instrument = INSTRUMENTS.get(settings.instrument, stated)
    if instrument is None:
        raise InputError(
            f"the instrument is not stated: set data.instrument to one of {', '.join(INSTRUMENTS)}"
        )
    if stated is not None and stated.name == instrument.name:
        instrument = stated
    else:
        notes.append(f"set: the instrument is {instrument.name}" + (f", not {stated.name}" if stated else ""))
    orbits = read_orbits(Path(settings.orbits).expanduser()) if settings.orbits else instrument.positions
    if settings.arm_length is not None:
        if isinstance(orbits, TabulatedOrbits):
            raise InputError("data.arm_length cannot be set, because tabulated orbits fix it")
        orbits = replace(orbits, arm_length=settings.arm_length / SPEED_OF_LIGHT)
    for key in ("orbits", "arm_length", "tdi_generation", "foreground", "time_origin"):
        if getattr(settings, key):
            notes.append(f"set: {key} = {getattr(settings, key)}")
    return replace(
        instrument,
        positions=orbits,
        noise=NOISE_MODELS.get(settings.noise, instrument.noise),
        generation=settings.tdi_generation or instrument.generation,
        foreground=instrument.foreground if settings.foreground is None else settings.foreground,
    )


def check_orbits(instrument: Instrument, sampling: Sampling) -> None:
    """Refuse tabulated orbits that do not span the data. Both are on the file's clock."""
    if isinstance(instrument.positions, TabulatedOrbits):
        times = instrument.positions.times
        if sampling.t0 < 2 * times[0] - times[1] or sampling.end > 2 * times[-1] - times[-2]:
            raise InputError(
                f"the orbits span t = {times[0]:.10g} to {times[-1]:.10g} s, "
                f"but the data span {sampling.t0:.10g} to {sampling.end:.10g} s. "
                "They must share one clock: data.t0 places data that have no times, "
                "and data.time_origin moves both alike"
            )


def _instrument(recording: Recording, settings: DataSettings, notes: list[str]) -> Instrument:
    """The parts that the file states hold, unless the settings replace the instrument that it names."""
    chosen, stated = INSTRUMENTS.get(settings.instrument), recording.parts.generation
    base = recording.instrument or chosen
    instrument = base and recording.parts.applied_to(base)
    if instrument and chosen and not recording.instrument:
        notes.append(f"set: the instrument is {chosen.name}")
        # Only ldc-tdi2 has a generation in its name, so only that one overrules the file's.
        instrument = replace(instrument, generation=max(instrument.generation, chosen.generation))
    elif not instrument and stated:
        raise InputError(
            f"the instrument is not stated: set data.instrument to one of {', '.join(INSTRUMENTS)} "
            f"(the channels are {_ORDINALS[stated]}-generation TDI)"
        )
    instrument = configured_instrument(instrument, settings, notes)
    used = f"{_ORDINALS[instrument.generation]}-generation TDI"
    if recording.instrument_assumed and not chosen:
        guessed = [] if recording.parts.orbits or settings.orbits else ["analytic orbits"]
        guessed += ["2.5 Gm arms"] if guessed and not settings.arm_length else []
        guessed += [] if stated or settings.tdi_generation else [used]
        if guessed:
            listed = ", ".join(guessed)
            notes.append(f"assumed: the instrument is the challenge's: {listed} (data.instrument sets it)")
    if stated and stated != instrument.generation:
        notes.append(
            f"warning: the file holds {_ORDINALS[stated]}-generation TDI, but the settings have it read as "
            f"{used}; set data.tdi_generation = {stated} unless the file is wrong"
        )
    elif chosen and not settings.tdi_generation and chosen.generation != instrument.generation:
        notes.append(
            f"warning: the file holds {used}, and was read as that, although the instrument {chosen.name} "
            f"is {_ORDINALS[chosen.generation]}-generation (data.tdi_generation sets it)"
        )
    return instrument


def _notes_and_warnings(notes: list[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    pairs = [note.split(": ", 1) for note in dict.fromkeys(notes)]
    openings = {"assumed": "it was assumed that ", "warning": ""}
    return (
        tuple(f"{label}: {text}" for label, text in pairs if label != "warning"),
        tuple(openings[label] + text for label, text in pairs if label in openings),
    )


def _without_blank_rows(recording: Recording) -> Recording:
    """A row with neither a time nor a sample is a missing row."""
    times, columns = recording.columns.get("t"), [*recording.columns.values(), *recording.unnamed]
    if times is None or any(column.dtype.kind != "f" or column.shape != times.shape for column in columns):
        return recording
    if not np.isnan(times).any():
        return recording
    kept = ~np.logical_and.reduce([np.isnan(column) for column in columns])
    return replace(
        recording,
        columns={name: column[kept] for name, column in recording.columns.items()},
        unnamed=tuple(column[kept] for column in recording.unnamed),
    )


def _mixing(recording: Recording, convention: str | None, notes: list[str]) -> tuple[str, Floats]:
    """The columns to use, and the matrix that turns them into A and E."""
    if set("xyz") <= set(recording.columns):
        notes.append("channels: X, Y, Z")
        return "xyz", AE_FROM_XYZ
    if convention not in CONVENTIONS:
        raise InputError(
            "the channels are A and E, which are defined in two ways: set data.convention to mldc, "
            "for A = (2X - Y - Z)/3, or to ldc, for A = (Z - X)/sqrt2"
        )
    notes.append(f"channels: A, E in the {convention} convention")
    return "ae", AE_FROM_XYZ @ np.linalg.pinv(CONVENTIONS[convention])


def _checked_length(recording: Recording) -> int:
    names = next((names for names in ("xyz", "ae") if set(names) <= recording.columns.keys()), "")
    if not (names or recording.unnamed):
        found = ", ".join(name.upper() for name in recording.columns if name != "t") or "none"
        raise InputError(f"the channels X, Y and Z, or A and E, are needed; found {found}")
    columns = {name.upper(): column for name, column in recording.columns.items() if name in f"t{names}"}
    columns |= {f"channel {i}": column for i, column in enumerate(recording.unnamed, 1)}
    for name, column in columns.items():
        if column.ndim != 1 or column.dtype.kind not in "fiu":
            raise InputError(
                f"{name} is not a series of real numbers: it has {column.dtype}, shape {column.shape}"
            )
    lengths = {len(column) for column in columns.values()}
    if len(lengths) > 1:
        listed = ", ".join(f"{name} has {len(column)}" for name, column in columns.items())
        raise InputError(f"the columns differ in length, as if truncated: {listed}")
    if min(lengths) < MIN_SAMPLES:
        raise InputError(f"there are only {min(lengths)} samples; at least {MIN_SAMPLES} are needed")
    check_size(max(lengths))
    return max(lengths)


def _sampling(
    recording: Recording, settings: DataSettings, rows: int, notes: list[str]
) -> tuple[Sampling, Integers | None]:
    t0, dt, size, places = recording.t0, recording.dt, rows, None
    if "t" in recording.columns:
        (first, step, size), places = grid_of(recording.columns["t"])
        t0, dt = t0 if recording.dated else first, step
        for what, stated, found in (("cadence", recording.dt, dt), ("first time", recording.t0, t0)):
            if stated is not None and found is not None and abs(stated - found) > 1e-3 * step:
                notes.append(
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
        notes.append("assumed: the first sample is at t = 0 (data.t0 sets it)")
    if not (0 < dt < math.inf and math.isfinite(t0)):
        raise InputError(f"dt = {dt} and t0 = {t0} are not a cadence and a time")
    return Sampling(float(t0), float(dt), size), places


def _mix(columns: list[np.ndarray], mixing: Floats, size: int, places: Integers | None) -> Floats:
    channels, block = np.full((2, size), np.nan), 2**16
    for start in range(0, len(columns[0]), block):
        rows = slice(start, start + block)
        with np.errstate(invalid="ignore", over="ignore"):
            mixed = mixing @ np.array([column[rows] for column in columns], float)
        channels[:, rows if places is None else places[rows]] = mixed
    return channels
