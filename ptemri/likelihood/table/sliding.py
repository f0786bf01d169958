"""Time sliding (section 2.2 of the paper): one track's power at every plunge time, for the cost of a few.

Moving the plunge by whole segments moves a track along the time axis and nothing else. So the table's
power is kept a second time, one byte to a cell, with time running fastest.
"""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.compiled.jit import inlined, kernel
from ptemri.compiled.simd import WIDTH, load_bytes, prefetch, splat, store
from ptemri.likelihood.pattern import pattern_without_sky
from ptemri.likelihood.table.build import Table, transformed
from ptemri.likelihood.table.filter import Filter, expected_power, position_of, segment_orbits
from ptemri.likelihood.table.layout import TableLayout
from ptemri.likelihood.table.narrowing import expected_shares
from ptemri.likelihood.table.semicoherent import NOISE_POWER
from ptemri.source.orbit import COARSE_STEP, MASS, MU, PLUNGE_TIME
from ptemri.source.physics import orbit_from_plunge

_CHUNK = 4 * WIDTH  # plunge times that are summed at once
_MOST_SHIFTS = 4 * _CHUNK
_RUN = 8  # segments that are written together
_COUNTS = 4.0  # bytes per unit of power
_FAINT = 0.08  # stretches of a track with less than this share of its peak power are skipped
_FAIR_SHARE = 0.156  # of the power; a harmonic with less is not slid, unless it is the loudest


class SlidingSpectrogram(NamedTuple):
    """Excess power as flat [chirp bin, bin, segment]. Each row starts with `shifts` zeros."""

    power: Integers
    shifts: int
    row: int


def spectrogram_shape(layout: TableLayout, plunge_span: float) -> tuple[int, int, int]:
    """The shifts, the length of a row, and the size in bytes, for a range of plunge times (s)."""
    shifts = min(_CHUNK * max(math.ceil(plunge_span / layout.duration / _CHUNK), 1), _MOST_SHIFTS)
    row = shifts + len(layout.chirp_bins)
    return shifts, row, int(layout.chirp_bins.max()) * layout.bins * row + shifts


@kernel
def _count_excess(cells: Floats, scale: float, counts: Integers) -> None:
    for i in range(len(counts)):
        power = cells[4 * i] ** 2 + cells[4 * i + 1] ** 2 + cells[4 * i + 2] ** 2 + cells[4 * i + 3] ** 2
        counts[i] = np.int8(np.rint(min(_COUNTS * (scale * power - NOISE_POWER), 127.0)))


