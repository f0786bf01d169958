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

_BIN, _COSINE, _SINE, _AMPLITUDE, _FIELDS = range(0, 5 * WIDTH, WIDTH)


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
    bin: Vector


@inlined
def _turn(cycles: Vector) -> tuple[Vector, Vector]:
    """The cosine and sine of a phase, to 1e-4, by doubling polynomials for half of it."""
    x = cycles - rint(cycles)
    x2 = x * x
    sine = x * (3.1415820 + x2 * (-5.1671428 + x2 * (2.5418990 - x2 * 0.5546362)))
    cosine = 0.9999933 + x2 * (-4.9339380 + x2 * (4.0412836 - x2 * 1.2221270))
    return 1 - 2 * sine * sine, 2 * sine * cosine


@inlined
def _combine(label: tuple[Vector, Vector, Vector], triple: Floats) -> Vector:
    return label[0] * triple[0] + label[1] * triple[1] + label[2] * triple[2]


@inlined
def empty_indices(segments: int) -> LookupIndices:
    """Room for `fill_indices`."""
    whole = np.empty((2, segments * WIDTH), np.uint32)
    return LookupIndices(whole[0], whole[1], np.empty(segments * _FIELDS, np.float32))


@kernel
def fill_indices(indices: LookupIndices, matched_filter: Filter, path: np.ndarray, lane: int) -> None:
    """Work out where to read the eight harmonics that start at a lane."""
    table, width, bins = (
        matched_filter.table,
        matched_filter.labels.shape[1],
        len(matched_filter.table.sensitivity),
    )
    label = (
        load(matched_filter.labels, lane),
        load(matched_filter.labels, width + lane),
        load(matched_filter.labels, 2 * width + lane),
    )
    for segment in range(len(path)):
        segment_orbit = path[segment]
        position = at_most(at_least(_combine(label, segment_orbit.bin), 0), bins - 2)
        chirp_bin = at_most(
            at_least(rint(_combine(label, segment_orbit.chirp_bin)), 0), table.last_chirp_bin[segment]
        )
        store_whole(indices.starts, segment * WIDTH, 4 * (chirp_bin * bins + floor(position)))
        store_whole(indices.bins, segment * WIDTH, position)
        store(indices.fields, segment * _FIELDS + _BIN, position)
    for segment in range(len(path)):
        segment_orbit, sensitivity = path[segment], gather(table.sensitivity, indices.bins, segment * WIDTH)
        strength = (
            load(matched_filter.strengths, np.int64(segment_orbit.row) * width + lane)
            * segment_orbit.amplitude
        )
        store(indices.fields, segment * _FIELDS + _AMPLITUDE, strength * sensitivity)
        for i in range(segment * WIDTH, (segment + 1) * WIDTH):
            prefetch(table.cells, 4 * table.first_cell[segment] + indices.starts[np.uint64(i)])
        position = load(indices.fields, segment * _FIELDS + _BIN)
        upper = position - floor(position)
        between = upper * (1 - upper)
        gain = table.gain[0] + between * (table.gain[1] + between * table.gain[2])
        cosine, sine = _turn(_combine(label, segment_orbit.cycles))
        store(indices.fields, segment * _FIELDS + _COSINE, gain * cosine)
        store(indices.fields, segment * _FIELDS + _SINE, gain * sine)


@inlined
def look_up(table: Table, indices: LookupIndices, segment: int) -> Lookup:
    """Interpolate between two bins, and rotate by the harmonics' phases."""
    pair, fields = (
        gather_rows(table.cells, 4 * table.first_cell[segment], indices.starts, segment * WIDTH),
        segment * _FIELDS,
    )
    position = load(indices.fields, fields + _BIN)
    upper = position - floor(position)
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
        position,
    )
