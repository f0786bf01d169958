"""Tabulated orbits, as lisaorbits, Mojito and ptemri store them in HDF5."""

import math
from pathlib import Path

import h5py
import numpy as np

from ptemri.arrays import Floats
from ptemri.errors import InputError
from ptemri.lisa.orbits import ORBIT_RADIUS, TabulatedOrbits
from ptemri.source.constants import SPEED_OF_LIGHT
from ptemri.store.readers.hdf5 import needed_attribute, open_hdf5, read_array

_OBLIQUITY = math.radians(84381.406 / 3600)
_COS, _SIN = math.cos(_OBLIQUITY), math.sin(_OBLIQUITY)
_ECLIPTIC_FROM_EQUATORIAL = np.array([[1, 0, 0], [0, _COS, _SIN], [0, -_SIN, _COS]])
_MOST_ROWS = 20000  # an hour apart over two years, which is far finer than a spline needs


def read_orbits(path: Path) -> TabulatedOrbits:
    """The orbits in a file of their own."""
    if not path.is_file() or not h5py.is_hdf5(path):
        raise InputError(f"data.orbits = {path} is not an HDF5 file")
    with open_hdf5(path) as file:
        return stored_orbits(file)


def stored_orbits(file: h5py.File) -> TabulatedOrbits:
    """The orbits in an open file."""
    if "orbits/times" in file:
        return _checked(read_array(file, "orbits/times"), read_array(file, "orbits/positions"))
    if "orbits/sc_position_1" in file:
        parts = [read_array(file, f"orbits/sc_position_{number}") for number in (1, 2, 3)]
        if len({part.shape for part in parts}) > 1 or parts[0].ndim != 2:
            raise InputError("the three spacecraft's positions are not tables of one shape")
        metres, clock = np.stack(parts, axis=1), "orbits/sampling"
    elif "orbits/positions" in file:
        metres, clock = read_array(file, "orbits/positions"), "orbits/sampling"
    elif "tcb/x" in file:
        metres, clock = read_array(file, "tcb/x"), "/"
    else:
        raise InputError("no orbits were found under orbits/ or tcb/x")
    t0, dt = (needed_attribute(file, clock, name) for name in ("t0", "dt"))
    return _checked(t0 + dt * np.arange(len(np.atleast_1d(metres))), metres)


def _checked(times: Floats, metres: Floats) -> TabulatedOrbits:
    if times.ndim != 1 or metres.shape != (len(times), 3, 3) or len(times) < 4:
        raise InputError(f"orbits need 4 or more rows of [spacecraft, axis]; the shape is {metres.shape}")
    if not (np.isfinite(metres).all() and (np.diff(times) > 0).all()):
        raise InputError("the orbits must be finite, at increasing times")
    rows = np.linspace(0, len(times) - 1, min(len(times), _MOST_ROWS)).round().astype(int)
    orbits = TabulatedOrbits(times[rows].astype(float), _ecliptic(metres[rows] / SPEED_OF_LIGHT))
    if not orbits.arm_length > 0:
        raise InputError("the orbits put the three spacecraft in one place")
    return orbits


def _ecliptic(positions: Floats) -> Floats:
    """Files do not name their axes, but LISA's centre stays in the ecliptic, which tells them apart."""
    centre = positions.mean(axis=1)
    if not 0.5 < np.linalg.norm(centre, axis=1).mean() / ORBIT_RADIUS < 2:
        raise InputError("the orbits are not barycentric positions in metres, about 1 au from the Sun")
    turned = positions @ _ECLIPTIC_FROM_EQUATORIAL.T
    return turned if np.abs(turned.mean(axis=1)[:, 2]).max() < np.abs(centre[:, 2]).max() else positions
