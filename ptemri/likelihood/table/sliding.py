"""Time sliding (section 2.2 of the paper): a track's power at many plunge times, for the cost of a few.

Moving the plunge by whole segments moves a track along the time axis and nothing else. Mass / s and
mu / s^2 multiply every frequency by s, and also change nothing else. So one orbit stands for thousands.
"""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.compiled.jit import inlined, kernel
from ptemri.compiled.simd import WIDTH, at_least, at_most, byte_sums, load, rint, splat, store, store_whole
from ptemri.likelihood.pattern import ROWS
from ptemri.likelihood.table.filter import Filter, segment_orbits
from ptemri.likelihood.table.narrowing import expected_shares
from ptemri.likelihood.table.profile import profile_of
from ptemri.likelihood.table.semicoherent import NOISE_POWER, log_ratio
from ptemri.likelihood.table.spectrogram import CHUNK, COUNTS, SlidingSpectrogram
from ptemri.source.orbit import COARSE_STEP, MASS, MU, PLUNGE_TIME
from ptemri.source.physics import orbit_from_plunge

_GROUP = 4  # segments that share a weight, since their bytes are added first
_BIAS = int(_GROUP * COUNTS * NOISE_POWER)  # keeps that sum from being negative
MOST_TRACKS, _MOST_SINGLE = 8, 3  # of one orbit: in a summed slide, and where each is also tried alone
_FAINT = 0.3  # of a track's typical weight; stretches with less are skipped
_FAIR_SHARE = 0.156  # of the power; a harmonic with less is not slid, unless it is the loudest
_SUMMED_SHARE = 0.2  # of the loudest harmonic's power; one with less is left out of a summed slide
_SCALE_STEP, _FARTHEST_SCALE = 1.8, 0.2  # in bins; and from 1, beyond which the weights no longer hold


class Slid(NamedTuple):
    """For each orbit, the best that its tracks reached, alone or together."""

    significance: Floats  # the log-likelihood ratio against noise
    harmonics: Integers  # [orbit, track]: the indices of those that it is of, and then -1


class _Tracks(NamedTuple):
    """The stretches of an orbit's loudest harmonics that count, one harmonic after another."""

    edges: Integers  # each harmonic's first group of segments, and then the end of the last
    weights: Floats  # of each group
    segments: Integers  # counted from 1, which is where the first lane reads
    position: Floats
    chirp: Floats
    moments: Floats  # [harmonic, power, lane]: sums of the weights and of their squares, within the data


@kernel
def slid_harmonics(shares: Floats, summed: bool) -> Integers:
    """The indices of the harmonics that an orbit with these shares of its power slides, loudest first."""
    left, harmonics, count = shares.copy(), np.empty(MOST_TRACKS, np.int64), 0
    most, least = (MOST_TRACKS, _SUMMED_SHARE * left.max()) if summed else (_MOST_SINGLE, _FAIR_SHARE)
    while count < most and (count == 0 or left.max() >= least):
        harmonics[count] = left.argmax()
        left[harmonics[count]], count = 0.0, count + 1
    return harmonics[:count]


@kernel
def _tracks_of(
    matched_filter: Filter, path: np.ndarray, harmonics: Integers, shares: Floats, segments: int, shifts: int
) -> _Tracks:
    """The path is that of the latest plunge, which is in the last lane. The data have so many segments."""
    groups, count, edges = len(path) // _GROUP, 0, np.zeros(len(harmonics) + 1, np.int64)
    weights, places = (
        np.empty(len(harmonics) * groups, np.float32),
        np.empty(len(harmonics) * len(path), np.uint32),
    )
    rows, moments = (
        np.zeros((2, len(places) + WIDTH), np.float32),
        np.zeros((len(harmonics), 2, shifts), np.float32),
    )
    powers, sums, first = np.empty(groups), np.empty((2, len(path) + 1)), len(path) % _GROUP
    for track in range(len(harmonics)):
        (position, chirp, power), total, squares = (
            profile_of(matched_filter, path, harmonics[track]),
            1e-300,
            0.0,
        )
        for group in range(groups):
            powers[group] = 0.0
            for segment in range(first + _GROUP * group, first + _GROUP * (group + 1)):
                powers[group] += power[segment]
            if first + _GROUP * group < segments:
                total, squares = total + powers[group], squares + powers[group] ** 2
        sums[:, : first + 1] = 0.0
        for group in range(groups):
            counts = powers[group] > _FAINT * squares / total > 0
            weight = shares[harmonics[track]] * powers[group] / total if counts else 0.0
            for i in range(_GROUP):
                segment, place = first + _GROUP * group + i, _GROUP * count + i
                sums[0, segment + 1], sums[1, segment + 1] = (
                    sums[0, segment] + weight,
                    sums[1, segment] + weight**2,
                )
                places[place], rows[0, place], rows[1, place] = segment + 1, position[segment], chirp[segment]
            weights[count] = weight
            count += counts
        edges[track + 1] = count
        for back in range(min(shifts, len(path))):
            for j in range(2):
                moments[track, j, shifts - 1 - back] = (
                    sums[j, min(back + segments, len(path))] - sums[j, back]
                )
    return _Tracks(edges, weights[:count], places[: _GROUP * count], rows[0], rows[1], moments)


