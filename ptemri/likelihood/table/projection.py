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
_PARTS = 4  # of a Gram matrix; see `Projection`


class Sums(NamedTuple):
    """z and the real part of the Gram matrix, of eight harmonics."""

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
def _gram_of(pattern: Floats, row: int, segment: int) -> tuple[float, float, float]:
    """++, +x and xx of one order of the pattern."""
    a_plus, a_cross = pattern[row, segment], pattern[row + 1, segment]
    e_plus, e_cross = pattern[row + 2, segment], pattern[row + 3, segment]
    return (
        a_plus * a_plus + e_plus * e_plus,
        a_plus * a_cross + e_plus * e_cross,
        a_cross * a_cross + e_cross * e_cross,
    )


@inlined
def add_segment(sums: Sums, cell: Lookup, pattern: Floats, segment: int) -> Sums:
    """Add one segment, in the low-frequency response."""
    z, amplitude = _project(cell, pattern, STATIC, segment), cell.amplitude
    gram, power = _gram_of(pattern, STATIC, segment), amplitude * amplitude
    return Sums(
        sums.plus_real + amplitude * z[0],
        sums.plus_imaginary + amplitude * z[1],
        sums.cross_real + amplitude * z[2],
        sums.cross_imaginary + amplitude * z[3],
        sums.plus_plus + power * gram[0],
        sums.plus_cross + power * gram[1],
        sums.cross_cross + power * gram[2],
    )


@inlined
def _handedness(pattern: Floats, segment: int) -> float:
    """The imaginary part of +x, per Hz."""
    a = pattern[LAGGING, segment] * pattern[STATIC + 1, segment]
    a -= pattern[STATIC, segment] * pattern[LAGGING + 1, segment]
    e = pattern[LAGGING + 2, segment] * pattern[STATIC + 3, segment]
    e -= pattern[STATIC + 2, segment] * pattern[LAGGING + 3, segment]
    return a + e


@inlined
def _add_lag(sums: Sums, cell: Lookup, pattern: Floats, segment: int, frequency: Vector) -> Sums:
    """Add the first-order term of the finite arm length to one segment's sums."""
    z, amplitude = _project(cell, pattern, LAGGING, segment), cell.amplitude * frequency
    gram, power = _gram_of(pattern, LAGGING, segment), amplitude * amplitude
    return Sums(
        sums.plus_real - amplitude * z[1],
        sums.plus_imaginary + amplitude * z[0],
        sums.cross_real - amplitude * z[3],
        sums.cross_imaginary + amplitude * z[2],
        sums.plus_plus + power * gram[0],
        sums.plus_cross + power * gram[1],
        sums.cross_cross + power * gram[2],
    )


@kernel
def _overlap(matched_filter: Filter, path: np.ndarray, pattern: Floats, gram: Floats) -> Complexes:
    """`Projection.overlap`, with the segments weighted as they are for the loudest harmonic."""
    if not len(path) or abs(path[len(path) // 2].bin[2]) * len(path) > _RESOLVED * OVERSAMPLING:
        return np.empty((0, _PARTS), np.complex128)
    overlap = np.zeros((np.ptp(matched_filter.harmonics[:, 2]) + 1, _PARTS), np.complex128)
    loudest, trace = int(gram[:, 0].argmax()), 1e-300
    label, bin_width = matched_filter.harmonics[loudest], 1 / (OVERSAMPLING * matched_filter.table.duration)
    for segment in range(len(path)):
        bins = path[segment].bin
        frequency = bin_width * (label[0] * bins[0] + label[1] * bins[1] + label[2] * bins[2])
        static, lagging = _gram_of(pattern, STATIC, segment), _gram_of(pattern, LAGGING, segment)
        parts = (
            static[0] + frequency**2 * lagging[0],
            static[1] + frequency**2 * lagging[1],
            static[2] + frequency**2 * lagging[2],
            frequency * _handedness(pattern, segment),
        )
        weight = complex(expected_power(matched_filter, path[segment], loudest))
        trace, turn = trace + weight.real * (parts[0] + parts[2]), phasor(TWO_PI * path[segment].cycles[2])
        spread = math.pi * bins[2] / OVERSAMPLING + 1e-9
        for d in range(1, len(overlap)):
            weight *= turn
            mean = weight * (math.sin(d * spread) / (d * spread))
            for p in range(_PARTS):
                overlap[d, p] += mean * parts[p]
    for d in range(len(overlap)):
        for p in range(_PARTS):
            overlap[d, p] /= trace
    return overlap


@kernel
def project(matched_filter: Filter, path: np.ndarray, pattern: Floats) -> Projection:
    """The coherent sums over a path."""
    table, indices, width = matched_filter.table, empty_indices(len(path)), matched_filter.labels.shape[1]
    totals, bin_width = np.empty((4 + _PARTS, width), np.float32), 1 / (OVERSAMPLING * table.duration)
    for lane in range(0, width, WIDTH):
        fill_indices(indices, matched_filter, path, lane)
        sums, handed = no_sums(), splat(0)
        for segment in range(len(path)):
            cell = look_up(table, indices, segment)
            if len(matched_filter.phases):
                cell = reflected(cell)
            frequency = cell.bin * bin_width
            sums = _add_lag(add_segment(sums, cell, pattern, segment), cell, pattern, segment, frequency)
            handed = handed + cell.amplitude * cell.amplitude * frequency * _handedness(pattern, segment)
        for row in range(7):
            store(totals, row * width + lane, sums[row])
        store(totals, 7 * width + lane, handed)
    count = len(matched_filter.harmonics)
    z, gram = np.empty((count, 2), np.complex128), np.empty((count, _PARTS))
    for h in range(count):
        z[h, 0], z[h, 1] = complex(totals[0, h], totals[1, h]), complex(totals[2, h], totals[3, h])
        for p in range(_PARTS):
            gram[h, p] = totals[4 + p, h]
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
