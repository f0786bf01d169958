"""Extend the tracks that slid orbits met in part.

In a wide prior, such an orbit has the wrong shape, and often the wrong harmonic on the track. Chains hardly
leave it, since the orbits that keep the matched stretch lie along a long, curved ridge. So the track is bent
freely, in ever longer segments, and only the best curves are then fitted with orbits.
"""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.likelihood.pattern import ROWS
from ptemri.likelihood.table.bending import Curve, bent, doubled, trimmed
from ptemri.likelihood.table.build import Table
from ptemri.likelihood.table.filter import segment_orbits
from ptemri.likelihood.table.layout import OVERSAMPLING
from ptemri.likelihood.table.profile import profile_of
from ptemri.likelihood.table.statistic import SKY_FREE, Statistic
from ptemri.search.rank import Rank
from ptemri.search.slides import Scout, best_scouts
from ptemri.source.constants import TWO_PI
from ptemri.source.coordinates import INTRINSIC, SEARCHED, Space, orbit_at
from ptemri.source.orbit import COARSE_STEP, plunge_parameters
from ptemri.tracks.constraints import TOLERANCE, Constraint
from ptemri.tracks.draws import draw_constrained
from ptemri.tracks.reshaping import draw_reshaped
from ptemri.tracks.wide import sliding_space, with_held_scales

_FIRST_MOVES, _MOVES, _SURVIVORS = 200, 800, 8  # one curve in so many gets more than the first moves
_TIMES = 12  # at which an orbit is held to a curve
_STRETCHES = ((0.0, 1.0), (0.0, 0.7), (0.3, 1.0))  # of its power, in turn: an end may follow noise
_LABELS, _DRAWS, _STEPS = 3, 6, 100  # in a fit
_ANY_MISMATCH = 30.0  # a curve has wiggles that no orbit follows, so the data judge the draws
_CLEAR, _MOST_FITS, _GAIN = 27.0, 5, 1.05  # so significant a curve is bent and fitted while that gains
_SHAPES = 60  # that are then also drawn through each stretch


class _Bent(NamedTuple):
    """A curve in the table of a scout's block, and that scout."""

    curve: Curve
    table: Table
    scout: Scout
    start: Floats  # the parameters at plunge from which orbits are fitted to it

    def stretch(self, low: float, high: float) -> tuple[Floats, Floats]:
        """Times (s) that stand for equal parts of a range of its power, and its frequencies (Hz) then."""
        weights, shares = self.curve.weights, low + (high - low) * (np.arange(_TIMES) + 0.5) / _TIMES
        chosen = np.unique(np.minimum(np.searchsorted(np.cumsum(weights), shares), len(weights) - 1))
        frequency = self.curve.position[chosen] / (OVERSAMPLING * self.table.duration)
        return self.table.centres[self.curve.first + chosen], frequency


def _level(scout: Scout) -> int:
    return scout.block.bit_length() - 1


def _first_bend(
    rank: Rank, space: Space, scout: Scout, doublings: int, moves: int, steepness: float = 1.0
) -> list[_Bent]:
    """None if the scout's track lies outside its table. Its expected power is raised to `steepness`."""
    spectrogram, table = rank.workspace.spectrograms(doublings)[_level(scout)]
    matched_filter = rank.workspace.matched_filter._replace(table=table)
    orbit, segments = orbit_at(scout.state.point, space, COARSE_STEP), len(table.centres)
    if not len(orbit.nodes):
        return []
    path = segment_orbits(
        matched_filter.space.physics, table, orbit, np.zeros((ROWS, segments), np.float32), segments
    )
    loudest = int((matched_filter.harmonics == scout.labels[0]).all(axis=1).argmax())
    position, chirp, power = profile_of(matched_filter, path, loudest)
    curve = trimmed(0, position, chirp, power**steepness)
    start = with_held_scales(matched_filter.space, plunge_parameters(orbit))
    return [_Bent(bent(rank.rng, spectrogram, table, curve, moves), table, scout, start)] if curve else []


