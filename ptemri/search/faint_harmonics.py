"""Seek the faint harmonics of a candidate whose clear ones leave one of its frequencies open.

A nearly circular orbit shows only multiples of one frequency, which a long ridge of orbits fits equally well.
The radial harmonics tell those apart, but only where an orbit matches them to within a cycle.
"""

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.sampler.moves.sky import sky_images
from ptemri.sampler.state import State
from ptemri.search.hierarchy import PHYSICAL
from ptemri.search.rank import Rank
from ptemri.search.selection import clearly_above
from ptemri.tracks.in_phase import draw_in_phase

_CLEAR = 15.0  # the significance of a harmonic that noise gives nowhere on a ridge
_OCCAM = 3.0  # in ln L, beyond a clear gain; noise raises many narrow spikes on a ridge
_SAME_SPIKE = 4.0  # radial cycles over the data
_HELD, _ANNEALED, _STEPS = 3, 8, 300


def _most_gaining(rank: Rank, points: Floats, labels: Integers) -> Floats:
    """The few that gain most from harmonics other than these. No two are on one spike."""
    workspace = rank.workspace
    whole, held = rank.target(PHYSICAL), rank.target(PHYSICAL, workspace.filter_along(labels))
    gains = [whole.evaluate(point).log_likelihood - held.evaluate(point).log_likelihood for point in points]
    points = points[np.argsort(gains)[::-1]]
    cycles = np.rint(points[:, 0] * (workspace.space.end - workspace.space.start) / _SAME_SPIKE)
    return points[np.sort(np.unique(cycles, return_index=True)[1])[:_ANNEALED]]


def with_faint_harmonics(rank: Rank, candidate: State) -> State | None:
    """The best maximum among the orbits that keep its clear harmonics in phase, if that is clearly higher."""
    target, draws = rank.target(PHYSICAL), rank.workspace.model.tuning.in_phase_draws
    clear = [each for each in target.findings(candidate.point) if each.significance > _CLEAR] if draws else []
    labels, rank_of = np.array([each.label for each in clear]), np.linalg.matrix_rank
    if not clear or rank_of(labels) == rank_of(target.matched_filter.harmonics):
        return None
    points = draw_in_phase(rank.rng, target.matched_filter, candidate.point, clear[:_HELD], draws)
    peaks = [
        rank.anneal(target, start, _STEPS)
        for start in target.ranked(_most_gaining(rank, points, labels), _ANNEALED)
    ]
    # A sky position that made up for the candidate's errors need not suit the true orbit.
    peaks += [rank.anneal(target, image, _STEPS) for peak in peaks for image in sky_images(target, peak)]
    best = max([candidate, *peaks], key=lambda peak: peak.log_posterior)
    return best if clearly_above(best.log_posterior - _OCCAM, candidate.log_posterior) else None
