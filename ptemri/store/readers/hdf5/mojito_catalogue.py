"""The EMRIs in Mojito's catalogue, in the names and conventions of FastEMRIWaveforms."""

import math
from collections.abc import Mapping

import h5py
import numpy as np

from ptemri.arrays import Floats
from ptemri.errors import InputError
from ptemri.store.readers.hdf5.orbit_file import ECLIPTIC_FROM_EQUATORIAL
from ptemri.store.readers.hdf5_file import members, read_dataset, unit_of
from ptemri.store.readers.lisaxml.sources import ANGLE, DISTANCE, MASS, PURE, unit_factor
from ptemri.store.readers.units import seconds_in

ROOT = "Binaries"
_MARK = "semilatusrectum"  # the catalogues of other kinds of source have the same group, but not this
_COPIED = {
    "m1": ("PrimaryMassSSBFrame", MASS),
    "m2": ("SecondaryMassSSBFrame", MASS),
    "a": ("PrimarySpinParameter", PURE),
    "p0": ("SemiLatusRectum", PURE | {"m": 1.0, "totalmass": 1.0}),
    "e0": ("Eccentricity", PURE),
    "dist": ("LuminosityDistance", DISTANCE | {"": DISTANCE["mpc"]}),
    "qK": ("PolarAnglePrimarySpin", ANGLE),
    "phiK": ("AzimuthalAnglePrimarySpin", ANGLE),
    "Phi_phi0": ("AzimuthalPhase", ANGLE),
    "Phi_theta0": ("PolarPhase", ANGLE),
    "Phi_r0": ("RadialPhase", ANGLE),
}
_EQUATORIAL = 1e-9  # how near to 1 or -1 a cosine counts as that: pi is stored rounded


def is_mojito_catalogue(file: h5py.File) -> bool:
    """Whether the file is Mojito's catalogue of EMRIs."""
    group = file.get(ROOT)
    return isinstance(group, h5py.Group) and any(name.lower() == _MARK for name, _ in members(group))


def mojito_parameters(file: h5py.File) -> list[dict[str, float]]:
    """Each EMRI's keywords of `KerrSource`. The sky position is turned to the ecliptic, but not the spin."""
    if not is_mojito_catalogue(file):
        raise InputError(f"it holds no group {ROOT} with the parameters of EMRIs")
    group = file[ROOT]
    columns = {key: _column(group, name, units) for key, (name, units) in _COPIED.items()}
    inclination, ascension, declination = (
        _column(group, name, ANGLE) for name in ("InclinationAngle", "RightAscension", "Declination")
    )
    times = _column(group, "TimeReferenceSSBFrame", None)
    count = len(inclination)
    columns["time_origin"] = np.repeat(times, count) if len(times) == 1 else times
    if any(len(column) != count for column in (*columns.values(), ascension, declination)):
        raise InputError(f"the datasets in {ROOT} differ in length")
    if (np.abs(declination) > math.pi / 2 + 1e-6).any():
        raise InputError(
            "Declination is beyond the pole; if it is in degrees, its unit attribute must say so"
        )
    cosine = np.cos(inclination)
    columns["x0"] = np.where(1 - np.abs(cosine) < _EQUATORIAL, np.sign(cosine), cosine)
    columns["qS"], columns["phiS"] = _ecliptic_angles(ascension, declination)
    return [{key: float(column[i]) for key, column in columns.items()} for i in range(count)]


def _column(group: h5py.Group, name: str, units: Mapping[str, float] | None) -> Floats:
    """A dataset in ptemri's unit; `units` is None for a time."""
    dataset = next((node for label, node in members(group) if label.lower() == name.lower()), None)
    if not isinstance(dataset, h5py.Dataset):
        raise InputError(f"the dataset {ROOT}/{name} is missing")
    values, unit = read_dataset(dataset).ravel(), unit_of(dataset)
    if values.dtype.kind not in "fiu" or not np.isfinite(values).all():
        raise InputError(f"{ROOT}/{name} does not hold finite numbers")
    factor = seconds_in(unit) if units is None else unit_factor(unit, units)
    if factor is None:
        raise InputError(f"{ROOT}/{name} has the unknown unit {unit[:40]!r}")
    return values.astype(float) * factor


def _ecliptic_angles(ascension: Floats, declination: Floats) -> tuple[Floats, Floats]:
    """The polar angle and the azimuth."""
    across = np.cos(declination)
    equatorial = np.array([across * np.cos(ascension), across * np.sin(ascension), np.sin(declination)])
    x, y, z = ECLIPTIC_FROM_EQUATORIAL @ equatorial
    return np.arctan2(np.hypot(x, y), z), np.arctan2(y, x) % (2 * math.pi)
