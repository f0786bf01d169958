"""Tests that tell a true maximum from a secondary one, or from a template that does not fit the signal."""

import math
from collections.abc import Sequence

import numpy as np

from ptemri.arrays import Floats
from ptemri.likelihood.table.profile import profile_of
from ptemri.likelihood.table.statistic import follow
from ptemri.sampler.state import State
from ptemri.search.hierarchy import PHYSICAL
from ptemri.search.rank import Rank
from ptemri.source.constants import TWO_PI
from ptemri.source.coordinates import orbit_at
from ptemri.source.orbit import COARSE_STEP
from ptemri.tracks.findings import cumulative_overlap

LEAST_ODDS, MOST_UNEVEN = 12.0, 2.5  # of a fit that raises no doubt: in ln L, and in standard deviations
_PARTS = 12  # of equal expected power, in which a template's SNR is compared
_SAME_SIGNAL, _SAME_WAVEFORM = 0.15, 0.8  # shares of the power that two points have in common
_SAME_BIN = 2.0


def _parts(rank: Rank, point: Floats) -> tuple[Floats, Floats]:
    """A full point's <d|h> and <h|h> so far, as [segment, harmonic]."""
    match, norm = cumulative_overlap(rank.workspace.matched_filter, PHYSICAL, point)
    return match.sum(axis=2), norm.sum(axis=2)


def unevenness(rank: Rank, point: Floats) -> float:
    """How unevenly a full point's SNR comes from its harmonics and their stretches, in standard deviations.

    This is the chi-squared test of Allen (2005, gr-qc/0405045), with harmonics and times for frequency bands.
    A secondary has its SNR from the few parts that lie on true tracks.
    """
    match, norm = (np.diff(each, axis=0, prepend=0).T.ravel() for each in _parts(rank, point))
    if not norm.sum() > 0:
        return 0.0
    part = np.minimum(_PARTS * (np.cumsum(norm) - norm / 2) / norm.sum(), _PARTS - 1).astype(int)
    match, norm = (np.bincount(part, each).astype(float) for each in (match, norm))
    match, norm = match[norm > 0], norm[norm > 0]
    power, freedom = match.sum() ** 2 / norm.sum(), max(len(norm) - 1, 1)
    error = rank.workspace.model.tuning.filter_error * power
    return float((match**2 @ (1 / norm) - power - freedom) / math.hypot(math.sqrt(2 * freedom), error))


def shared_power(rank: Rank, point: Floats, others: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The shares of a full point's power that some search points follow: in frequency, and in phase."""
    matched_filter, powers = rank.workspace.matched_filter, _parts(rank, point)[1][-1:].sum(axis=0)
    labels, shares = matched_filter.harmonics.T, np.zeros((2, len(others)))

    def path_of(place: Floats) -> np.ndarray:
        orbit = orbit_at(place, matched_filter.space, COARSE_STEP)
        return follow(matched_filter, PHYSICAL, orbit, place)[0] if len(orbit.nodes) else own[:0]

    own = path_of(point)
    loud = np.flatnonzero(powers > 0.01 * powers.sum())
    weights = [profile_of(matched_filter, own, h).power.astype(float) for h in loud.tolist()]
    for index, path in enumerate(map(path_of, others)):
        count = min(len(own), len(path))
        (bins, cycles), (other_bins, other_cycles) = (
            (each["bin"][:count] @ labels, each["cycles"][:count] @ labels) for each in (own, path)
        )
        for h, weight in zip(loud, weights, strict=True):
            near = (np.abs(other_bins - bins[:, [h]]) < _SAME_BIN) * (
                weight[:count, None] / (weight.sum() + 1e-300)
            )
            beats = (near * np.exp(1j * TWO_PI * (other_cycles - cycles[:, [h]]))).sum(axis=0)
            shares[:, index] += powers[h] * np.array([near.sum(axis=0).max(), np.abs(beats).max() ** 2])
    in_frequency, in_phase = shares / (powers[loud].sum() + 1e-300)
    return in_frequency, in_phase


def log_odds(rank: Rank, point: Floats, own: State, others: Sequence[State]) -> float:
    """By how much a full point's state lies above the best other that has its tracks but not its waveform.

    One that has none of its tracks may be another source. With no rival, the odds are against noise.
    """
    in_frequency, in_phase = shared_power(rank, point, [other.point for other in others])
    rivals = np.flatnonzero((in_frequency > _SAME_SIGNAL) & (in_phase < _SAME_WAVEFORM)).tolist()
    return own.log_posterior - max((others[index].log_posterior for index in rivals), default=0.0)
