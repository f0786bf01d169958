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
from ptemri.lisa.orbits import TabulatedOrbits, counted_from
from ptemri.lisa.response import AE_FROM_XYZ
from ptemri.source.constants import SPEED_OF_LIGHT
from ptemri.store.readers.orbit_file import read_orbits
from ptemri.store.readers.recording import LARGEST_VALUE, Recording, check_size
from ptemri.store.readers.settings import DataSettings
from ptemri.store.readers.times import grid_of

MIN_SAMPLES = 16


def assemble(recording: Recording, settings: DataSettings) -> TDIData:
    """A and E on an even grid, with their instrument."""
    notes = [f"format: {recording.format}", *recording.notes]
    names, mixing = _mixing(recording, settings, notes)
    _check_columns({name: column for name, column in recording.columns.items() if name in f"t{names}"})
    sampling, places = _sampling(recording, settings, len(recording.columns[names[0]]), notes)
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
    instrument = configured_instrument(recording.instrument, settings, notes)
    t0 = sampling.t0 - settings.time_origin
    check_orbits(instrument, sampling._replace(t0=t0))
    warnings = tuple(
        f"it was assumed that {note.removeprefix('assumed: ')}"
        for note in notes
        if note.startswith("assumed: ")
    )
    gaps = None if valid.all() else valid
    return TDIData(channels, t0, sampling.dt, instrument, gaps, tuple(notes), warnings)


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
        positions=counted_from(orbits, settings.time_origin),
        noise=NOISE_MODELS.get(settings.noise, instrument.noise),
        generation=settings.tdi_generation or instrument.generation,
        foreground=instrument.foreground if settings.foreground is None else settings.foreground,
    )


def check_orbits(instrument: Instrument, sampling: Sampling) -> None:
    """Refuse tabulated orbits that do not span the data."""
    if isinstance(instrument.positions, TabulatedOrbits):
        times = instrument.positions.times
        if sampling.t0 < 2 * times[0] - times[1] or sampling.end > 2 * times[-1] - times[-2]:
            raise InputError(
                f"the orbits span t = {times[0]:.10g} to {times[-1]:.10g} s, "
                f"but the data span {sampling.t0:.10g} to {sampling.end:.10g} s"
            )


def _mixing(recording: Recording, settings: DataSettings, notes: list[str]) -> tuple[str, Floats]:
    """The columns to use, and the matrix that turns them into A and E."""
    if set("xyz") <= set(recording.columns):
        notes.append("channels: X, Y, Z")
        return "xyz", AE_FROM_XYZ
    if not set("ae") <= set(recording.columns):
        found = ", ".join(name.upper() for name in recording.columns if name != "t") or "none"
        raise InputError(f"the channels X, Y and Z, or A and E, are needed; found {found}")
    convention = recording.convention if settings.convention == "auto" else settings.convention
    if convention not in CONVENTIONS:
        raise InputError(
            "A and E are defined in two ways: set data.convention to mldc, for A = (2X - Y - Z)/3, "
            "or to ldc, for A = (Z - X)/sqrt2"
        )
    notes.append(f"channels: A, E in the {convention} convention")
    return "ae", AE_FROM_XYZ @ np.linalg.pinv(CONVENTIONS[convention])


def _check_columns(columns: dict[str, np.ndarray]) -> None:
    for name, column in columns.items():
        if column.ndim != 1 or column.dtype.kind not in "fiu":
            raise InputError(
                f"{name.upper()} is not a series of real numbers: it has {column.dtype}, shape {column.shape}"
            )
    lengths = {len(column) for column in columns.values()}
    if len(lengths) > 1:
        listed = ", ".join(f"{name.upper()} has {len(column)}" for name, column in columns.items())
        raise InputError(f"the columns differ in length, as if truncated: {listed}")
    if min(lengths) < MIN_SAMPLES:
        raise InputError(f"there are only {min(lengths)} samples; at least {MIN_SAMPLES} are needed")
    check_size(max(lengths))


def _sampling(
    recording: Recording, settings: DataSettings, rows: int, notes: list[str]
) -> tuple[Sampling, Integers | None]:
    t0, dt, size, places = recording.t0, recording.dt, rows, None
    if "t" in recording.columns:
        (t0, dt, size), places = grid_of(recording.columns["t"])
    for key, stated, given in (("dt", dt, settings.dt), ("t0", t0, settings.t0)):
        if stated is not None and given is not None and not math.isclose(stated, given, abs_tol=1e-6):
            raise InputError(f"data.{key} = {given:.12g} contradicts the data's own {stated:.12g} s")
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