def _lengthened(rank: Rank, best: _Bent, doublings: int) -> _Bent:
    """Bend on, and in longer segments for as long as that gains."""
    spectrograms, level = rank.workspace.spectrograms(doublings), _level(best.scout)
    again = bent(rank.rng, *spectrograms[level], best.curve, _MOVES)
    best = best._replace(curve=max(best.curve, again, key=lambda curve: curve.significance))
    for spectrogram, table in spectrograms[level + 1 :]:
        curve = doubled(best.curve, best.table, table)
        curve = curve and bent(rank.rng, spectrogram, table, curve, _MOVES)
        if curve is None or curve.significance <= best.curve.significance:
            break
        best = _Bent(curve, table, best.scout._replace(block=2 * best.scout.block), best.start)
    return best


def _distinct(curves: list[_Bent], count: int) -> list[_Bent]:
    """The most significant few that do not run along a better one."""
    kept: list[_Bent] = []
    whole: list[tuple[Floats, Floats]] = []
    for each in sorted(curves, key=lambda each: -each.curve.significance):
        (times, frequency), (curve, table, *_) = each.stretch(0, 1), each
        apart = (np.abs(np.interp(times, *other, left=0, right=0) - frequency) for other in whole)
        if not any((gap < 2 / table.duration).mean() > 0.4 for gap in apart):
            kept.append(each)
            centres = table.centres[curve.first :][: len(curve.position)]
            whole.append((centres, curve.position / (OVERSAMPLING * table.duration)))
        if len(kept) == count:
            break
    return kept


def _fitted(rank: Rank, found: _Bent, shapes: int = 0) -> list[Scout]:
    """The best orbit along a curve, under its scout's label or one of the likeliest; none if none fits."""
    workspace, scout, scouts = rank.workspace, found.scout, []
    families, statistic = workspace.layout.families, Statistic(SKY_FREE, scout.block)
    likeliest = families[np.argsort(-workspace.layout.shares)[:_LABELS], families.shape[1] // 2]
    for label in np.unique(np.vstack([scout.labels[0], likeliest]), axis=0):
        labels = label[None].copy()
        target, points = scout._replace(labels=labels).target(rank, statistic), []
        for times, frequency in (found.stretch(*shares) for shares in _STRETCHES):
            precision = TWO_PI * found.table.duration / math.sqrt(12 * TOLERANCE * len(times)) / 2
            constraint = Constraint(
                labels, times, frequency[None], np.full((1, len(times)), precision), found.start
            )
            points.append(
                draw_constrained(rank.rng, target.matched_filter, constraint, _DRAWS, _ANY_MISMATCH)
            )
            points.append(draw_reshaped(rank.rng, target.matched_filter.space, constraint, shapes))
        drawn = np.pad(np.concatenate(points), ((0, 0), (0, SEARCHED - INTRINSIC)))
        scouts += [Scout(state, labels, scout.block) for state in target.ranked(drawn, 1)]
    return [
        each._replace(state=rank.anneal(each.target(rank, statistic), each.state, _STEPS))
        for each in best_scouts(scouts, 2)
    ]


def _followed(rank: Rank, found: _Bent, doublings: int) -> list[Scout]:
    """A fit's track may run on beyond the curve, and then leads the next bend further."""
    best = best_scouts(_fitted(rank, found), 1)
    for _ in range(_MOST_FITS - 1 if best and found.curve.significance > _CLEAR else 0):
        # An orbit that matched only the last days expects too little of the time before them.
        curves = [
            each
            for steepness in (1.0, 0.5)
            for each in _first_bend(
                rank, rank.workspace.matched_filter.space, best[0], doublings, _MOVES, steepness
            )
        ]
        curves = _distinct([found, *(_lengthened(rank, each, doublings) for each in curves)], 1)
        before, found = best[0].state.log_posterior, curves[0]
        best = best_scouts(best + _fitted(rank, found, _SHAPES), 1)
        if best[0].state.log_posterior < _GAIN * before:
            break
    return best


def extended(rank: Rank, scouts: list[Scout], doublings: int, count: int) -> list[Scout]:
    """Scouts on the best few tracks that some slid ones lead to, in segments up to so many times doubled."""
    space = sliding_space(rank.workspace.matched_filter.space)
    curves = [curve for scout in scouts for curve in _first_bend(rank, space, scout, doublings, _FIRST_MOVES)]
    curves.sort(key=lambda each: -each.curve.significance)
    curves = [
        _lengthened(rank, each, doublings) for each in curves[: max(len(curves) // _SURVIVORS, 2 * count)]
    ]
    return [scout for found in _distinct(curves, count) for scout in _followed(rank, found, doublings)]