@inlined
def _scale_steps(box: Floats, row: Floats, step: float, count: float) -> tuple[int, int]:
    """The first and the last of about so many steps from a scale of 1, within the prior."""
    reach = min(step * count / 2, _FARTHEST_SCALE)
    lowest = max(row[MASS] / box[1, MASS], math.sqrt(row[MU] / box[1, MU]), 1 - reach)
    highest = min(row[MASS] / box[0, MASS], math.sqrt(row[MU] / box[0, MU]), 1 + reach)
    return min(math.ceil((lowest - 1) / step), 0), max(math.floor((highest - 1) / step), 0)


@kernel
def _fill_starts(
    tracks: _Tracks, shape: tuple[int, int, float, float], scale: float, starts: Integers
) -> None:
    """Where each segment's bytes begin. `shape` is the row, the bins, and the chirp bins of zero and last."""
    (row, bins, zero, last), segments, position, chirp = shape, tracks.segments, tracks.position, tracks.chirp
    for j in range(0, len(segments), WIDTH):
        chirp_bin = rint(at_most(at_least(load(chirp, j) * scale + zero, 0), last))
        store_whole(
            starts, j, chirp_bin * bins + rint(at_most(at_least(load(position, j) * scale, 0), bins - 1))
        )
    for j in range(len(segments)):
        starts[j] = starts[j] * np.uint64(row) + segments[j]


@kernel
def _best_of(
    spectrogram: SlidingSpectrogram,
    tracks: _Tracks,
    shape: tuple[int, int, float, float],
    scales: Floats,
    reach: int,
    summed: bool,
) -> tuple[float, int, int, float]:
    """The best significance; its track, or their number for their sum; its shift back; and its scale."""
    (power, shifts, _), (edges, weights, segments, _, _, moments) = spectrogram, tracks
    count, first = len(moments), (shifts - reach) // CHUNK * CHUNK
    rows, starts = count + (count > 1), np.empty(len(segments) + WIDTH, np.uint32)
    lowest = rows - 1 if summed else 0
    sums, norms = np.empty((2, count + 1, shifts), np.float32), np.zeros((3, count + 1, shifts), np.float32)
    totals, scores, best = sums[0], sums[1], np.zeros((count + 1, 3))
    for lane in range(shifts - reach, shifts):
        for track in range(count):
            for j in range(2):
                norms[j, track, lane] = moments[track, j, lane]
                norms[j, count, lane] += moments[track, j, lane]
        for track in range(lowest, rows):
            norms[2, track, lane] = (
                1 / math.sqrt(norms[1, track, lane]) if norms[1, track, lane] > 1e-12 else 0.0
            )
    inverse, peaks, biases = norms[2], np.empty(WIDTH, np.float32), np.empty(count, np.float32)
    for track in range(count):
        biases[track] = -_BIAS * weights[edges[track] : edges[track + 1]].sum()
    for s in range(len(scales)):
        _fill_starts(tracks, shape, scales[s], starts)
        for chunk in range(first, shifts, CHUNK):
            all_a = all_b = all_c = all_d = splat(0)
            for track in range(count):
                a = b = c = d = splat(biases[track])
                for group in range(edges[track], edges[track + 1]):
                    parts, weight = (
                        byte_sums(power, starts, _GROUP * group, chunk, _BIAS),
                        weights[np.uint64(group)],
                    )
                    a, b, c, d = (
                        a + weight * parts[0],
                        b + weight * parts[1],
                        c + weight * parts[2],
                        d + weight * parts[3],
                    )
                for i, total in enumerate((a, b, c, d)):
                    store(totals, track * shifts + chunk + i * WIDTH, total)
                all_a, all_b, all_c, all_d = all_a + a, all_b + b, all_c + c, all_d + d
            for i, total in enumerate((all_a, all_b, all_c, all_d)):
                store(totals, count * shifts + chunk + i * WIDTH, total)
        for track in range(lowest, rows):
            peak, highest = splat(0), np.float32(0)
            for lane in range(track * shifts + first, (track + 1) * shifts, WIDTH):
                score = load(totals, lane) * load(inverse, lane)
                store(scores, lane, score)
                peak = at_least(score, peak)
            store(peaks, 0, peak)
            for lane in range(WIDTH):
                highest = max(highest, peaks[lane])
            for lane in range(first, shifts if highest > best[track, 0] else 0):
                if scores[track, lane] == highest:
                    best[track, 0], best[track, 1], best[track, 2] = highest, lane, scales[s]
    found = (0.0, 0, 0, 1.0)
    for track in range(lowest, rows):
        if (
            best[track, 0] > 0
        ):  # a sum over few segments has a long tail, which standard deviations would hide
            lane = int(best[track, 1])
            blocks = (norms[0, track, lane] * inverse[track, lane]) ** 2
            significance = log_ratio(1 + best[track, 0] / (COUNTS * NOISE_POWER * math.sqrt(blocks)), blocks)
            if significance > found[0]:
                found = (significance, track, shifts - 1 - lane, best[track, 2])
    return found


