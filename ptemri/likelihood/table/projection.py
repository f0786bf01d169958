"""Sums over segments: each harmonic's filter output z and Gram matrix, for the two polarisations."""

from typing import NamedTuple

import numpy as np

from ptemri.arrays import Complexes, Floats
from ptemri.compiled.jit import inlined, kernel
from ptemri.compiled.simd import WIDTH, Vector, splat, store
from ptemri.likelihood.pattern import LAGGING, STATIC
from ptemri.likelihood.table.filter import Filter
from ptemri.likelihood.table.layout import OVERSAMPLING
from ptemri.likelihood.table.lookup import Lookup, empty_indices, fill_indices, look_up

AMPLITUDE = Lookup._fields.index("amplitude")  # in what `read_cells` gives


class Sums(NamedTuple):
    """z and the Gram matrix of eight harmonics."""

    plus_real: Vector
    plus_imaginary: Vector
    cross_real: Vector
    cross_imaginary: Vector
    plus_plus: Vector
    plus_cross: Vector
    cross_cross: Vector


class Projection(NamedTuple):
    """For amplitudes a[harmonic, polarisation], <d|h> = Re sum conj(a) z and <h|h> = sum conj(a) G a."""

    z: Complexes
    gram: Floats  # [harmonic, (++, +x, xx)]


@inlined
def no_sums() -> Sums:
    """Sums over no segment."""
    zero = splat(0)
    return Sums(zero, zero, zero, zero, zero, zero, zero)


@inlined
def _project(cell: Lookup, pattern: Floats, row: int, segment: int) -> tuple[Vector, Vector, Vector, Vector]:
    a_plus, a_cross = pattern[row, segment], pattern[row + 1, segment]
    e_plus, e_cross = pattern[row + 2, segment], pattern[row + 3, segment]
    return (
        a_plus * cell.a_real + e_plus * cell.e_real,
        a_plus * cell.a_imaginary + e_plus * cell.e_imaginary,
        a_cross * cell.a_real + e_cross * cell.e_real,
        a_cross * cell.a_imaginary + e_cross * cell.e_imaginary,
    )


@inlined
def add_segment(sums: Sums, cell: Lookup, pattern: Floats, segment: int) -> Sums:
    """Add one segment, in the low-frequency response."""
    a_plus, a_cross = pattern[STATIC, segment], pattern[STATIC + 1, segment]
    e_plus, e_cross = pattern[STATIC + 2, segment], pattern[STATIC + 3, segment]
    z, amplitude = _project(cell, pattern, STATIC, segment), cell.amplitude
    power = amplitude * amplitude
    return Sums(
        sums.plus_real + amplitude * z[0],
        sums.plus_imaginary + amplitude * z[1],
        sums.cross_real + amplitude * z[2],
        sums.cross_imaginary + amplitude * z[3],
        sums.plus_plus + power * (a_plus * a_plus + e_plus * e_plus),
        sums.plus_cross + power * (a_plus * a_cross + e_plus * e_cross),
        sums.cross_cross + power * (a_cross * a_cross + e_cross * e_cross),
    )


@inlined
def _add_lag(sums: Sums, cell: Lookup, pattern: Floats, segment: int, bin_width: float) -> Sums:
    """Add the first-order term of the finite arm length to one segment's sums."""
    frequency = cell.bin * bin_width
    z, amplitude = _project(cell, pattern, LAGGING, segment), cell.amplitude * frequency
    a_plus, a_cross = pattern[LAGGING, segment], pattern[LAGGING + 1, segment]
    e_plus, e_cross = pattern[LAGGING + 2, segment], pattern[LAGGING + 3, segment]
    power = amplitude * amplitude
    return Sums(
        sums.plus_real - amplitude * z[1],
        sums.plus_imaginary + amplitude * z[0],
        sums.cross_real - amplitude * z[3],
        sums.cross_imaginary + amplitude * z[2],
        sums.plus_plus + power * (a_plus * a_plus + e_plus * e_plus),
        sums.plus_cross + power * (a_plus * a_cross + e_plus * e_cross),
        sums.cross_cross + power * (a_cross * a_cross + e_cross * e_cross),
    )


@kernel
def project(matched_filter: Filter, path: np.ndarray, pattern: Floats) -> Projection:
    """The coherent sums over a path."""
    table, indices, width = matched_filter.table, empty_indices(len(path)), matched_filter.labels.shape[1]
    totals, bin_width = np.empty((7, width), np.float32), 1 / (OVERSAMPLING * table.duration)
    for lane in range(0, width, WIDTH):
        fill_indices(indices, matched_filter, path, lane)
        sums = no_sums()
        for segment in range(len(path)):
            cell = look_up(table, indices, segment)
            sums = _add_lag(add_segment(sums, cell, pattern, segment), cell, pattern, segment, bin_width)
        for row in range(7):
            store(totals, row * width + lane, sums[row])
    count = len(matched_filter.harmonics)
    z, gram = np.empty((count, 2), np.complex128), np.empty((count, 3))
    for h in range(count):
        z[h, 0], z[h, 1] = complex(totals[0, h], totals[1, h]), complex(totals[2, h], totals[3, h])
        gram[h, 0], gram[h, 1], gram[h, 2] = totals[4, h], totals[5, h], totals[6, h]
    return Projection(z, gram)


@kernel
def read_cells(matched_filter: Filter, path: np.ndarray) -> Floats:
    """Every cell on a path, as [field of Cell, segment, lane]."""
    indices, width = empty_indices(len(path)), matched_filter.labels.shape[1]
    cells = np.empty((6, len(path), width), np.float32)
    for lane in range(0, width, WIDTH):
        fill_indices(indices, matched_filter, path, lane)
        for segment in range(len(path)):
            cell = look_up(matched_filter.table, indices, segment)
            for field in range(6):
                store(cells, (field * len(path) + segment) * width + lane, cell[field])
    return cells
