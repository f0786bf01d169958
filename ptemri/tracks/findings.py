"""Harmonic identification (section 2.5 of the paper): which harmonics of a point match the data, and when."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.compiled.jit import inlined, kernel
from ptemri.compiled.plain import plain
from ptemri.likelihood.fisher import measured_powers
from ptemri.likelihood.pattern import STATIC
from ptemri.likelihood.table.filter import Filter
from ptemri.likelihood.table.projection import AMPLITUDE, read_cells
from ptemri.likelihood.table.semicoherent import NOISE_POWER, log_ratio
from ptemri.likelihood.table.statistic import SKY_FREE, Statistic, follow
from ptemri.source.coordinates import INTRINSIC, Space, orbit_at, view_at
from ptemri.source.extrinsic import polarisation_amplitudes
from ptemri.source.orbit import COARSE_STEP, motion
from ptemri.tracks.wide import is_wide

_PIECES = 24  # a stretch starts and ends on one of this many pieces of the signal
_TRIMMING_COST = 3.0  # in log-likelihood; a harmonic matches throughout unless the data say otherwise


class Finding(NamedTuple):
    """Harmonic (n, el, k) of the orbit at an intrinsic point matches the data from `start` to `stop` (s)."""

    point: Floats
    n: int
    el: int
    k: int
    start: float
    stop: float
    power: float  # squared SNR
    significance: float  # log-likelihood ratio against noise
    profile: Floats = np.empty(
        (2, 0)
    )  # if measured: times (s), and the squared SNR gained since each last one

    @property
    def label(self) -> tuple[int, int, int]:
        """(n, l, k)."""
        return self.n, self.el, self.k

    def frequency(self, space: Space, times: Floats) -> Floats:
        """The harmonic's frequency (Hz) at increasing times."""
        return motion(orbit_at(self.point, space, COARSE_STEP), times).frequency @ np.array(self.label)


@inlined
def _block_power(cells: Floats, h: int, first: int, end: int) -> tuple[float, float]:
    """A harmonic's power in A and E over a block of segments, times its weight; and that weight."""
    weighted = weight = 0.0
    for part in range(4):
        output = 0.0
        for s in range(first, end):
            output += cells[AMPLITUDE, s, h] * cells[part, s, h]
        weighted += output**2
    for s in range(first, end):
        weight += np.float64(cells[AMPLITUDE, s, h]) ** 2
    return weighted, weight


@kernel
def _best_stretches(cells: Floats, harmonics: int, block: int, edges: Integers) -> tuple[Floats, Floats]:
    """Rows of first segment, end segment, power and significance; and each harmonic's power in each piece.

    The pieces lie between the blocks `edges`.
    """
    segments, pieces = cells.shape[1], len(edges) - 1
    stretches, sums, profiles = (
        np.zeros((harmonics, 4)),
        np.zeros((pieces + 1, 3)),
        np.zeros((harmonics, pieces + 1)),
    )
    for h in range(harmonics):
        for piece in range(pieces):
            total = weights = squares = 0.0
            for b in range(edges[piece], edges[piece + 1]):
                weighted, weight = _block_power(cells, h, b * block, min((b + 1) * block, segments))
                total, weights, squares = total + weighted, weights + weight, squares + weight**2
            profiles[h, piece + 1] = weights * (total - NOISE_POWER * weights) / (squares + 1e-300)
            for j, gain in enumerate((total, weights, squares)):
                sums[piece + 1, j] = sums[piece, j] + gain
        for first in range(pieces):
            for end in range(first + 1, pieces + 1):
                weights, squares = sums[end, 1] - sums[first, 1], sums[end, 2] - sums[first, 2]
                if squares > 1e-9 * sums[pieces, 2]:
                    ratio, blocks = (
                        (sums[end, 0] - sums[first, 0]) / (NOISE_POWER * weights),
                        weights**2 / squares,
                    )
                    significance = log_ratio(ratio, blocks) - _TRIMMING_COST * ((first > 0) + (end < pieces))
                    if significance > stretches[h, 3]:
                        stretches[h, 0], stretches[h, 1] = (
                            block * edges[first],
                            min(block * edges[end], segments),
                        )
                        stretches[h, 2], stretches[h, 3] = NOISE_POWER * blocks * (ratio - 1), significance
    return stretches, profiles


