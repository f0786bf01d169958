"""The fast filter: follow an orbit's harmonics through the table, one look-up per segment and harmonic."""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.jit import inlined, kernel
from ptemri.likelihood.lanes import (
    WIDTH,
    Lanes,
    at_least,
    at_most,
    floor,
    gather,
    gather_cell_pairs,
    load,
    rint,
)
from ptemri.likelihood.layout import OVERSAMPLING, Layout
from ptemri.likelihood.pattern import DELAY, DELAY_RATE, geometry_at
from ptemri.likelihood.table import Table
from ptemri.lisa.instrument import Instrument
from ptemri.source.coordinates import Epoch
from ptemri.source.harmonics import SIDEBANDS, Model
from ptemri.source.orbit import Orbit, interval_of, phase_at, quintic
from ptemri.source.parameters import MAX_ECCENTRICITY
from ptemri.source.prior import Prior

ECCENTRICITY_STEP = 1 / 1024

# An orbit in one segment, in the table's units. Each triple is of (Phi, gamma, alpha).
PASSAGE = np.dtype(
    [("cycles", "f4", 3), ("bin", "f4", 3), ("plane", "f4", 3), ("amplitude", "f4"), ("row", "u8")]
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


class Cell(NamedTuple):
    """Eight harmonics in one segment: the data's A and E against their phase, and what a template expects."""

    a_real: Lanes
    a_imaginary: Lanes
    e_real: Lanes
    e_imaginary: Lanes
    amplitude: Lanes
    bin: Lanes


def make_filter(
    table: Table, layout: Layout, instrument: Instrument, prior: Prior, bessel_terms: int | None = None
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


def one_order(bank: Filter, order: int) -> Filter:
    """The same filter for the five sidebands of one n, which fit in a single vector."""
    lanes = np.pad(np.flatnonzero(bank.harmonics[:, 0] == order), (0, WIDTH - len(SIDEBANDS)), mode="edge")
    return bank._replace(
        harmonics=bank.harmonics[lanes[: len(SIDEBANDS)]],
        labels=np.ascontiguousarray(bank.labels[:, lanes]),
        strengths=np.ascontiguousarray(bank.strengths[:, lanes]),
    )


@inlined
def expected_power(bank: Filter, passage: np.void, h: int) -> float:
    """A harmonic's squared SNR in one segment, but for a factor that the view sets."""
    label, sensitivity = bank.harmonics[h], bank.table.sensitivity
    position = label[0] * passage["bin"][0] + label[1] * passage["bin"][1] + label[2] * passage["bin"][2]
    if not 0 <= position < len(sensitivity):
        return 0.0
    return (bank.strengths[passage["row"], h] * passage["amplitude"] * sensitivity[int(position)]) ** 2


@kernel
def passages(table: Table, orbit: Orbit, pattern: Floats, segments: int) -> np.ndarray:
    """The orbit in each of the first `segments` segments that it lives to see."""
    duration, centres, nodes = table.duration, table.centres, orbit.nodes
    lifetime = (orbit.plunge_time - centres[0]) / duration + 0.5
    count = max(math.ceil(min(lifetime, segments, len(centres))), 0)
    path = np.empty(count, PASSAGE)
    to_bin, to_plane, to_mean = OVERSAMPLING * duration, 1 / table.plane_spacing, duration**2 / 24
    index = segment = 0
    while segment < count:
        index = interval_of(nodes, centres[segment], index)
        left, right = nodes[index], nodes[index + 1]
        polynomials = quintic(nodes, index, 0), quintic(nodes, index, 1), quintic(nodes, index, 2)
        start, rate, v, e = left.time, 1 / (right.time - left.time), left.v, left.e
        end = right.time if index < len(nodes) - 2 else np.inf
        while segment < count and centres[segment] <= end:
            passage, elapsed = path[segment], centres[segment] - pattern[DELAY, segment] - start
            doppler = to_bin * (1 - pattern[DELAY_RATE, segment])
            for j in range(3):
                cycles, frequency, chirp = phase_at(polynomials[j], elapsed)
                cycles += chirp * to_mean
                passage.cycles[j] = cycles - np.rint(cycles)
                passage.bin[j], passage.plane[j] = frequency * doppler, chirp * to_plane
            share = min(max(elapsed * rate, 0.0), 1.0)
            passage.amplitude = (v + share * (right.v - v)) ** 2 * table.live[segment]
            passage.row = (e + share * (right.e - e)) / ECCENTRICITY_STEP + 0.5
            segment += 1
    if count:
        path[count - 1].amplitude *= min(lifetime - (count - 1), 1.0)
    return path


@inlined
def _turn(cycles: Lanes) -> tuple[Lanes, Lanes]:
    """The cosine and sine of a phase, to 1e-4, by doubling polynomials for half of it."""
    x = cycles - rint(cycles)
    x2 = x * x
    sine = x * (3.1415820 + x2 * (-5.1671428 + x2 * (2.5418990 - x2 * 0.5546362)))
    cosine = 0.9999933 + x2 * (-4.9339380 + x2 * (4.0412836 - x2 * 1.2221270))
    return 1 - 2 * sine * sine, 2 * sine * cosine


@inlined
def labels_from(labels: Floats, lane: int) -> tuple[Lanes, Lanes, Lanes]:
    """n, l and k of the eight harmonics that start at a lane."""
    width = labels.shape[1]
    return load(labels, lane), load(labels, width + lane), load(labels, 2 * width + lane)


@inlined
def _combine(label: tuple[Lanes, Lanes, Lanes], triple: Floats) -> Lanes:
    return label[0] * triple[0] + label[1] * triple[1] + label[2] * triple[2]


@inlined
def look_up(
    table: Table,
    strengths: Floats,
    label: tuple[Lanes, Lanes, Lanes],
    lane: int,
    path: np.ndarray,
    segment: int,
) -> Cell:
    """Read the table for eight harmonics, and rotate by their phases."""
    passage, bins = path[segment], len(table.sensitivity)
    position = at_most(at_least(_combine(label, passage.bin), 0), bins - 2)
    plane = at_most(at_least(rint(_combine(label, passage.plane)), 0), table.last_plane[segment])
    below = floor(position)
    pair = gather_cell_pairs(table.cells, table.first_cell[segment], plane * bins + below)
    upper = position - below
    lower = 1 - upper
    between = upper * lower
    gain = table.gain[0] + between * (table.gain[1] + between * table.gain[2])
    cosine, sine = _turn(_combine(label, passage.cycles))
    cosine, sine = gain * cosine, gain * sine
    a_real, a_imaginary = lower * pair[0] + upper * pair[4], lower * pair[1] + upper * pair[5]
    e_real, e_imaginary = lower * pair[2] + upper * pair[6], lower * pair[3] + upper * pair[7]
    strength = load(strengths, np.int64(passage.row) * strengths.shape[1] + lane)
    return Cell(
        cosine * a_real + sine * a_imaginary,
        cosine * a_imaginary - sine * a_real,
        cosine * e_real + sine * e_imaginary,
        cosine * e_imaginary - sine * e_real,
        strength * passage.amplitude * gather(table.sensitivity, below),
        position,
    )
