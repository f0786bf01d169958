"""The fast filter: the table with its harmonics, and an orbit's path through it."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.compiled.jit import inlined, kernel
from ptemri.compiled.simd import WIDTH
from ptemri.likelihood.pattern import DELAY, DELAY_RATE, geometry_at
from ptemri.likelihood.table.build import Table
from ptemri.likelihood.table.layout import OVERSAMPLING, TableLayout
from ptemri.lisa.instrument import Instrument
from ptemri.source.constants import TWO_PI
from ptemri.source.coordinates import Space
from ptemri.source.orbit import Orbit, interval_of, phase_at, quintic
from ptemri.source.physics import Physics, amplitude_row

if TYPE_CHECKING:
    from ptemri.source.prior import Prior

_SAME_ROW = 3e-3  # a change of v or e that leaves the amplitudes as they are

# An orbit in one segment, in the table's units. Each triple is of the fundamental phases.
SEGMENT_ORBIT = np.dtype(
    [("cycles", "f4", 3), ("bin", "f4", 3), ("chirp_bin", "f4", 3), ("amplitude", "f4"), ("row", "u8")]
)


class Filter(NamedTuple):
    """All that an evaluation reads."""

    table: Table
    harmonics: Integers  # rows of (n, l, k)
    labels: Floats  # the same as [n l or k, lane], padded to whole lanes
    strengths: Floats  # as [`amplitude_row`, lane]
    # Their phases (cycles). Empty where they are real and every track rises, which is quicker.
    phases: Floats
    geometry: Floats
    space: Space
    most: int = 0  # a statistic uses only so many harmonics, the loudest of each orbit; 0 means all


def make_filter(table: Table, layout: TableLayout, instrument: Instrument, prior: "Prior") -> Filter:
    """A filter for the layout's harmonics."""
    padded = np.pad(layout.harmonics, ((0, -len(layout.harmonics) % WIDTH), (0, 0)), mode="edge")
    strengths = prior.model.amplitude_table(padded)
    general = np.iscomplexobj(strengths) or layout.signed
    return Filter(
        table,
        layout.harmonics,
        np.ascontiguousarray(padded.T, np.float32),
        np.ascontiguousarray(np.abs(strengths) if general else strengths, np.float32),
        np.ascontiguousarray(np.angle(strengths if general else strengths[:0]) / TWO_PI, np.float32),
        geometry_at(instrument, table.centres),
        prior.space(layout.sampling.t0, layout.sampling.end),
    )


def select_harmonics(matched_filter: Filter, harmonics: Integers) -> Filter:
    """The same filter for some of its harmonics only, which is cheaper."""
    kept = np.flatnonzero((matched_filter.harmonics[:, None] == harmonics).all(axis=2).any(axis=1))
    lanes = np.pad(kept, (0, -len(kept) % WIDTH), mode="edge")
    return matched_filter._replace(
        harmonics=matched_filter.harmonics[kept],
        labels=np.ascontiguousarray(matched_filter.labels[:, lanes]),
        strengths=np.ascontiguousarray(matched_filter.strengths[:, lanes]),
        phases=np.ascontiguousarray(matched_filter.phases[:, lanes]),
        most=0,
    )


@inlined
def position_of(matched_filter: Filter, segment_orbit: np.void, h: int) -> tuple[float, float]:
    """A harmonic's frequency bin and chirp bin, not rounded. A negative frequency is reflected."""
    label, bins, chirps = matched_filter.harmonics[h], segment_orbit["bin"], segment_orbit["chirp_bin"]
    position = label[0] * bins[0] + label[1] * bins[1] + label[2] * bins[2]
    chirp = label[0] * chirps[0] + label[1] * chirps[1] + label[2] * chirps[2]
    return abs(position), (chirp if position >= 0 else -chirp) + matched_filter.table.falling


@inlined
def expected_power(matched_filter: Filter, segment_orbit: np.void, h: int) -> float:
    """A harmonic's squared SNR in one segment, but for a factor that the view sets."""
    table, (position, chirp) = matched_filter.table, position_of(matched_filter, segment_orbit, h)
    if not position < len(table.sensitivity):
        return 0.0
    amplitude = matched_filter.strengths[segment_orbit["row"], h] * segment_orbit["amplitude"]
    if len(matched_filter.phases):
        beyond = max(chirp - table.last_chirp_bin[-1], -chirp)
        amplitude *= min(max(1 - (beyond - 0.5) * table.chirp_taper, 0.0), 1.0)
    return (amplitude * table.sensitivity[int(position)]) ** 2


@kernel
def segment_orbits(
    physics: Physics, table: Table, orbit: Orbit, pattern: Floats, segments: int
) -> np.ndarray:
    """The orbit in each of the first `segments` segments that it lives to see."""
    duration, centres, nodes = table.duration, table.centres, orbit.nodes
    lifetime = (orbit.plunge_time - centres[0]) / duration + 0.5
    count = max(math.ceil(min(lifetime, segments, len(centres))), 0)
    path = np.empty(count, SEGMENT_ORBIT)
    to_bin, to_chirp_bin, to_mean = OVERSAMPLING * duration, 1 / table.chirp_spacing, duration**2 / 24
    index = segment = row = 0
    row_v = row_e = -1.0
    while segment < count:
        index = interval_of(nodes, centres[segment], index)
        left, right = nodes[index], nodes[index + 1]
        polynomials = quintic(nodes, index, 0), quintic(nodes, index, 1), quintic(nodes, index, 2)
        start, rate, v, e = left.time, 1 / (right.time - left.time), left.v, left.e
        end = right.time if index < len(nodes) - 2 else np.inf
        while segment < count and centres[segment] <= end:
            segment_orbit, elapsed = path[segment], centres[segment] - pattern[DELAY, segment] - start
            doppler = to_bin * (1 - pattern[DELAY_RATE, segment])
            for j in range(3):
                cycles, frequency, chirp = (
                    phase_at(polynomials[j], elapsed) if left.frequency[j] else (0.0, 0.0, 0.0)
                )
                cycles += chirp * to_mean
                segment_orbit.cycles[j] = cycles - np.rint(cycles)
                segment_orbit.bin[j], segment_orbit.chirp_bin[j] = frequency * doppler, chirp * to_chirp_bin
            share = min(max(elapsed * rate, 0.0), 1.0)
            speed = v + share * (right.v - v)
            segment_orbit.amplitude = speed**2 * table.live[segment]
            eccentricity = e + share * (right.e - e)
            if abs(speed - row_v) + abs(eccentricity - row_e) > _SAME_ROW:
                row, row_v, row_e = (
                    amplitude_row(physics, orbit.binary, speed, eccentricity),
                    speed,
                    eccentricity,
                )
            segment_orbit.row = row
            segment += 1
    if count:
        path[count - 1].amplitude *= min(lifetime - (count - 1), 1.0)
    return path