def _findings(
    matched_filter: Filter,
    point: Floats,
    stretches: Floats,
    threshold: float,
    profiles: Sequence[Floats] = (),
) -> list[Finding]:
    """`profiles` have their times in segments."""
    plunge, findings = orbit_at(point, matched_filter.space, COARSE_STEP).plunge_time, []

    def time_of(segment: Any) -> Any:
        return np.minimum(matched_filter.space.start + segment * matched_filter.table.duration, plunge)

    for h in np.flatnonzero(stretches[:, 3] > threshold).tolist():
        (n, el, k), (first, end, power, significance) = (
            matched_filter.harmonics[h].tolist(),
            stretches[h].tolist(),
        )
        start, stop = time_of(np.array([first, end])).tolist()
        findings.append(Finding(point[:INTRINSIC].copy(), n, el, k, start, stop, power, significance))
        if profiles:
            edges, gains = profiles[h][:, (profiles[h][0] >= first) & (profiles[h][0] <= end)]
            findings[-1] = findings[-1]._replace(profile=np.array([time_of(edges), gains * (edges > first)]))
    return sorted(findings, key=lambda finding: -finding.significance)


def identify(matched_filter: Filter, block: int, point: Floats, threshold: float) -> list[Finding]:
    """A point's harmonics whose cumulative power is significant, best first. Needs no sky position."""
    path, _ = follow(
        matched_filter, Statistic(SKY_FREE, 1), orbit_at(point, matched_filter.space, COARSE_STEP), point
    )
    count = -(-len(path) // block)
    pieces = np.arange(_PIECES + 1)
    # In a wide prior, the last days may hold most of the power, or all that an orbit matches.
    shares = _PIECES**2 - (_PIECES - pieces) ** 2 if is_wide(matched_filter.space) else _PIECES * pieces
    edges, cells = np.unique(count * shares // _PIECES**2), read_cells(matched_filter, path)
    stretches, gains = _best_stretches(cells, len(matched_filter.harmonics), block, edges)
    profiles = [np.array([np.minimum(block * edges, len(path)), row]) for row in gains]
    return _findings(matched_filter, point, stretches, threshold, profiles)


def identify_coherently(
    matched_filter: Filter, statistic: Statistic, point: Floats, threshold: float
) -> list[Finding]:
    """A point's harmonics that are significant over the whole signal at a statistic's coherence."""
    (ratios, blocks, *_), path = measured_powers(matched_filter, statistic, point)
    stretches = [
        (0, len(path), NOISE_POWER * count * (ratio - 1), log_ratio(ratio, count))
        for ratio, count in zip(ratios.tolist(), blocks.tolist(), strict=True)
    ]
    return _findings(matched_filter, point, np.array(stretches), threshold)


def cumulative_overlap(matched_filter: Filter, statistic: Statistic, point: Floats) -> tuple[Floats, Floats]:
    """Each harmonic's <d|h> and <h|h> so far, as [segment, harmonic, A or E], for a point with a view."""
    orbit = orbit_at(point, matched_filter.space, COARSE_STEP)
    path, pattern = follow(matched_filter, statistic, orbit, point)
    cells = read_cells(matched_filter, path)[..., : len(matched_filter.harmonics)].astype(float)
    amplitudes = polarisation_amplitudes(
        matched_filter.space.physics, matched_filter.harmonics, 1, orbit.binary, plain(view_at)(point)
    )[:, 0]
    antenna = pattern[STATIC : STATIC + 4, : len(path)].reshape(2, 2, -1)
    template = np.einsum("sh,cps,hp->shc", cells[AMPLITUDE], antenna, amplitudes)
    data = np.moveaxis(cells[0:4:2] + 1j * cells[1:4:2], 0, -1)
    return np.cumsum((template.conj() * data).real, axis=0), np.cumsum(np.abs(template) ** 2, axis=0)


def identify_by_overlap(
    matched_filter: Filter, statistic: Statistic, point: Floats, threshold: float
) -> list[Finding]:
    """As `identify`, but as in the paper: the stretch over which the coherent overlap accumulates."""
    match, norm = (
        np.pad(part.sum(axis=2), ((1, 0), (0, 0)))
        for part in cumulative_overlap(matched_filter, statistic, point)
    )
    edges = np.unique(np.linspace(0, len(match) - 1, 2 * _PIECES + 1).astype(int))
    first, end = (edges[index] for index in np.triu_indices(len(edges), 1))
    snr = (match[end] - match[first]) / np.sqrt(norm[end] - norm[first] + 1e-30)
    best, power = snr.argmax(axis=0), np.maximum(snr.max(axis=0), 0) ** 2
    stretches = np.column_stack([first[best], end[best], power, power / 2 - math.log(len(first))])
    return _findings(matched_filter, point, stretches, threshold)
