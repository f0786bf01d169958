"""The fast filter: the table with its harmonics, and an orbit's path through it."""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.compiled.jit import inlined, kernel
from ptemri.compiled.simd import WIDTH
from ptemri.likelihood.pattern import DELAY, DELAY_RATE, geometry_at
from ptemri.likelihood.table.build import Table
from ptemri.likelihood.table.layout import OVERSAMPLING, TableLayout
from ptemri.lisa.instrument import Instrument
from ptemri.source.coordinates import Epoch
from ptemri.source.harmonics import Model
from ptemri.source.orbit import Orbit, interval_of, phase_at, quintic
from ptemri.source.parameters import MAX_ECCENTRICITY
from ptemri.source.prior import Prior

ECCENTRICITY_STEP = 1 / 1024

# An orbit in one segment, in the table's units. Each triple is of (Phi, gamma, alpha).
SEGMENT_ORBIT = np.dtype(
    [("cycles", "f4", 3), ("bin", "f4", 3), ("chirp_bin", "f4", 3), ("amplitude", "f4"), ("row", "u8")]
)


class Filter(NamedTuple):
    """All that an evaluation reads."""

    table: Table
    harmonics: Integers  # rows of (n, l, k)
    labels: Floats  # the same as [n l or k, lane], padded to whole lanes
    strengths: Floats  # g_nl / h0, as [eccentricity, lane]
    geometry: Floats
    epoch: Epoch
    box: Floats  # the prior


def make_filter(
    table: Table, layout: TableLayout, instrument: Instrument, prior: Prior, bessel_terms: int | None = None
) -> Filter:
    """A filter for the layout's harmonics."""
    harmonics = layout.harmonics
    padded = np.pad(harmonics, ((0, -len(harmonics) % WIDTH), (0, 0)), mode="edge")
    grid = np.arange(0, MAX_ECCENTRICITY + 2 * ECCENTRICITY_STEP, ECCENTRICITY_STEP)
    strengths = Model(max(layout.orders), (2,), bessel_terms).strengths(padded, grid)
    return Filter(
        table,
        harmonics,
        np.ascontiguousarray(padded.T, np.float32),
        strengths.astype(np.float32),
        geometry_at(instrument, table.centres),
        prior.epoch(layout.sampling.t0, layout.sampling.end),
        prior.box,
    )


def select_orders(matched_filter: Filter, orders: tuple[int, ...]) -> Filter:
    """The same filter for some values of n only, which is cheaper."""
    kept = np.flatnonzero(np.isin(matched_filter.harmonics[:, 0], orders))
    lanes = np.pad(kept, (0, -len(kept) % WIDTH), mode="edge")
    return matched_filter._replace(
        harmonics=matched_filter.harmonics[kept],
        labels=np.ascontiguousarray(matched_filter.labels[:, lanes]),
        strengths=np.ascontiguousarray(matched_filter.strengths[:, lanes]),
    )


@inlined
def expected_power(matched_filter: Filter, segment_orbit: np.void, h: int) -> float:
    """A harmonic's squared SNR in one segment, but for a factor that the view sets."""
    label, sensitivity = matched_filter.harmonics[h], matched_filter.table.sensitivity
    position = (
        label[0] * segment_orbit["bin"][0]
        + label[1] * segment_orbit["bin"][1]
        + label[2] * segment_orbit["bin"][2]
    )
    if not 0 <= position < len(sensitivity):
        return 0.0
    return (
        matched_filter.strengths[segment_orbit["row"], h]
        * segment_orbit["amplitude"]
        * sensitivity[int(position)]
    ) ** 2


@kernel
def segment_orbits(table: Table, orbit: Orbit, pattern: Floats, segments: int) -> np.ndarray:
    """The orbit in each of the first `segments` segments that it lives to see."""
    duration, centres, nodes = table.duration, table.centres, orbit.nodes
    lifetime = (orbit.plunge_time - centres[0]) / duration + 0.5
    count = max(math.ceil(min(lifetime, segments, len(centres))), 0)
    path = np.empty(count, SEGMENT_ORBIT)
    to_bin, to_chirp_bin, to_mean = OVERSAMPLING * duration, 1 / table.chirp_spacing, duration**2 / 24
    index = segment = 0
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
                cycles, frequency, chirp = phase_at(polynomials[j], elapsed)
                cycles += chirp * to_mean
                segment_orbit.cycles[j] = cycles - np.rint(cycles)
                segment_orbit.bin[j], segment_orbit.chirp_bin[j] = frequency * doppler, chirp * to_chirp_bin
            share = min(max(elapsed * rate, 0.0), 1.0)
            segment_orbit.amplitude = (v + share * (right.v - v)) ** 2 * table.live[segment]
            segment_orbit.row = (e + share * (right.e - e)) / ECCENTRICITY_STEP + 0.5
            segment += 1
    if count:
        path[count - 1].amplitude *= min(lifetime - (count - 1), 1.0)
    return path
