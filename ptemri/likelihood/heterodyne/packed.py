"""The heterodyned likelihood's sums for eight harmonics at a time, in single precision.

They hold where the harmonics are orthogonal and stay close to the reference's frequencies, as they do over
most posteriors. `likelihood.general_sums` is their slow twin, and serves everywhere else.
"""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.compiled.jit import inlined, kernel
from ptemri.compiled.simd import WIDTH, Vector, at_least, at_most, lane_sum, load, rint, splat, store
from ptemri.likelihood.heterodyne.envelope import Expansion, at_nodes, nodes_per_eccentricity, strain_scale
from ptemri.likelihood.pattern import LAGGING, STATIC
from ptemri.source.coordinates import view_at
from ptemri.source.extrinsic import polarisation_amplitudes
from ptemri.source.orbit import Orbit
from ptemri.source.physics import Physics

Pair = tuple[Vector, Vector]  # real and imaginary

# Where a record's vectors start. A channel has its own from _CHANNELS on; the strengths' series come last.
_FREQUENCY, _USED, _CHANNELS = range(0, 3 * WIDTH, WIDTH)
_ARM_PLUS, _ARM_CROSS, _REFERENCE, _RESIDUAL, _GAIN = range(0, 10 * WIDTH, 2 * WIDTH)
_CHANNEL = _GAIN + WIDTH
_SERIES = _CHANNELS + 2 * _CHANNEL
_SLOPE, _BEND, _IN_V, _IN_SPIN, _TERM = range(2 * WIDTH, 12 * WIDTH, 2 * WIDTH)  # in each term of a series
_CUT_OFF, _REVERSED, _GROUP = range(3 * WIDTH, 6 * WIDTH, WIDTH)  # in a group, after the three labels


class Packed(NamedTuple):
    """Envelopes are whitened, and harmonics that count at the same nodes share a group of eight."""

    order: Integers  # the harmonic in each lane
    groups: Floats  # [group, field, lane]
    records: Floats  # [record, field, lane]: one for each node and group that counts there
    group_of: Integers  # each record's
    first_record: Integers  # of each node, and one past the last
    scale: float  # the reference's `strain_scale`