@kernel
def _slide(
    spectrogram: SlidingSpectrogram,
    matched_filter: Filter,
    segments: int,
    parameters: Floats,
    work: float,
    summed: bool,
) -> Slid:
    table, space, shifts = matched_filter.table, matched_filter.space, spectrogram.shifts
    earliest, latest = space.box[0, PLUNGE_TIME], space.box[1, PLUNGE_TIME]
    pattern = np.zeros((ROWS, len(table.centres)), np.float32)
    shape = spectrogram.row, len(table.sensitivity), table.falling, float(table.last_chirp_bin[-1])
    slid = Slid(np.zeros(len(parameters)), np.full((len(parameters), MOST_TRACKS), -1))
    for i in range(len(parameters)):
        row = parameters[i]
        # Start from the last plunge time of the window that holds this one, if the model reaches so far.
        ahead = max(int((latest - row[PLUNGE_TIME]) / table.duration), 0) % shifts * table.duration
        row[PLUNGE_TIME] += ahead
        orbit = orbit_from_plunge(space.physics, row, space.start, COARSE_STEP)
        if not len(orbit.nodes):
            row[PLUNGE_TIME] -= ahead
            orbit = orbit_from_plunge(space.physics, row, space.start, COARSE_STEP)
        if not len(orbit.nodes):
            continue
        path = segment_orbits(space.physics, table, orbit, pattern, len(table.centres))
        shares = expected_shares(matched_filter, orbit.binary, path[:segments])
        harmonics = slid_harmonics(shares, summed)
        tracks, count = _tracks_of(matched_filter, path, harmonics, shares, segments, shifts), len(harmonics)
        if not len(tracks.weights):
            continue
        reach = max(min(int((row[PLUNGE_TIME] - earliest) / table.duration) + 1, shifts), 1)
        step = _SCALE_STEP / max(tracks.position[_GROUP * tracks.weights.argmax()], 1.0)
        first, last = _scale_steps(space.box, row, step, work / (len(tracks.segments) * max(reach, CHUNK)))
        scales = 1 + step * np.arange(first, last + 1)
        slid.significance[i], track, back, scale = _best_of(spectrogram, tracks, shape, scales, reach, summed)
        for j in range(count if track == count else 1):
            slid.harmonics[i, j] = harmonics[j if track == count else track]
        row[PLUNGE_TIME] -= back * table.duration
        row[MASS] /= scale
        row[MU] /= scale**2
    return slid


def slide(
    spectrogram: SlidingSpectrogram,
    matched_filter: Filter,
    parameters: Floats,
    work: float = 0.0,
    summed: bool = False,
) -> Slid:
    """Move each row of parameters at plunge, in place, to where its loudest tracks are most significant.

    Each is tried at as many scales as reading `work` bytes allows; by default, at its own alone.
    A `summed` slide takes more of an orbit's harmonics, and tries only their sum.
    """
    table, shifts = matched_filter.table, spectrogram.shifts
    # An orbit that outlasts the data brings more of itself into them as it slides back.
    beyond = table.centres[-1] + table.duration * np.arange(1, shifts)
    longer = table._replace(
        centres=np.r_[table.centres, beyond], live=np.ones(len(table.live) + shifts - 1, np.float32)
    )
    return _slide(
        spectrogram,
        matched_filter._replace(table=longer),
        len(table.centres),
        parameters,
        float(work),
        summed,
    )
