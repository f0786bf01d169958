"""Tabulated orbits, as lisaorbits, Taiji, Mojito and ptemri store them in HDF5."""

import math
from pathlib import Path

import h5py
import numpy as np

from ptemri.arrays import Floats
from ptemri.errors import InputError
from ptemri.lisa.orbits import ORBIT_RADIUS, TabulatedOrbits
from ptemri.source.constants import SPEED_OF_LIGHT
from ptemri.store.readers.hdf5_file import open_hdf5, read_dataset, series_in, text_attribute, unit_of
from ptemri.store.readers.units import seconds_in, to_seconds
from ptemri.store.text import parse_number, read_start

_OBLIQUITY = math.radians(84381.406 / 3600)
_COS, _SIN = math.cos(_OBLIQUITY), math.sin(_OBLIQUITY)
ECLIPTIC_FROM_EQUATORIAL = np.array([[1, 0, 0], [0, _COS, _SIN], [0, -_SIN, _COS]])
ORBIT_GROUPS = ("orbits", "raw/orbits", "tcb")
_MOST_ROWS = 20000  # an hour apart over two years, which is far finer than a spline needs


def read_orbits(path: Path) -> TabulatedOrbits:
    """The orbits in a file of their own."""
    try:
        if not (read_start(path.absolute(), 1) and h5py.is_hdf5(path)):
            raise InputError("this is not an HDF5 file")
        with open_hdf5(path) as file:
            return stored_orbits(file)
    except InputError as error:
        raise InputError(f"data.orbits = {path}: {error}") from error


def stored_orbits(file: h5py.File) -> TabulatedOrbits:
    """The orbits in an open file."""
    for root in ORBIT_GROUPS:
        metres = _positions(file[root]) if isinstance(file.get(root), h5py.Group) else None
        if metres is not None:
            return _checked(_times(file, root, len(np.atleast_1d(metres))), metres)
    raise InputError("no orbits were found under orbits/, tcb/x or tcb/sc_1")


def _positions(group: h5py.Group) -> Floats | None:
    for stem in ("sc_position_", "sc_"):
        if all(f"{stem}{number}" in group for number in (1, 2, 3)):
            parts = [_spacecraft(group[f"{stem}{number}"]) for number in (1, 2, 3)]
            if len({part.shape for part in parts}) > 1 or parts[0].ndim != 2:
                raise InputError("the three spacecraft's positions are not tables of one shape")
            return np.stack(parts, axis=1)
    return next((read_dataset(group[name]) for name in ("positions", "x") if name in group), None)


def _spacecraft(node: h5py.HLObject) -> Floats:
    """Rows of x, y, z: from a table, from the fields of a compound array, or from a group's datasets."""
    if isinstance(node, h5py.Group):
        axes = {name.lower(): read_dataset(node[name]).ravel() for name in series_in(node)}
    elif (table := read_dataset(node).squeeze()).dtype.names:
        axes = {field.lower(): table[field] for field in table.dtype.names}
    else:
        return table.T if table.ndim == 2 and len(table) == 3 else table
    if not set("xyz") <= axes.keys() or len({axes[axis].shape for axis in "xyz"}) > 1:
        raise InputError(f"{node.name} holds {', '.join(axes)}, and not x, y and z of one length")
    return np.stack([axes[axis] for axis in "xyz"], axis=-1)


def _times(file: h5py.File, root: str, rows: int) -> Floats:
    for path in (f"{root}/times", f"{root}/t"):
        if path in file:
            if not seconds_in(unit := unit_of(file[path])):
                raise InputError(f"the attribute unit of {path}, {unit[:40]!r}, is no unit of time")
            return to_seconds(read_dataset(file[path]).squeeze(), unit, path)
    clock = "/" if root == "tcb" else f"{root}/sampling"
    t0, dt = (parse_number(text_attribute(file.get(clock, file[root]), name)) for name in ("t0", "dt"))
    if t0 is None or dt is None:
        raise InputError(f"the orbits have no times: {clock} needs numbers as its attributes t0 and dt")
    return t0 + dt * np.arange(rows)


def _checked(times: Floats, metres: Floats) -> TabulatedOrbits:
    if times.ndim != 1 or metres.shape != (len(times), 3, 3) or len(times) < 4:
        raise InputError(f"orbits need 4 or more rows of [spacecraft, axis]; the shape is {metres.shape}")
    numbers = times.dtype.kind in "fiu" and metres.dtype.kind in "fiu"
    if not (numbers and np.isfinite(metres).all() and (np.diff(times) > 0).all()):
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
    turned = positions @ ECLIPTIC_FROM_EQUATORIAL.T
    return turned if np.abs(turned.mean(axis=1)[:, 2]).max() < np.abs(centre[:, 2]).max() else positions
