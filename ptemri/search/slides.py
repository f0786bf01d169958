"""Where scouts start: the best of many draws from the prior, each slid over a spectrogram that suits it."""

from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.likelihood.table.segment_length import suited_segments
from ptemri.likelihood.table.sliding import MOST_TRACKS, slide
from ptemri.likelihood.table.statistic import Statistic
from ptemri.sampler.search_target import SearchTarget
from ptemri.sampler.state import State
from ptemri.search.rank import Rank
from ptemri.source.coordinates import INTRINSIC, SEARCHED, from_unit, point_from_plunge
from ptemri.source.orbit import MASS, PLUNGE_TIME
from ptemri.tracks.wide import varied_places

_WORK = 8e6  # bytes that an orbit's slide reads, which takes a few times as long as making the orbit
_SNR_SPREAD = 1.5  # each orbit's segments suit an SNR up to this many times the attempt's


class Scout(NamedTuple):
    """A chain on some harmonics alone."""

    state: State
    labels: Integers  # of those harmonics, loudest first
    block: int = 1  # segments

    def target(self, rank: Rank, statistic: Statistic) -> SearchTarget:
        """A statistic of its harmonics."""
        return rank.target(statistic, rank.workspace.filter_along(self.labels))


def best_scouts(scouts: list[Scout], count: int) -> list[Scout]:
    """The highest few, best first."""
    return sorted(scouts, key=lambda scout: -scout.state.log_posterior)[:count]


def _start(rank: Rank, parameters: Floats, significance: float) -> State:
    point = np.zeros(SEARCHED)
    point[:INTRINSIC] = point_from_plunge(rank.workspace.space, parameters)
    return State(point, significance, 0.0)


def slid_scouts(rank: Rank, orbits: int, count: int, doublings: int = 0, snr: float = 0.0) -> list[Scout]:
    """The best few, with their slides' significance. `doublings` and `snr` are a `Budget`'s. Collective."""
    workspace = rank.workspace
    matched_filter = workspace.semicoherent_filter if doublings else workspace.scouting_filter
    space, spectrograms = matched_filter.space, workspace.spectrograms(doublings)
    parameters = np.array([from_unit(space, place) for place in varied_places(rank.rng, space, orbits)])
    levels, frequencies = np.zeros(orbits, int), 1 / parameters[:, MASS]
    if longer := [table for _, table in spectrograms[1:]]:
        snrs = snr * _SNR_SPREAD ** rank.rng.random(orbits)
        levels, frequencies = suited_segments(matched_filter, longer, parameters, snrs)
    significance, harmonics = np.zeros(orbits), np.zeros((orbits, MOST_TRACKS), int)
    for level, (spectrogram, table) in enumerate(spectrograms):
        # Orbits that read the same bytes follow each other, and so find them in the cache.
        early = space.box[1, PLUNGE_TIME] - parameters[:, PLUNGE_TIME]
        order = np.lexsort((frequencies, early // (spectrogram.shifts * table.duration)))
        rows = parameters[here := order[levels[order] == level]]
        significance[here], harmonics[here] = slide(
            spectrogram, matched_filter._replace(table=table), rows, _WORK
        )
        parameters[here] = rows
    rank.counters.work["slides"] += orbits
    scouts = [
        Scout(
            _start(rank, parameters[i], significance[i]),
            matched_filter.harmonics[harmonics[i][harmonics[i] >= 0]],
            2 ** int(levels[i]),
        )
        for i in np.argsort(-significance, kind="stable")[:count]
    ]
    return [scout for scout in scouts if len(scout.labels) and np.isfinite(scout.state.point).all()]
