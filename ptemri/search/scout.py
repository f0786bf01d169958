"""Stage 1: short chains from the prior lock onto single tracks, and report what they matched."""

import math

import numpy as np

from ptemri.arrays import Floats
from ptemri.likelihood.sliding import slide
from ptemri.search.effort import quota
from ptemri.search.levels import scouting_levels
from ptemri.search.progress import Progress
from ptemri.search.rank import Rank
from ptemri.source.coordinates import INTRINSIC, SEARCHED, intrinsic_point, orbit_from_plunge
from ptemri.source.orbit import COARSE_STEP
from ptemri.tracks.findings import Finding

_SCALES = 4  # frequency scalings of each orbit
_STEPS = 150  # of one scout
_SURVIVORS = 3  # one scout in this many goes on to the next level


def slid_starts(rank: Rank, orbits: int, count: int) -> Floats:
    """The best of many draws from the prior, each slid to its best plunge time."""
    workspace, bank = rank.workspace, rank.workspace.scouting_bank
    parameters = rank.rng.uniform(bank.box[0], bank.box[1], (orbits, INTRINSIC))
    scales = 1 + (np.arange(_SCALES) - (_SCALES - 1) / 2) * 3 / workspace.layout.bins
    best = np.argsort(-slide(workspace.spectrogram, bank, parameters, scales), kind="stable")[:count]
    rank.tally.work["slides"] += orbits
    points = np.zeros((len(best), SEARCHED))
    for point, row in zip(points, parameters[best], strict=True):
        point[:INTRINSIC] = intrinsic_point(
            orbit_from_plunge(row, bank.epoch.start, COARSE_STEP), bank.epoch.reference
        )
    return points


def work(rank: Rank, progress: Progress) -> list[Finding]:
    """Run this rank's scouts, one after another, and the best of them again as coherence doubles."""
    workspace, total = rank.workspace, quota(rank.workspace, progress)
    count = rank.share(total.scouts)
    points = slid_starts(rank, rank.share(total.orbits * workspace.layout.bins, 2 * count), count)
    for level in scouting_levels(workspace):
        target = rank.target(level, workspace.scouting_bank)
        states = [rank.settle(target, state, _STEPS) for state in target.ranked(points, count)]
        points = np.reshape([state.point for state in states], (-1, SEARCHED))
        count = math.ceil(count / _SURVIVORS)
    states = sorted(states, key=lambda state: -state.height)[: 2 * rank.share(total.tracks, 2)]
    for state in states:
        rank.note(level, state, 1.0)
    return [finding for state in states for finding in target.findings(state.point)[:3]]
