"""Stage 1: short chains from the prior lock onto single tracks, and report what they matched."""

import math

import numpy as np

from ptemri.arrays import Floats
from ptemri.likelihood.table.filter import Filter
from ptemri.likelihood.table.sliding import Spectrogram, slide
from ptemri.likelihood.table.statistic import Level
from ptemri.sampler.state import State
from ptemri.search.effort import quota
from ptemri.search.levels import scouting_levels
from ptemri.search.progress import Progress
from ptemri.search.rank import Rank
from ptemri.source.coordinates import INTRINSIC, SEARCHED, intrinsic_point, orbit_from_plunge
from ptemri.source.orbit import COARSE_STEP
from ptemri.tracks.findings import Finding

_STEPS = 150  # of one scout
_SURVIVORS = 3  # one scout in this many goes on to the next level


def slid_starts(
    rank: Rank, orbits: int, count: int, sliding: tuple[Spectrogram, Filter] | None = None, scalings: int = 4
) -> Floats:
    """The best of many draws from the prior, each slid to its best plunge time and frequency scaling."""
    spectrogram, bank = sliding or (rank.workspace.spectrogram, rank.workspace.scouting_bank)
    parameters = rank.rng.uniform(bank.box[0], bank.box[1], (orbits, INTRINSIC))
    scales = 1 + (np.arange(scalings) - (scalings - 1) / 2) * 3 / len(bank.table.sensitivity)
    best = np.argsort(-slide(spectrogram, bank, parameters, scales), kind="stable")[:count]
    rank.tally.work["slides"] += orbits
    points = np.zeros((len(best), SEARCHED))
    for point, row in zip(points, parameters[best], strict=True):
        point[:INTRINSIC] = intrinsic_point(
            orbit_from_plunge(row, bank.epoch.start, COARSE_STEP), bank.epoch.reference
        )
    return points


def climbed(rank: Rank, points: Floats, levels: list[Level]) -> list[State]:
    """Run a scout from each point, and the best of them again at each further level. Best first."""
    count = len(points)
    for level in levels:
        target = rank.target(level, rank.workspace.scouting_bank)
        states = [rank.settle(target, state, _STEPS) for state in target.ranked(points, count)]
        points = np.reshape([state.point for state in states], (-1, SEARCHED))
        count = math.ceil(count / _SURVIVORS)
    return sorted(states, key=lambda state: -state.height)


def work(rank: Rank, progress: Progress) -> list[Finding]:
    """Run this rank's scouts, one after another, as coherence doubles."""
    workspace, total = rank.workspace, quota(rank.workspace, progress)
    count, levels = rank.share(total.scouts), scouting_levels(workspace)
    points = slid_starts(rank, rank.share(total.orbits * workspace.layout.bins, 2 * count), count)
    states = climbed(rank, points, levels)[: 2 * rank.share(total.tracks, 2)]
    for state in states:
        rank.note(levels[-1], state, 1.0)
    target = rank.target(levels[-1], workspace.scouting_bank)
    return [finding for state in states for finding in target.findings(state.point)[:3]]
