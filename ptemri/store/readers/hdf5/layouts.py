"""TDI data in HDF5: which datasets to read, and what the challenges' layouts imply."""

from dataclasses import replace

import h5py

from ptemri.errors import InputError
from ptemri.lisa.instrument import INSTRUMENTS, LDC
from ptemri.lisa.noise.models import NOISE_MODELS
from ptemri.store.readers.channel_order import with_given_names
from ptemri.store.readers.hdf5 import mojito, radler
from ptemri.store.readers.hdf5.channel_sets import ChannelSet, default_set, picked_sets
from ptemri.store.readers.hdf5.orbit_file import has_orbits, stored_orbits
from ptemri.store.readers.hdf5.series import read_set
from ptemri.store.readers.hdf5_file import text_attribute
from ptemri.store.readers.recording import Recording
from ptemri.store.readers.settings import DataSettings
from ptemri.store.readers.summation import summed

FORMAT = 1  # of the plain layout, which ptemri writes
_OBSERVED = "obs/tdi"  # in the LDC's Sangria and Spritz


def read_hdf5(file: h5py.File, settings: DataSettings) -> Recording:
    """The sum of the datasets that the settings pick; else the layout's own, or the only ones there are."""
    if not settings.datasets and radler.ROOT in file:
        return with_given_names(radler.read_radler(file), settings.columns)
    if not settings.datasets and mojito.is_mojito(file):
        return with_given_names(mojito.read_mojito(file), settings.columns)
    version = text_attribute(file, "format") or ""
    if version.isdigit() and int(version) > FORMAT:
        raise InputError(f"format {version} was written by a newer ptemri; this one reads up to {FORMAT}")
    if picks := settings.datasets or ((_OBSERVED,) if _OBSERVED in file else ()):
        sets = picked_sets(file, picks)
    else:
        sets = [default_set(file)]
    recording = summed(((each.name, read_set(each)) for each in sets), settings.columns)
    if settings.datasets or sets[0].name not in ("/", _OBSERVED):
        recording = recording.noting(f"datasets: {' + '.join(each.name for each in sets)}")
    return _with_orbits(_in_layout(recording, file, sets[0]), file)


def _in_layout(recording: Recording, file: h5py.File, first: ChannelSet) -> Recording:
    """The name of the layout, and the instrument and convention that go with it."""
    if _OBSERVED in file:
        kind = "LDC Spritz" if recording.parts.generation == 2 else "LDC Sangria"
        implied = replace(LDC, noise=NOISE_MODELS["sangria"])
    elif radler.ROOT in file:
        kind, implied = "LDC Radler", LDC
    elif mojito.is_mojito(file) or ("processed" in file and "pipeline_params" in file):
        kind, implied = "Mojito L1" if mojito.ROOT in file else "processed Mojito", INSTRUMENTS["ldc-tdi2"]
    else:
        return replace(recording, format="plain HDF5" if first.name == "/" else "HDF5")
    return replace(
        recording,
        format=kind,
        instrument=recording.instrument or implied,
        instrument_assumed=recording.instrument is None,
        convention=recording.convention or "ldc",
    )


def _with_orbits(recording: Recording, file: h5py.File) -> Recording:
    if not has_orbits(file):
        return recording
    try:
        return replace(recording, parts=replace(recording.parts, orbits=stored_orbits(file)))
    except InputError as error:
        if recording.instrument and not recording.instrument_assumed:
            raise
        return recording.noting(f"warning: the file's own orbits were not used: {error}")
