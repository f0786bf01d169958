"""The plain HDF5 layout: datasets X, Y, Z (or A, E), and root attributes dt, t0 and instrument."""

from dataclasses import replace

import h5py

from ptemri.errors import InputError
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise.models import NOISE_MODELS
from ptemri.lisa.orbits import AnalyticOrbits
from ptemri.source.constants import SPEED_OF_LIGHT
from ptemri.store.readers.hdf5 import as_text, number_attribute, read_array, text_attribute
from ptemri.store.readers.orbit_file import stored_orbits
from ptemri.store.readers.recording import Recording, named_columns, named_instrument
from ptemri.store.text import unknown

FORMAT = 1
# Optional attributes, for what differs from the named instrument.
ORBIT_ATTRIBUTES = {"year": "year", "initial_position": "position", "initial_rotation": "rotation"}


def read_plain(file: h5py.File) -> Recording:
    """The datasets at the root."""
    version = text_attribute(file, "format") or ""
    if version.isdigit() and int(version) > FORMAT:
        raise InputError(f"format {version} was written by a newer ptemri; this one reads up to {FORMAT}")
    members = [as_text(name) for name in file]
    labels = named_columns(members)
    if not labels:
        raise InputError(
            "this HDF5 file has none of the known layouts (X, Y, Z at the root; H5LISA; obs/tdi; tdis): "
            f"it holds {', '.join(members[:10]) or 'nothing'}"
        )
    columns = {name: read_array(file, label).squeeze() for name, label in labels.items()}
    instrument, notes = named_instrument(text_attribute(file, "instrument"))
    return Recording(
        "plain HDF5",
        columns,
        number_attribute(file, "t0"),
        number_attribute(file, "dt"),
        instrument and _amended(instrument, file),
        (text_attribute(file, "convention") or "").lower() or None,
        notes,
    )


def _amended(instrument: Instrument, file: h5py.File) -> Instrument:
    orbits = stored_orbits(file) if "orbits" in file else instrument.positions
    if isinstance(orbits, AnalyticOrbits):
        stated = {field: number_attribute(file, key) for key, field in ORBIT_ATTRIBUTES.items()}
        if (metres := number_attribute(file, "arm_length")) is not None:
            stated["arm_length"] = metres / SPEED_OF_LIGHT
        orbits = replace(orbits, **{key: value for key, value in stated.items() if value is not None})  # type: ignore[arg-type]
    generation = number_attribute(file, "tdi_generation") or instrument.generation
    foreground = number_attribute(file, "foreground") or 0.0
    noise = (text_attribute(file, "noise_model") or instrument.noise.name).lower()
    if noise not in NOISE_MODELS:
        raise InputError(unknown("noise_model", noise, NOISE_MODELS))
    if (
        generation not in (1, 2)
        or foreground < 0
        or orbits.arm_length <= 0
        or getattr(orbits, "year", 1) <= 0
    ):
        raise InputError("tdi_generation must be 1 or 2, and arm_length, year and foreground positive")
    return replace(
        instrument,
        positions=orbits,
        noise=NOISE_MODELS[noise],
        generation=int(generation),
        foreground=foreground,
    )