def packed(expansion: Expansion, reference: Complexes, residual: Complexes, scale: float) -> Packed:
    """From the fields of a `Heterodyne`."""
    used = expansion.weight != 0
    order = np.lexsort((used.sum(axis=0), used[::-1].argmax(axis=0)))

    def in_lanes(values: Floats) -> Floats:
        """[node, harmonic, field] as [node, group, field, lane]."""
        padded = np.pad(values[:, order], ((0, 0), (0, -len(order) % WIDTH), (0, 0)))
        return (
            padded.reshape(len(values), -1, WIDTH, values.shape[2])
            .swapaxes(2, 3)
            .astype(np.float32, order="C")
        )

    def parts(values: Complexes | Floats) -> Floats:
        return np.ascontiguousarray(values, complex).view(float).reshape(*used.shape, -1)

    root = np.sqrt(expansion.weight)
    fields = [expansion.frequency[..., None], used[..., None]]
    for c in range(2):
        whitened = reference[..., c] * root, residual[..., c] * used / np.where(used, root, 1)
        fields += [parts(expansion.finite_arm[:, :, c]), *map(parts, whitened), expansion.gain[..., c, None]]
    records = in_lanes(
        np.concatenate([*fields, parts(expansion.strength) * (scale * root)[..., None]], axis=2)
    )
    counts = records[:, :, _USED // WIDTH].sum(axis=2) > 0
    groups = in_lanes(np.column_stack([expansion.harmonics, expansion.cut_off, expansion.reversed])[None])[0]
    first = np.concatenate([[0], np.cumsum(counts.sum(axis=1))])
    return Packed(order, groups, records[counts], counts.nonzero()[1].copy(), first, scale)


@inlined
def _load_pair(array: Floats, offset: int) -> Pair:
    return load(array, offset), load(array, offset + WIDTH)


@inlined
def _product(a: Pair, b: Pair) -> Pair:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


@inlined
def _sum(a: Pair, b: Pair) -> Pair:
    return a[0] + b[0], a[1] + b[1]


@inlined
def _dot(a: Pair, b: Pair) -> Vector:
    return a[0] * b[0] + a[1] * b[1]


@inlined
def _phasor(cycles: Vector, size: Vector) -> Pair:
    """To single precision, by doubling the series for half of the angle."""
    x = (cycles - rint(cycles)) * math.pi
    x2, sine, cosine = x * x, splat(1), splat(1)
    for order in (12.0, 10.0, 8.0, 6.0, 4.0, 2.0):
        sine = 1 - sine * (x2 * (1 / (order * (order + 1))))
        cosine = 1 - cosine * (x2 * (1 / (order * (order - 1))))
    sine *= x
    return size * (cosine * cosine - sine * sine), 2 * size * sine * cosine


@inlined
def _of_labels(groups: Floats, start: int, triple: tuple[float, float, float]) -> Vector:
    n, el, k = load(groups, start), load(groups, start + WIDTH), load(groups, start + 2 * WIDTH)
    return n * triple[0] + el * triple[1] + k * triple[2]


@inlined
def _fraction(cycles: float) -> float:
    return cycles - np.rint(cycles)


@inlined
def _amplitudes_in_lanes(amplitudes: Complexes, order: Integers, groups: int) -> Floats:
    """`polarisation_amplitudes` as [group, term, polarisation, part, lane]."""
    result = np.zeros((groups, amplitudes.shape[1], 2, 2, WIDTH), np.float32)
    for place in range(len(order)):
        group, lane = divmod(place, WIDTH)
        for term in range(amplitudes.shape[1]):
            for p in range(2):
                value = amplitudes[order[place], term, p]
                result[group, term, p, 0, lane], result[group, term, p, 1, lane] = value.real, value.imag
    return result


@inlined
def _strength(records: Floats, offset: int, shift: Vector, faster: Vector, spun: Vector) -> Vector:
    """The real or the imaginary part of one term's series."""
    in_eccentricity = shift * (load(records, offset + _SLOPE) + shift * load(records, offset + _BEND))
    in_others = faster * load(records, offset + _IN_V) + spun * load(records, offset + _IN_SPIN)
    return load(records, offset) + in_eccentricity + in_others


@inlined
def _response(records: Floats, offset: int, frequency: Vector, pattern: Floats, row: int, node: int) -> Pair:
    """To one polarisation: to first order in the arm length, and the reference's remainder."""
    real, imaginary = _load_pair(records, offset)
    return real + pattern[STATIC + row, node], imaginary - frequency * pattern[LAGGING + row, node]


@kernel
def packed_sums(
    physics: Physics, expansion: Expansion, table: Packed, spacing: Floats, orbit: Orbit, point: Floats
) -> tuple[float, float, float, float]:
    """<r|dh>, half of what the twin loses, <dh|dh>, and the most cycles that a harmonic gains over a node."""
    (order, groups, records, group_of, first_record, scale), terms = table, expansion.strength.shape[2]
    pattern, (cycles, _, _, v, e), offsets = at_nodes(expansion, orbit, point)
    own = polarisation_amplitudes(physics, expansion.harmonics, terms, orbit.binary, view_at(point))
    amplitudes, louder = _amplitudes_in_lanes(own, order, len(groups)), strain_scale(orbit, point) / scale
    old_cycles, old_e, match, flip, mismatch = expansion.cycles, expansion.eccentricity, 0.0, 0.0, 0.0
    most_gained, old_v, spun = splat(0), expansion.speed, splat(orbit.binary.spin - expansion.spin)
    for i in range(len(e)):
        ahead = (
            _fraction(cycles[i, 0] - old_cycles[i, 0]),
            _fraction(cycles[i, 1] - old_cycles[i, 1]),
            _fraction(cycles[i, 2] - old_cycles[i, 2]),
        )
        gains = offsets[i, 0] * spacing[i], offsets[i, 1] * spacing[i], offsets[i, 2] * spacing[i]
        shift, per_node, h0 = splat(e[i] - old_e[i]), nodes_per_eccentricity(e, i), louder * v[i] ** 2
        faster = splat(v[i] / old_v[i] - 1)
        matches, flips, mismatches = splat(0), splat(0), splat(0)
        for record in range(first_record[i], first_record[i + 1]):
            start, group = record * records.shape[1] * WIDTH, group_of[record] * _GROUP
            gained = _of_labels(groups, group, gains) * load(records, start + _USED)
            most_gained = at_least(most_gained, at_least(gained, 0 - gained))
            plus = cross = splat(0), splat(0)
            for term in range(terms):
                series, place = (
                    start + _SERIES + _TERM * term,
                    (group_of[record] * terms + term) * 4 * WIDTH,
                )
                strength = (
                    _strength(records, series, shift, faster, spun),
                    _strength(records, series + WIDTH, shift, faster, spun),
                )
                plus = _sum(plus, _product(strength, _load_pair(amplitudes, place)))
                cross = _sum(cross, _product(strength, _load_pair(amplitudes, place + 2 * WIDTH)))
            size = h0 * at_most(at_least((e[i] - load(groups, group + _CUT_OFF)) * per_node + 0.5, 0), 1)
            turn, frequency = (
                _phasor(_of_labels(groups, group, ahead), size),
                load(records, start + _FREQUENCY),
            )
            for c in range(2):
                at = start + _CHANNELS + c * _CHANNEL
                of_plus = _product(_response(records, at + _ARM_PLUS, frequency, pattern, 2 * c, i), plus)
                of_cross = _product(
                    _response(records, at + _ARM_CROSS, frequency, pattern, 2 * c + 1, i), cross
                )
                gain = load(records, at + _GAIN)
                new = _product(_sum(of_plus, of_cross), (gain * turn[0], gain * turn[1]))
                old, data = _load_pair(records, at + _REFERENCE), _load_pair(records, at + _RESIDUAL)
                change = new[0] - old[0], new[1] - old[1]
                matches, mismatches = matches + _dot(change, data), mismatches + _dot(change, change)
                flips += _dot(new, _sum(data, old)) * load(groups, group + _REVERSED)
        match, flip, mismatch = (
            match + lane_sum(matches),
            flip + lane_sum(flips),
            mismatch + lane_sum(mismatches),
        )
    lanes = np.empty(WIDTH, np.float32)
    store(lanes, 0, most_gained)
    return match, flip, mismatch, float(lanes.max())
