"""TDI data in HDF5: which datasets to read, and what the challenges' layouts imply."""

from dataclasses import replace
from fnmatch import fnmatch

import h5py

from ptemri.errors import InputError
from ptemri.lisa.instrument import INSTRUMENTS, LDC, Instrument
from ptemri.lisa.noise.models import NOISE_MODELS
from ptemri.store.readers.hdf5.channel_sets import channel_sets
from ptemri.store.readers.hdf5.orbit_file import ORBIT_GROUPS, stored_orbits
from ptemri.store.readers.hdf5.parts import SEGMENTS, joined, summed
from ptemri.store.readers.hdf5.series import read_set
from ptemri.store.readers.hdf5_file import text_attribute
from ptemri.store.readers.recording import Recording
from ptemri.store.readers.settings import DataSettings

FORMAT = 1  # of the plain layout, which ptemri writes
_MOJITO = "Mojito L1"


def read_hdf5(file: h5py.File, settings: DataSettings) -> Recording:
    """The sum of the datasets that the settings pick; else the layout's own, or the only ones there are."""
    if "versions" in file and "config" in file:
        raise InputError("it is the record of a run, which holds no data")
    if (version := text_attribute(file, "format")).isdecimal() and int(version[:99]) > FORMAT:
        raise InputError(f"format {version} was written by a newer ptemri; this one reads up to {FORMAT}")
    kind, own, implied = _layout(file)
    sets = channel_sets(file, settings.datasets or ([own] if own else []))
    parts = ((each.name, read_set(each, settings, in_hertz=kind == _MOJITO)) for each in sets)
    segmented = all(fnmatch(each.group.name, f"/{SEGMENTS}") for each in sets)
    found = joined(file, parts) if segmented else summed(parts)
    if not own and sets[0].name == "/":
        kind = "plain HDF5"
    elif settings.datasets or not own:
        found.notes.append(f"datasets: {' + '.join(each.name for each in sets)}")
    found.format = "LDC Spritz" if kind == "LDC Sangria" and found.generation == 2 else kind
    if implied or kind == _MOJITO:
        found.instrument_assumed, found.convention = not found.instrument, found.convention or "ldc"
        found.instrument = found.instrument or implied
        found.generation = found.generation or (2 if "Mojito" in kind else None)
    try:
        found.orbits = stored_orbits(file) if any(name in file for name in ORBIT_GROUPS) else None
    except InputError as error:
        if kind == _MOJITO or (found.instrument and not found.instrument_assumed):
            raise
        found.notes.append(f"warning: the file's own orbits were not used: {error}")
    return found


def _layout(file: h5py.File) -> tuple[str, str, Instrument | None]:
    """Its name, where its channels are, and the instrument that goes with it."""
    today = INSTRUMENTS["ldc-tdi2"]
    if "obs/tdi" in file:
        return "LDC Sangria", "obs/tdi", replace(LDC, noise=NOISE_MODELS["sangria"])
    if "H5LISA" in file:
        return "LDC Radler", "H5LISA/PreProcess/TDIdata", LDC
    if "tdis/sampling" in file or ("tdis" in file and "laser_frequency" in file.attrs):
        channels = "tdis/[XYZ]2" if "tdis/X2" in file else "tdis/[AE]2"
        return _MOJITO, channels, today if "orbits" in file else None
    if "processed/segment0" in file or ("processed" in file and "pipeline_params" in file):
        return "processed Mojito", SEGMENTS, today if "pipeline_params" in file else None
    return "HDF5", "", None
