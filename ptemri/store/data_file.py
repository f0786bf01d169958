"""Write TDI data in the plain HDF5 layout."""

from pathlib import Path

import h5py
import numpy as np

from ptemri.errors import InputError
from ptemri.lisa.data import TDIData
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.orbits import TabulatedOrbits
from ptemri.lisa.response import AE_FROM_XYZ
from ptemri.source.constants import SPEED_OF_LIGHT
from ptemri.store.outputs import check_outputs, whole_file
from ptemri.store.readers.hdf5.layouts import FORMAT
from ptemri.store.readers.metadata import ORBIT_ATTRIBUTES
from ptemri.store.run_folder import as_path


def write_data(path: Path | str, data: TDIData, *, overwrite: bool = False) -> None:
    """Store data as HDF5, with their instrument, their clock and their time origin.

    The file has X, Y and Z in fractional frequency, with NaN in gaps. They sum to zero, because A and E do
    not hold the third channel.

    Args:
        path: The file to write.
        data: As from `simulate`, `read_data` or `data_from_arrays`.
        overwrite: Whether a file that exists may be replaced.

    Example:
        >>> ptemri.write_data("data.h5", data)
    """
    if not isinstance(data, TDIData):
        raise InputError(f"write_data takes a path and then data, not {type(data).__name__}")
    check_outputs(as_path(path, "path"), overwrite=overwrite)
    with (
        whole_file(Path(path), overwrite=overwrite) as partial,
        h5py.File(partial, "w", locking=False) as file,  # many clusters' file systems have no locks
    ):
        on_its_clock = data.counted_from(0.0)
        file.attrs.update(format=FORMAT, dt=float(data.dt), t0=float(on_its_clock.t0))
        file.attrs.update(time_origin=float(data.time_origin), convention=data.convention)
        _write_instrument(file, on_its_clock.instrument)
        for name, row in zip("XYZ", np.linalg.pinv(AE_FROM_XYZ), strict=True):
            series = row @ data.channels
            file[name] = series if data.valid is None else np.where(data.valid, series, np.nan)


def _write_instrument(file: h5py.File, instrument: Instrument) -> None:
    file.attrs.update(
        instrument=instrument.name,
        tdi_generation=instrument.generation,
        noise_model=instrument.noise.name,
        foreground=instrument.foreground,
    )
    orbits = instrument.positions
    if isinstance(orbits, TabulatedOrbits):
        file["orbits/times"], file["orbits/positions"] = orbits.times, orbits.positions * SPEED_OF_LIGHT
    else:
        file.attrs["arm_length"] = orbits.arm_length * SPEED_OF_LIGHT
        file.attrs.update({key: getattr(orbits, field) for key, field in ORBIT_ATTRIBUTES.items()})
