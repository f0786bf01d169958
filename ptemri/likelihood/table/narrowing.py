"""Each orbit's own loudest harmonics, where those differ much over the prior."""

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import kernel
from ptemri.compiled.simd import WIDTH, at_most, gather, load, store, store_whole
from ptemri.likelihood.table.filter import Filter
from ptemri.likelihood.table.lookup import combine, sign_of, within_chirps
from ptemri.source.extrinsic import mean_power
from ptemri.source.orbit import Binary

_SAMPLES = 12  # of a path, to rank its harmonics


def loudest_of_each(matched_filter: Filter, vectors: int) -> Filter:
    """The same filter for only as many of each orbit's harmonics as fill some vectors, which is cheaper."""
    return matched_filter._replace(
        most=vectors * WIDTH if vectors * WIDTH < len(matched_filter.harmonics) else 0
    )


@kernel
def expected_shares(matched_filter: Filter, binary: Binary, path: np.ndarray) -> Floats:
    """Each harmonic's rough share of the power along a path, averaged over views."""
    table, harmonics, labels, strengths, phases, _, space, _ = matched_filter
    sensitivity, width, last = table.sensitivity, labels.shape[1], table.last_chirp_bin[-1]
    powers, bins = np.zeros(width, np.float32), np.empty(WIDTH, np.uint32)
    taper = table.chirp_taper if len(phases) else 0.0
    for i in range(_SAMPLES if len(path) else 0):  # they crowd towards the end, as the power does
        before = (i + 0.5) / _SAMPLES
        segment_orbit = path[-1 - int(before**2 * len(path))]
        for lane in range(0, width, WIDTH):
            label = load(labels, lane), load(labels, width + lane), load(labels, 2 * width + lane)
            position = combine(label, segment_orbit.bin)
            chirp = sign_of(position) * combine(label, segment_orbit.chirp_bin) + table.falling
            store_whole(bins, 0, at_most(sign_of(position) * position, len(sensitivity) - 1))
            amplitude = load(strengths, np.int64(segment_orbit.row) * width + lane) * segment_orbit.amplitude
            amplitude *= gather(sensitivity, bins, 0) * within_chirps(chirp, last, taper)
            store(powers, lane, load(powers, lane) + before * amplitude * amplitude)
    shares, view, total = np.empty(len(harmonics)), 0.0, 0.0
    for h in range(len(harmonics)):
        if h == 0 or harmonics[h, 1] != harmonics[h - 1, 1] or harmonics[h, 2] != harmonics[h - 1, 2]:
            view = mean_power(space.physics, harmonics[h, 1], harmonics[h, 2], binary)
        shares[h] = view * powers[h] + 1e-30
        total += shares[h]
    for h in range(len(harmonics)):
        shares[h] /= total
    return shares


@kernel
def narrowed(matched_filter: Filter, binary: Binary, path: np.ndarray) -> Filter:
    """The filter of an orbit's `most` loudest harmonics, for this path alone, whose rows it renumbers."""
    table, harmonics, _, strengths, phases, geometry, space, most = matched_filter
    shares, kept = expected_shares(matched_filter, binary, path), np.empty(most, np.int64)
    for _ in range(most):
        shares[shares.argmax()] = -1.0
    loudest, labels, lane = np.empty((most, 3), np.int64), np.empty((3, most), np.float32), 0
    for h in range(len(harmonics)):
        if shares[h] < 0:
            for j in range(3):
                loudest[lane, j] = labels[j, lane] = harmonics[h, j]
            kept[lane], lane = h, lane + 1
    rows, count, last = np.empty((2, len(path) + 1, most), np.float32), 0, np.int64(-1)
    for segment_orbit in path:
        if np.int64(segment_orbit.row) != last:
            last, count = np.int64(segment_orbit.row), count + 1
            for lane in range(most):
                rows[0, count, lane] = strengths[last, kept[lane]]
                rows[1, count, lane] = phases[last, kept[lane]] if len(phases) else 0.0
        segment_orbit.row = count
    return Filter(table, loudest, labels, rows[0], rows[1] if len(phases) else phases, geometry, space, 0)
