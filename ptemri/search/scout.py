"""Stage 1: short chains from the prior lock onto single tracks, and report the harmonics that they matched."""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.likelihood.sliding import slide
from ptemri.search.levels import SCOUTING
from ptemri.search.progress import Progress
from ptemri.search.rank import Rank
from ptemri.search.workspace import Workspace
from ptemri.source.coordinates import INTRINSIC, SEARCHED, intrinsic_point, orbit_from_plunge
from ptemri.source.orbit import COARSE_STEP
from ptemri.tracks.findings import Finding

_SCALES = 4  # frequency scalings of each orbit
_STEPS = 150  # of one scout
_ORBITS_PER_BIN = 4.0  # in the first attempt; the number of tracks to tell apart grows with the table
_DOUBLINGS = 3  # later attempts grow by this many factors of two


class Quota(NamedTuple):
    """The work of one attempt, over all ranks."""

    orbits: int
    scouts: int
    tracks: int


def quota(workspace: Workspace, attempt: int) -> Quota:
    """The first attempt is a quick look, which is all that a loud source needs."""
    growth = 2 ** min(attempt, _DOUBLINGS)
    orbits = math.ceil(_ORBITS_PER_BIN * workspace.layout.bins * growth)
    return Quota(orbits, 16 * growth, 4 * growth)


def _starts(rank: Rank, orbits: int, count: int) -> Floats:
    """The best of many draws from the prior, each slid to its best plunge time."""
    workspace, bank = rank.workspace, rank.workspace.scouting_bank
    parameters = rank.rng.uniform(*bank.box, (orbits, INTRINSIC))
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
    """Run this rank's scouts, one after another."""
    total = quota(rank.workspace, progress.attempt)
    target, findings = rank.target(SCOUTING, rank.workspace.scouting_bank), []
    starts = _starts(rank, rank.share(total.orbits, 100), rank.share(total.scouts))
    for state in target.ranked(starts, len(starts)):
        best = rank.settle(target, state, _STEPS)
        rank.note(SCOUTING, best, 1.0)
        findings += target.findings(best.point)[:3]
    return findings
