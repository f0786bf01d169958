"""From a recording and the user's settings to checked TDI data."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ptemri.errors import InputError, printable
from ptemri.lisa.data import CONVENTIONS, Sampling, TDIData
from ptemri.lisa.instrument import INSTRUMENTS, Instrument
from ptemri.lisa.noise.models import NOISE_MODELS
from ptemri.lisa.orbits import AnalyticOrbits, TabulatedOrbits, check_turning
from ptemri.source.constants import SPEED_OF_LIGHT
from ptemri.store.readers.channels import a_and_e
from ptemri.store.readers.hdf5.orbit_file import read_orbits
from ptemri.store.readers.recording import CHANNEL_BYTES, Recording, check_room
from ptemri.store.readers.settings import DataSettings
from ptemri.store.readers.times import sampling_of

MIN_SAMPLES = 16
_ORDINALS = {1: "first", 2: "second"}
_WARNINGS = {"assumed": "it was assumed that ", "warning": ""}  # the labels of such notes, and their openings


def assemble(recording: Recording, settings: DataSettings) -> TDIData:
    """A and E on an even grid, with their instrument."""
    if (rows := min(map(len, recording.channels.values()))) < MIN_SAMPLES:
        raise InputError(f"there are only {rows} samples; at least {MIN_SAMPLES} are needed")
    sampling, places = sampling_of(recording, rows, settings)
    recording.convention = settings.convention if settings.convention in CONVENTIONS else recording.convention
    check_room(0, sampling.size, CHANNEL_BYTES)
    channels = a_and_e(recording, sampling, places)
    valid = np.isfinite(channels[0])
    channels[:, ~valid] = 0
    instrument = _instrument(recording, settings, recording.notes)
    check_orbits(instrument, sampling)
    notes = [f"format: {recording.format}", *dict.fromkeys(recording.notes)]
    pairs = [printable(note).split(": ", 1) for note in notes]
    return TDIData(
        channels,
        sampling.t0,
        sampling.dt,
        instrument,
        None if valid.all() else valid,
        notes=tuple(f"{label}: {text}" for label, text in pairs if label != "warning"),
        warnings=tuple(_WARNINGS[label] + text for label, text in pairs if label in _WARNINGS),
        convention=recording.convention or "xyz",
    ).counted_from(recording.time_origin if settings.time_origin is None else settings.time_origin)


def configured_instrument(stated: Instrument | None, settings: DataSettings, notes: list[str]) -> Instrument:
    """The instrument that a file states, as the settings change it. What changed is added to `notes`."""
    instrument = INSTRUMENTS.get(settings.instrument, stated)
    if instrument is None:
        raise InputError(f"no instrument is stated: set data.instrument to one of {', '.join(INSTRUMENTS)}")
    if stated is not None and stated.name == instrument.name:
        instrument = stated
    else:
        notes.append(f"set: the instrument is {instrument.name}" + (f", not {stated.name}" if stated else ""))
    orbits = read_orbits(Path(settings.orbits).expanduser()) if settings.orbits else instrument.positions
    if settings.arm_length is not None:
        if isinstance(orbits, TabulatedOrbits):
            raise InputError("data.arm_length cannot be set, because tabulated orbits fix it")
        orbits = replace(orbits, arm_length=settings.arm_length / SPEED_OF_LIGHT)
    changed = ("orbits", "arm_length", "tdi_generation", "foreground", "time_origin")
    notes += [f"set: {key} = {value}" for key, value in settings if value and key in changed]
    return replace(
        instrument,
        positions=orbits,
        noise=NOISE_MODELS.get(settings.noise, instrument.noise),
        generation=settings.tdi_generation or instrument.generation,
        foreground=instrument.foreground if settings.foreground is None else settings.foreground,
    )


def check_orbits(instrument: Instrument, sampling: Sampling) -> None:
    """Refuse orbits that do not span the data, or that turn too fast. Times are on the file's clock."""
    if isinstance(instrument.positions, TabulatedOrbits):
        times = instrument.positions.times
        if sampling.t0 < 2 * times[0] - times[1] or sampling.end > 2 * times[-1] - times[-2]:
            raise InputError(
                f"the orbits span t = {times[0]:.10g} to {times[-1]:.10g} s, but the data span "
                f"{sampling.t0:.10g} to {sampling.end:.10g} s. They must share one clock: data.t0 places "
                "data that have no times, and data.time_origin moves both alike"
            )
    check_turning(instrument.positions, sampling.t0, sampling.end)


def _instrument(recording: Recording, settings: DataSettings, notes: list[str]) -> Instrument:
    """The parts that the file states hold, unless the settings replace the instrument that it names."""
    chosen, stated = INSTRUMENTS.get(settings.instrument), recording.generation
    if instrument := recording.instrument or chosen:
        orbits = recording.orbits or instrument.positions
        if isinstance(orbits, AnalyticOrbits):
            orbits = replace(orbits, **recording.parts)  # type: ignore[arg-type]
        instrument = replace(instrument, positions=orbits, generation=stated or instrument.generation)
        if chosen and not recording.instrument:
            notes.append(f"set: the instrument is {chosen.name}")
            # Only ldc-tdi2 has a generation in its name, so only that one overrules the file's.
            instrument = replace(instrument, generation=max(instrument.generation, chosen.generation))
    instrument = configured_instrument(instrument, settings, notes)
    used = f"{_ORDINALS[instrument.generation]}-generation TDI"
    if recording.instrument_assumed and not (chosen or (stated and (recording.orbits or settings.orbits))):
        arms = f"{instrument.arm_length * SPEED_OF_LIGHT / 1e9:.3g} Gm arms"
        notes.append(f"assumed: the instrument is the challenge's: {arms}, {used} (data.instrument sets it)")
    asked = settings.tdi_generation or (chosen or instrument).generation
    if stated and stated != asked:
        notes.append(
            f"warning: the file holds {_ORDINALS[stated]}-generation TDI, and the settings say "
            f"{_ORDINALS[asked]}; it was read as {used} (data.tdi_generation sets it)"
        )
    return instrument
