"""One look-up per segment and harmonic, eight harmonics at a time.

Working out where to read is a pass of its own. With every address known beforehand, the cells
are on their way from memory while the phases are worked out.
"""

from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.compiled.jit import inlined, kernel
from ptemri.compiled.simd import (
    WIDTH,
    Vector,
    at_least,
    at_most,
    floor,
    gather,
    gather_rows,
    load,
    prefetch,
    rint,
    store,
    store_whole,
)
from ptemri.likelihood.table.build import Table
from ptemri.likelihood.table.filter import Filter

_BIN, _UPPER, _COSINE, _SINE, _AMPLITUDE, _FIELDS = range(0, 6 * WIDTH, WIDTH)


class LookupIndices(NamedTuple):
    """For each segment and lane: where in the segment's cells to read, and what to do with the numbers."""

    starts: Integers
    bins: Integers
    fields: Floats


class Lookup(NamedTuple):
    """Eight harmonics in one segment: the data's A and E against their phase, and what a template expects."""

    a_real: Vector
    a_imaginary: Vector
    e_real: Vector
    e_imaginary: Vector
    amplitude: Vector
    bin: Vector  # negative at a negative frequency, where the four numbers above need `reflected`


@inlined
def _turn(cycles: Vector) -> tuple[Vector, Vector]:
    """The cosine and sine of a phase, to 1e-4, by doubling polynomials for half of it."""
    x = cycles - rint(cycles)
    x2 = x * x
    sine = x * (3.1415820 + x2 * (-5.1671428 + x2 * (2.5418990 - x2 * 0.5546362)))
    cosine = 0.9999933 + x2 * (-4.9339380 + x2 * (4.0412836 - x2 * 1.2221270))
    return 1 - 2 * sine * sine, 2 * sine * cosine


@inlined
def combine(label: tuple[Vector, Vector, Vector], triple: Floats) -> Vector:
    """What eight harmonics have of something that the three fundamental phases have."""
    return label[0] * triple[0] + label[1] * triple[1] + label[2] * triple[2]


@inlined
def empty_indices(segments: int) -> LookupIndices:
    """Room for `fill_indices`."""
    whole = np.empty((2, segments * WIDTH), np.uint32)
    return LookupIndices(whole[0], whole[1], np.empty(segments * _FIELDS, np.float32))


@inlined
def sign_of(value: Vector) -> Vector:
    """-1 or 1."""
    return at_most(at_least(value * 1e12, -1), 1)


@inlined
def within_chirps(chirp: Vector, last: float, taper: float) -> Vector:
    """The share of the amplitude that the nearest chirp bin holds. It falls beyond the first and the last."""
    return at_most(at_least(1 - (at_least(chirp - last, 0 - chirp) - 0.5) * taper, 0), 1)


@kernel
def fill_indices(indices: LookupIndices, matched_filter: Filter, path: np.ndarray, lane: int) -> None:
    """Work out where to read the eight harmonics that start at a lane."""
    table, labels, fields = matched_filter.table, matched_filter.labels, indices.fields
    width, bins, general = labels.shape[1], len(table.sensitivity), len(matched_filter.phases) > 0
    label = load(labels, lane), load(labels, width + lane), load(labels, 2 * width + lane)
    for segment in range(len(path)):
        segment_orbit, first, last = path[segment], segment * _FIELDS, table.last_chirp_bin[segment]
        position, chirp = combine(label, segment_orbit.bin), combine(label, segment_orbit.chirp_bin)
        store(fields, first + _BIN, position)
        if general:
            sign = sign_of(position)
            position, chirp = sign * position, sign * chirp + table.falling
            store(fields, first + _AMPLITUDE, within_chirps(chirp, last, table.chirp_taper))
        position, chirp = at_most(at_least(position, 0), bins - 2), at_most(at_least(rint(chirp), 0), last)
        store_whole(indices.starts, segment * WIDTH, 4 * (chirp * bins + floor(position)))
        store_whole(indices.bins, segment * WIDTH, floor(position) + table.first_bin[segment])
        store(fields, first + _UPPER, position - floor(position))
    for segment in range(len(path)):
        segment_orbit, first = path[segment], segment * _FIELDS
        row, cycles = np.int64(segment_orbit.row) * width + lane, combine(label, segment_orbit.cycles)
        amplitude = load(matched_filter.strengths, row) * segment_orbit.amplitude
        if general:
            amplitude *= load(fields, first + _AMPLITUDE)
            cycles = (cycles + load(matched_filter.phases, row)) * sign_of(load(fields, first + _BIN))
        amplitude *= gather(table.local_sensitivity, indices.bins, segment * WIDTH)
        store(fields, first + _AMPLITUDE, amplitude)
        for i in range(segment * WIDTH, (segment + 1) * WIDTH):
            prefetch(table.cells, 4 * table.first_cell[segment] + indices.starts[np.uint64(i)])
        upper = load(fields, first + _UPPER)
        between = upper * (1 - upper)
        gain = table.gain[0] + between * (table.gain[1] + between * table.gain[2])
        cosine, sine = _turn(cycles)
        store(fields, first + _COSINE, gain * cosine)
        store(fields, first + _SINE, gain * sine)


@inlined
def reflected(cell: Lookup) -> Lookup:
    """Conjugate the lanes of negative frequency, whose cells were read at the positive one."""
    sign = sign_of(cell.bin)
    return Lookup(
        cell.a_real, sign * cell.a_imaginary, cell.e_real, sign * cell.e_imaginary, cell.amplitude, cell.bin
    )


@inlined
def look_up(table: Table, indices: LookupIndices, segment: int) -> Lookup:
    """Interpolate between two bins, and rotate by the harmonics' phases."""
    pair, fields = (
        gather_rows(table.cells, 4 * table.first_cell[segment], indices.starts, segment * WIDTH),
        segment * _FIELDS,
    )
    upper = load(indices.fields, fields + _UPPER)
    lower, cosine, sine = (
        1 - upper,
        load(indices.fields, fields + _COSINE),
        load(indices.fields, fields + _SINE),
    )
    a_real, a_imaginary = lower * pair[0] + upper * pair[4], lower * pair[1] + upper * pair[5]
    e_real, e_imaginary = lower * pair[2] + upper * pair[6], lower * pair[3] + upper * pair[7]
    return Lookup(
        cosine * a_real + sine * a_imaginary,
        cosine * a_imaginary - sine * a_real,
        cosine * e_real + sine * e_imaginary,
        cosine * e_imaginary - sine * e_real,
        load(indices.fields, fields + _AMPLITUDE),
        load(indices.fields, fields + _BIN),
    )
