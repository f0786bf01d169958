"""Merge the findings of many chains into tracks: the picture in the paper's figure 1."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.likelihood.table.filter import Filter
from ptemri.tracks.findings import Finding

_GRID = 96  # times at which tracks are compared


class Track(NamedTuple):
    """A harmonic of the data: the best finding of it, and how many findings agreed."""

    finding: Finding
    curve: Floats  # Hz at `track_times`; NaN outside the finding's stretch
    support: int = 1
    tried: int = 0  # how often it has been turned into constraints


def track_times(matched_filter: Filter) -> Floats:
    """The times (s) of a track's curve."""
    return np.linspace(matched_filter.table.centres[0], matched_filter.table.centres[-1], _GRID)


def curve_of(matched_filter: Filter, finding: Finding) -> Floats:
    """A finding's frequency at `track_times`."""
    times = track_times(matched_filter)
    inside = (times >= finding.start) & (times <= finding.stop)
    return np.where(inside, finding.frequency(matched_filter.space, times), np.nan)


def shared_fraction(matched_filter: Filter, curve: Floats, others: Floats) -> Floats:
    """The share of a curve that lies within a segment's resolution of each of some others."""
    together = np.abs(others - curve) < 1 / matched_filter.table.duration
    return together.sum(axis=-1) / max(np.isfinite(curve).sum(), 1)


def merge(
    matched_filter: Filter, tracks: list[Track], findings: Iterable[Finding], limit: int
) -> list[Track]:
    """The `limit` most significant tracks, best first, once new findings have joined or replaced them."""
    arrivals = [Track(finding, curve_of(matched_filter, finding)) for finding in findings]
    merged: list[Track] = []
    curves = np.empty((limit, _GRID))
    for track in sorted(tracks + arrivals, key=lambda track: -track.finding.significance):
        shares = shared_fraction(matched_filter, track.curve, curves[: len(merged)])
        if len(merged) and shares.max() > 0.5:
            better = merged[index := int(shares.argmax())]
            # A track that has grown much is worth trying afresh.
            same = track.finding.significance > 0.8 * better.finding.significance
            tried = max(better.tried, track.tried if same else 0)
            merged[index] = better._replace(support=better.support + track.support, tried=tried)
        elif len(merged) < limit:
            curves[len(merged)] = track.curve
            merged.append(track)
    return merged
