"""The modes' amplitudes as the strengths of a Model: along one orbit, and as a table for the search."""

import functools
import io
import math
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.compiled.disk_cache import cached, fingerprint
from ptemri.source.generic.amplitudes import mode_amplitudes
from ptemri.source.generic.domain import inner_radius, place_of, twin_spin
from ptemri.source.generic.geodesic import separatrix
from ptemri.source.generic.multipoles import HIGHEST_K, HIGHEST_L
from ptemri.source.generic.parameters import NEAREST
from ptemri.source.generic.physics import (
    DEGREES,
    DEPTH,
    ROW_DEPTHS,
    ROW_SHAPES,
    ROW_SPINS,
    ROW_TILTS,
    SOFTENING,
)
from ptemri.source.generic.tables import checksum, tables
from ptemri.source.inclined.axes import MAX_ECCENTRICITY, Values
from ptemri.source.kerr.domain import highest_eccentricity
from ptemri.source.kerr.model import radial_orders

_BLOCK = 64  # orbits at a time, which bounds the memory
# The table's rows are interpolated from orbits at these shares of its axes of tilt, shape and depth.
_SOLVED = (np.linspace(0, 1, 9), np.linspace(0, 1, 16), np.linspace(0, 1, 10))
_ROWS = (
    (np.arange(ROW_TILTS) + 0.5) / ROW_TILTS,
    np.linspace(0, 1, ROW_SHAPES),
    (np.arange(ROW_DEPTHS) + 0.5) / ROW_DEPTHS,
)
_ORDERS = {1: range(1, 5), 2: range(1, 19), 3: range(2, 15), 4: range(3, 12)}  # n + K, by K
# What the search may filter.
SEARCHED = np.array(
    [(n, k, m) for k, orders in _ORDERS.items() for m in range(-max(k, 2), max(k, 2) + 1) for n in orders]
)


def labels_up_to(largest_e: float) -> Integers:
    """Those of all modes that may matter, without their mirror images."""
    labels = []
    for k in range(HIGHEST_K + 1):
        orders, reach = radial_orders(k, largest_e), min(max(k, 2) + 1, HIGHEST_L)
        for m in range(-reach, reach + 1):
            labels += [(n + k, k, m) for n in orders[:: (-1) ** abs(m)]]
    return np.array(labels + [(0, 0, m) for m in (1, 2, 3)])


def strengths_at(
    harmonics: Integers, a: float, plunge_cosine: Values, v: Floats, e: Floats, x: Floats
) -> Complexes:
    """As [orbit, harmonic, term]. e may be a little below zero, for derivatives."""
    order, k, m = harmonics.T
    modes = np.column_stack([m, k, order - k])
    distance = np.maximum(v**-2 - inner_radius(a, plunge_cosine), NEAREST)
    size = np.minimum(np.abs(e), highest_eccentricity(twin_spin(a, x), distance))
    orbits = np.array([separatrix(a, size, x) + distance, size, x])
    el = np.maximum(np.maximum(np.abs(m), k), 2)[:, None] + np.array(DEGREES)
    amplitudes = np.concatenate(
        [
            np.take_along_axis(
                mode_amplitudes(tables(), place_of(a, *block), modes), np.minimum(el, HIGHEST_L)[None], 2
            )
            for block in np.array_split(orbits, math.ceil(len(v) / _BLOCK), axis=1)
        ]
    )
    signs = (-1.0) ** (k + m + np.outer(e < 0, order - k)) / v[:, None] ** 2
    return amplitudes.conj() * signs[..., None] * (el <= HIGHEST_L)


def _rows_at(a: float) -> Complexes:
    """One spin's at `_SOLVED`, as [tilt, shape, depth, harmonic]."""
    tilt, shape, depth = np.reshape(np.meshgrid(*_SOLVED, indexing="ij"), (3, -1))
    x, distance = np.cos(np.pi * tilt), NEAREST + SOFTENING * np.expm1(DEPTH * depth)
    v = (distance + inner_radius(a, x)) ** -0.5
    rows = strengths_at(SEARCHED, a, x, v, MAX_ECCENTRICITY * shape**2, x)[..., 0]
    return rows.reshape(*map(len, _SOLVED), -1).astype(np.complex64)


@functools.cache
def _solved_rows() -> Complexes:
    """`_rows_at` each spin. They are made on first use, and kept."""

    def content() -> bytes:
        np.save(buffer := io.BytesIO(), [_rows_at(a) for a in ROW_SPINS])
        return buffer.getvalue()

    key = fingerprint(Path(__file__)).encode() + checksum()
    return np.load(io.BytesIO(cached("generic-amplitudes", key, content)))


def searched_strengths(harmonics: Integers) -> Complexes:
    """The first term of some of `SEARCHED`, as [`amplitude_row`, harmonic]."""
    rows = _solved_rows()[..., (harmonics[:, None] == SEARCHED).all(axis=2).argmax(axis=1)]
    for axis in (3, 2, 1):
        solved = _SOLVED[axis - 1]
        weights = CubicSpline(solved, np.eye(len(solved)))(_ROWS[axis - 1]).astype(np.complex64)
        rows = weights @ rows.reshape(*rows.shape[: axis + 1], -1)
    return rows.reshape(-1, len(harmonics))
