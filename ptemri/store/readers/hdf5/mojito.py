"""Mojito L1 files: second-generation TDI in Hz, with tabulated orbits."""

from dataclasses import replace

import h5py
import numpy as np

from ptemri.errors import InputError
from ptemri.lisa.instrument import INSTRUMENTS
from ptemri.store.readers.hdf5.orbit_file import stored_orbits
from ptemri.store.readers.hdf5_file import needed_attribute, read_array
from ptemri.store.readers.memory import check_room_for
from ptemri.store.readers.recording import InstrumentParts, Recording, check_size

ROOT = "tdis"


def is_mojito(file: h5py.File) -> bool:
    """Whether the file has Mojito's layout, and not just a group of the same name."""
    return f"{ROOT}/sampling" in file or (ROOT in file and "laser_frequency" in file.attrs)


def read_mojito(file: h5py.File) -> Recording:
    """The channels in fractional frequency, with flagged samples as gaps."""
    laser = needed_attribute(file, "/", "laser_frequency")
    if not laser > 0:
        raise InputError(f"laser_frequency = {laser} must be above 0")
    t0, dt, size = (needed_attribute(file, f"{ROOT}/sampling", name) for name in ("t0", "dt", "size"))

    def series(label: str) -> np.ndarray:
        values = read_array(file, f"{ROOT}/{label}")
        if values.shape != (size,) or values.dtype.kind not in "fiub":
            raise InputError(f"{ROOT}/{label} does not hold the {size:.0f} numbers that its sampling states")
        return values

    names = "xyz" if f"{ROOT}/X2" in file else "ae"
    check_size(size)
    check_room_for(8 * len(names) * size, size, timed=False)
    flagged = series("tdi_flags") != 0 if f"{ROOT}/tdi_flags" in file else False
    columns = {name: np.where(flagged, np.nan, series(f"{name.upper()}2")) / laser for name in names}
    instrument = replace(INSTRUMENTS["ldc-tdi2"], positions=stored_orbits(file)) if "orbits" in file else None
    note = f"converted: from Hz, with the laser at {laser:.6g} Hz"
    return Recording("Mojito L1", columns, t0, dt, instrument, "ldc", (note,), parts=InstrumentParts(2))