def fill_both(
    spectrogram: SlidingSpectrogram,
    table: Table,
    series: Complexes,
    layout: TableLayout,
    part: int,
    parts: int,
) -> None:
    """Write one of several parts of a table and its spectrogram, whose padding must be zero already.

    `series` is from `whitened_segments`.
    """
    shape, segments = (layout.chirp_bins.max(), layout.bins), len(layout.chirp_bins)
    rows = spectrogram.power[: math.prod(shape) * spectrogram.row].reshape(*shape, -1)[
        ..., spectrogram.shifts :
    ]
    share = [segment for segment in range(segments) if segment // _RUN % parts == part]
    run = np.empty((_RUN, *shape), np.int8)
    for segment, cells in transformed(table, series, layout, share) if share else ():
        place = segment % _RUN
        _count_excess(cells.ravel(), table.gain[0] ** 2, run[place].ravel()[: cells.size // 4])
        run[place, len(cells) :] = run[place, len(cells) - 1]
        if table.live[segment] <= 0.1:
            run[place] = 0
        if place + 1 == _RUN or segment + 1 == segments:
            rows[..., segment - place : segment + 1] = run[: place + 1].transpose(1, 2, 0)


@inlined
def _sum_track(spectrogram: SlidingSpectrogram, starts: Integers, weights: Floats, sums: Floats) -> None:
    power = spectrogram.power
    for chunk in range(0, spectrogram.shifts, _CHUNK):
        first = second = third = fourth = splat(0)
        for j in range(len(starts)):
            start, weight = starts[j] + chunk, splat(weights[j])
            first += weight * load_bytes(power, start)
            second += weight * load_bytes(power, start + WIDTH)
            third += weight * load_bytes(power, start + 2 * WIDTH)
            fourth += weight * load_bytes(power, start + 3 * WIDTH)
        for i, total in enumerate((first, second, third, fourth)):
            store(sums, chunk + i * WIDTH, total)


@kernel
def _slide_harmonic(
    spectrogram: SlidingSpectrogram,
    matched_filter: Filter,
    path: np.ndarray,
    h: int,
    scales: Floats,
    reach: int,
) -> tuple[float, int, float]:
    """The best significance, and its shift back in segments (up to `reach`) and frequency scale."""
    shifts, bins = spectrogram.shifts, len(matched_filter.table.sensitivity)
    real = np.empty((5, max(len(path), shifts) + 1), np.float32)
    weights, position, chirp_bin, variance, sums = real[0], real[1], real[2], real[3], real[4]
    peak, segments, starts = 0.0, np.empty(len(path), np.int64), np.empty(len(path), np.int64)
    for segment in range(len(path)):
        weights[segment] = expected_power(matched_filter, path[segment], h)
        peak = max(peak, weights[segment])
    count, variance[len(path) :] = 0, 1e-9
    for segment in range(len(path) - 1, -1, -1):
        weight = weights[segment] / peak if weights[segment] > _FAINT * peak else 0.0
        weights[segment], variance[segment] = weight, variance[segment + 1] + weight**2
    for segment in range(len(path)):
        if weights[segment] > 0:
            position[count], chirp = position_of(matched_filter, path[segment], h)
            chirp_bin[count] = min(max(np.rint(chirp), 0), matched_filter.table.last_chirp_bin[-1])
            segments[count], weights[count] = segment, weights[segment]
            count += 1
    best = (-np.inf, 0, 1.0)
    for scale in scales:
        for j in range(count):
            cell = int(chirp_bin[j]) * bins + min(int(position[j] * scale + 0.5), bins - 1)
            starts[j] = cell * spectrogram.row + segments[j] + 1
            for line in range(0, shifts + 1, 64):
                prefetch(spectrogram.power, starts[j] + min(line, shifts - 1))
        _sum_track(spectrogram, starts[:count], weights, sums)
        for back in range(min(reach, shifts)):
            total = sums[shifts - 1 - back]
            if total * abs(total) > best[0] * variance[back]:
                best = (total * abs(total) / variance[back], back, scale)
    return math.sqrt(max(best[0], 0.0) / (2 * NOISE_POWER)) / _COUNTS, best[1], best[2]


@kernel
def slide(
    spectrogram: SlidingSpectrogram, matched_filter: Filter, parameters: Floats, scales: Floats
) -> Floats:
    """Move each row of parameters at plunge, in place, to the plunge time of its most significant track.

    The result is that track's excess power in standard deviations of noise. Each orbit is also tried with
    its frequencies times each of `scales`: mass / s and mu / s^2 do that, and change nothing else.
    """
    table, pattern = matched_filter.table, pattern_without_sky(matched_filter.geometry)
    earliest, latest = matched_filter.space.box[0, PLUNGE_TIME], matched_filter.space.box[1, PLUNGE_TIME]
    physics = matched_filter.space.physics
    significance, window = np.zeros(len(parameters)), spectrogram.shifts
    # A track is cut at the end of the data, so one that outlasts them loses as much as it slides back.
    short = len(table.centres) // 8 + 1
    if latest > table.centres[-1] + short * table.duration:
        window = min(window, short)
    for i in range(len(parameters)):
        row = parameters[i]
        # Start from the last plunge time of the window that holds this one.
        ahead = int((latest - row[PLUNGE_TIME]) / table.duration) % window
        row[PLUNGE_TIME] += ahead * table.duration
        orbit = orbit_from_plunge(physics, row, matched_filter.space.start, COARSE_STEP)
        if not len(orbit.nodes):
            continue
        path = segment_orbits(physics, table, orbit, pattern, len(table.centres))
        reach, back, scale = min(int((row[PLUNGE_TIME] - earliest) / table.duration) + 1, window), 0, 1.0
        shares = expected_shares(matched_filter, orbit.binary, path)
        least = min(_FAIR_SHARE, shares.max())
        for h in range(len(shares)):
            if shares[h] >= least:
                found = _slide_harmonic(spectrogram, matched_filter, path, h, scales, reach)
                if found[0] > significance[i]:
                    significance[i], back, scale = found
        row[PLUNGE_TIME] -= back * table.duration
        row[MASS] /= scale
        row[MU] /= scale**2
    return significance
