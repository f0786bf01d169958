"""Short chains from the prior lock onto single tracks, and report what they matched."""

import math

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.plain import plain
from ptemri.likelihood.table.filter import Filter
from ptemri.likelihood.table.sliding import SlidingSpectrogram, slide
from ptemri.likelihood.table.statistic import Statistic
from ptemri.sampler.state import State
from ptemri.search.effort import budget
from ptemri.search.extension import extended
from ptemri.search.hierarchy import scouting_hierarchy
from ptemri.search.progress import Progress
from ptemri.search.rank import Rank
from ptemri.source.coordinates import INTRINSIC, SEARCHED, from_unit, is_free, point_from_plunge
from ptemri.source.orbit import MASS, MU
from ptemri.tracks.findings import Finding
from ptemri.tracks.merge import merge
from ptemri.tracks.wide import is_wide, varied_places

_EXTENDED, _WORTH_EXTENDING = 3, 15.0  # tracks on each rank, and their least significance
_STEPS = 150  # of one scout
_SURVIVORS = 3  # one scout in this many goes on to the next level


def slid_starts(
    rank: Rank,
    orbits: int,
    count: int,
    sliding: tuple[SlidingSpectrogram, Filter] | None = None,
    factor: int = 1,
) -> Floats:
    """The best of many draws from the prior, each slid to its best plunge time and frequency scaling.

    `factor` multiplies the number of scalings.
    """
    spectrogram, matched_filter = sliding or (rank.workspace.spectrogram, rank.workspace.scouting_filter)
    space = matched_filter.space
    parameters = np.array([from_unit(space, place) for place in varied_places(rank.rng, space, orbits)])
    scalings = (
        factor * rank.workspace.model.tuning.scalings
        if plain(is_free)(space, MASS) and plain(is_free)(space, MU)
        else 1
    )
    scales = 1 + (np.arange(scalings) - (scalings - 1) / 2) * 3 / len(matched_filter.table.sensitivity)
    best = np.argsort(-slide(spectrogram, matched_filter, parameters, scales), kind="stable")[:count]
    rank.counters.work["slides"] += orbits
    points = np.zeros((len(best), SEARCHED))
    for point, row in zip(points, parameters[best], strict=True):
        point[:INTRINSIC] = point_from_plunge(space, row)
    return points


def run_scouts(rank: Rank, points: Floats, hierarchy: list[Statistic]) -> list[State]:
    """Run a scout from each point, and the best of them again at each further level. Best first."""
    count = len(points)
    for statistic in hierarchy:
        target = rank.target(statistic, rank.workspace.scouting_filter)
        states = [rank.anneal(target, state, _STEPS) for state in target.ranked(points, count)]
        points = np.reshape([state.point for state in states], (-1, SEARCHED))
        count = math.ceil(count / _SURVIVORS)
    return sorted(states, key=lambda state: -state.log_posterior)


def work(rank: Rank, progress: Progress) -> list[Finding]:
    """Run this rank's scouts, one after another, as coherence doubles."""
    workspace, total = rank.workspace, budget(rank.workspace, progress)
    count, hierarchy = rank.share(total.scouts), scouting_hierarchy(workspace)
    points = slid_starts(rank, rank.share(total.orbits * workspace.layout.bins, 2 * count), count)
    states = run_scouts(rank, points, hierarchy)[: 2 * rank.share(total.tracks, 2)]
    for state in states:
        rank.note(hierarchy[-1], state, 1.0)
    target = rank.target(hierarchy[-1], workspace.scouting_filter)
    findings = [finding for state in states for finding in target.findings(state.point)[:3]]
    if is_wide(target.matched_filter.space):
        tracks = merge(target.matched_filter, [], findings, _EXTENDED)
        findings += [
            extended(rank, track.finding) for track in tracks if track.finding.significance > _WORTH_EXTENDING
        ]
    return findings
