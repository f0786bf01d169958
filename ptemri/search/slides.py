"""Where scouts start: the best of many draws from the prior, each slid over a spectrogram that suits it."""

from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.likelihood.table.filter import Filter
from ptemri.likelihood.table.segment_length import UNSUITED, suited_segments
from ptemri.likelihood.table.sliding import MOST_TRACKS, Slid, slide
from ptemri.likelihood.table.statistic import Statistic
from ptemri.sampler.search_target import SearchTarget
from ptemri.sampler.state import State
from ptemri.search.rank import Rank
from ptemri.source.coordinates import INTRINSIC, SEARCHED, Space, from_unit, point_from_plunge
from ptemri.source.orbit import MASS, PLUNGE_TIME
from ptemri.tracks.wide import sliding_space, varied_places

_WORK = 8e6  # bytes that an orbit's slide reads, which takes a few times as long as making the orbit
_SNR_SPREAD = 1.5  # each orbit's segments suit an SNR up to this many times the attempt's


class Scout(NamedTuple):
    """A chain on some harmonics alone."""

    state: State
    labels: Integers  # of those harmonics, loudest first; none means each orbit's own loudest
    block: int = 1  # segments

    def target(self, rank: Rank, statistic: Statistic) -> SearchTarget:
        """A statistic of its harmonics."""
        return rank.target(statistic, rank.workspace.filter_along(self.labels) if len(self.labels) else None)


def best_scouts(scouts: list[Scout], count: int) -> list[Scout]:
    """The highest few, best first."""
    return sorted(scouts, key=lambda scout: -scout.state.log_posterior)[:count]


class Orbits(NamedTuple):
    """Orbits that are to be slid."""

    parameters: Floats  # rows of those at plunge
    levels: Integers  # how often each one's segments are doubled
    frequencies: Floats  # numbers that grow with each one's frequency

    def at(self, rows: Integers) -> "Orbits":
        """A copy of some."""
        return Orbits(self.parameters[rows], self.levels[rows], self.frequencies[rows])


def search_point(space: Space, parameters: Floats) -> Floats:
    """That of some parameters at plunge, with no sky position yet."""
    point = np.zeros(SEARCHED)
    point[:INTRINSIC] = point_from_plunge(space, parameters)
    return point


def _filter(rank: Rank, doublings: int) -> Filter:
    return rank.workspace.semicoherent_filter if doublings else rank.workspace.scouting_filter


def draw_orbits(rank: Rank, count: int, doublings: int, snr: float, summed: bool = False) -> Orbits:
    """From the prior, each with the segments that suit it. `doublings` and `snr` are a `Budget`'s."""
    matched_filter = _filter(rank, doublings)
    places = varied_places(rank.rng, matched_filter.space, count)
    parameters = np.array([from_unit(matched_filter.space, place) for place in places])
    if longer := [table for _, table in rank.workspace.spectrograms(doublings)[1:]]:
        snrs = snr * _SNR_SPREAD ** rank.rng.random(count)
        return Orbits(parameters, *suited_segments(matched_filter, longer, parameters, snrs, summed))
    return Orbits(parameters, np.zeros(count, int), 1 / parameters[:, MASS])


def slide_orbits(rank: Rank, orbits: Orbits, doublings: int, work: float, summed: bool = False) -> Slid:
    """`slide`, each over its own spectrogram. Their parameters change in place."""
    matched_filter, (parameters, levels, frequencies) = _filter(rank, doublings), orbits
    if not summed:  # whose orbits go on as they are, and so must keep the prior
        matched_filter = matched_filter._replace(space=sliding_space(matched_filter.space))
    slid = Slid(np.zeros(len(levels)), np.full((len(levels), MOST_TRACKS), -1))
    for level, (spectrogram, table) in enumerate(rank.workspace.spectrograms(doublings)):
        # Orbits that read the same bytes follow each other, and so find them in the cache.
        early = matched_filter.space.box[1, PLUNGE_TIME] - parameters[:, PLUNGE_TIME]
        order = np.lexsort((frequencies, early // (spectrogram.shifts * table.duration)))
        rows = parameters[here := order[levels[order] == level]]
        slid.significance[here], slid.harmonics[here] = slide(
            spectrogram, matched_filter._replace(table=table), rows, work, summed
        )
        parameters[here] = rows
    rank.counters.work["slides"] += int((levels != UNSUITED).sum())
    return slid


def slid_scouts(rank: Rank, orbits: int, count: int, doublings: int = 0, snr: float = 0.0) -> list[Scout]:
    """The best few, with their slides' significance. `doublings` and `snr` are a `Budget`'s. Collective.

    Their points are those of `sliding_space`.
    """
    drawn, space = draw_orbits(rank, orbits, doublings, snr), sliding_space(_filter(rank, doublings).space)
    significance, harmonics = slide_orbits(rank, drawn, doublings, _WORK)
    scouts = [
        Scout(
            State(search_point(space, drawn.parameters[i]), significance[i], 0.0),
            _filter(rank, doublings).harmonics[harmonics[i][harmonics[i] >= 0]],
            2 ** int(drawn.levels[i]),
        )
        for i in np.argsort(-significance, kind="stable")[:count]
    ]
    return [scout for scout in scouts if len(scout.labels) and np.isfinite(scout.state.point).all()]
