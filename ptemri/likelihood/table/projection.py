"""Sums over segments: each harmonic's filter output z and Gram matrix, for the two polarisations."""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Complexes, Floats
from ptemri.compiled.jit import inlined, kernel
from ptemri.compiled.simd import WIDTH, Vector, splat, store
from ptemri.likelihood.pattern import LAGGING, STATIC
from ptemri.likelihood.table.filter import Filter, expected_power
from ptemri.likelihood.table.layout import OVERSAMPLING
from ptemri.likelihood.table.lookup import Lookup, empty_indices, fill_indices, look_up, reflected
from ptemri.source.constants import TWO_PI
from ptemri.source.extrinsic import phasor
from ptemri.source.physics import Projection

AMPLITUDE = Lookup._fields.index("amplitude")  # in what `read_cells` gives
_RESOLVED = 40.0  # turns of the azimuthal phase, beyond which harmonics are orthogonal to a per cent


class Sums(NamedTuple):
    """z and the Gram matrix of eight harmonics."""

    plus_real: Vector
    plus_imaginary: Vector
    cross_real: Vector
    cross_imaginary: Vector
    plus_plus: Vector
    plus_cross: Vector
    cross_cross: Vector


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
def _overlap(matched_filter: Filter, path: np.ndarray, pattern: Floats, gram: Floats) -> Complexes:
    """`Projection.overlap`, with the segments weighted as they are for the loudest harmonic."""
    if not len(path) or abs(path[len(path) // 2].bin[2]) * len(path) > _RESOLVED * OVERSAMPLING:
        return np.empty((0, 3), np.complex128)
    overlap = np.zeros((np.ptp(matched_filter.harmonics[:, 2]) + 1, 3), np.complex128)
    loudest, trace = int(gram[:, 0].argmax()), 1e-300
    for segment in range(len(path)):
        a_plus, a_cross = pattern[STATIC, segment], pattern[STATIC + 1, segment]
        e_plus, e_cross = pattern[STATIC + 2, segment], pattern[STATIC + 3, segment]
        plus, cross = a_plus * a_plus + e_plus * e_plus, a_cross * a_cross + e_cross * e_cross
        weight = complex(expected_power(matched_filter, path[segment], loudest))
        trace, turn = trace + weight.real * (plus + cross), phasor(TWO_PI * path[segment].cycles[2])
        spread = math.pi * path[segment].bin[2] / OVERSAMPLING + 1e-9
        for d in range(1, len(overlap)):
            weight *= turn
            mean = weight * (math.sin(d * spread) / (d * spread))
            overlap[d, 0] += mean * plus
            overlap[d, 1] += mean * (a_plus * a_cross + e_plus * e_cross)
            overlap[d, 2] += mean * cross
    for d in range(len(overlap)):
        for p in range(3):
            overlap[d, p] /= trace
    return overlap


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
            if len(matched_filter.phases):
                cell = reflected(cell)
            sums = _add_lag(add_segment(sums, cell, pattern, segment), cell, pattern, segment, bin_width)
        for row in range(7):
            store(totals, row * width + lane, sums[row])
    count = len(matched_filter.harmonics)
    z, gram = np.empty((count, 2), np.complex128), np.empty((count, 3))
    for h in range(count):
        z[h, 0], z[h, 1] = complex(totals[0, h], totals[1, h]), complex(totals[2, h], totals[3, h])
        gram[h, 0], gram[h, 1], gram[h, 2] = totals[4, h], totals[5, h], totals[6, h]
    return Projection(z, gram, _overlap(matched_filter, path, pattern, gram))


@kernel
def read_cells(matched_filter: Filter, path: np.ndarray) -> Floats:
    """Every cell on a path, as [field of Cell, segment, lane]."""
    indices, width = empty_indices(len(path)), matched_filter.labels.shape[1]
    cells = np.empty((6, len(path), width), np.float32)
    for lane in range(0, width, WIDTH):
        fill_indices(indices, matched_filter, path, lane)
        for segment in range(len(path)):
            cell = reflected(look_up(matched_filter.table, indices, segment))
            for field in range(6):
                store(cells, (field * len(path) + segment) * width + lane, cell[field])
    return cells
