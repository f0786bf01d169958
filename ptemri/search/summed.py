"""Scouts for a source whose power is spread over so many harmonics that none stands out alone.

Orbits are slid with all of their loud harmonics summed. That needs the right shape as well as the right
track, which a draw from the prior seldom has. So the best are slid again and again with their shapes
jittered, and fewer go on each time. A slide finds the scale and the plunge time anew, which keeps the track.
"""

import math

import numpy as np

from ptemri.arrays import Floats
from ptemri.likelihood.table.statistic import SKY_FREE, Statistic
from ptemri.search.rank import Rank
from ptemri.search.slides import Orbits, Scout, draw_orbits, search_point, slide_orbits
from ptemri.source.orbit import MU, PLUNGE_ECCENTRICITY, SPIN
from ptemri.source.tuning import Budget

_WORK, _JITTERED_WORK = 1e6, 3e5  # bytes that a slide reads: shapes count for more here than scales do
_ROUNDS, _SURVIVING = 12, 0.7  # and the share of the orbits that go on after each
_FIRST_COPIES, _MORE_COPIES = 8, 1.18  # of each orbit in the first round; and their growth with each
_JITTER = np.array([0.15, 0.1, 0.05])  # at most: in ln mu, the spin and the eccentricity at plunge
_LEAST_JITTER, _LEAST_OF_ONE = 0.03, 0.2  # shares of that: in all three together, and in each besides
_EVERY_HARMONIC = np.empty((0, 3), int)


def _jittered(rank: Rank, orbits: Orbits, copies: int) -> Orbits:
    """So many copies of each in turn, within the prior."""
    jittered, rng = orbits.at(np.arange(len(orbits.levels)).repeat(copies)), rank.rng
    rows, size = jittered.parameters, (len(jittered.levels), len(_JITTER))
    steps = _JITTER * rng.normal(size=size) * _LEAST_OF_ONE ** rng.random(size)
    steps *= _LEAST_JITTER ** rng.random((len(rows), 1))
    rows[:, MU] *= np.exp(steps[:, 0])
    rows[:, [SPIN, PLUNGE_ECCENTRICITY]] += steps[:, 1:]
    np.clip(rows, *rank.workspace.matched_filter.space.box, out=rows)
    return jittered


def _scout(rank: Rank, parameters: Floats, level: int) -> Scout:
    """With the table's statistic, which follows an orbit more closely than a slide does."""
    block = 2 ** int(level)
    state = rank.target(Statistic(SKY_FREE, block)).evaluate(search_point(rank.workspace.space, parameters))
    return Scout(state, _EVERY_HARMONIC, block)


def summed_scouts(rank: Rank, total: Budget, orbits: int, count: int) -> list[Scout]:
    """About so many or more, from so many draws of the prior. Collective."""
    kept = draw_orbits(rank, orbits, total.doublings, total.snr, summed=True)
    significance = slide_orbits(rank, kept, total.doublings, _WORK, summed=True).significance
    best = np.argsort(-significance, kind="stable")[: rank.share(total.scouts, count)]
    best = best[significance[best] > 0]
    kept, significance = kept.at(best), significance[best]
    scouts = [_scout(rank, *each) for each in zip(kept.parameters, kept.levels, strict=True)]
    for turn in range(_ROUNDS if scouts else 0):
        # A slide alone overrates some orbits that the table finds empty.
        merit = significance + [scout.state.log_posterior for scout in scouts]
        best = np.argsort(-merit, kind="stable")[: max(math.ceil(_SURVIVING * len(scouts)), count)]
        kept, significance, scouts = kept.at(best), significance[best], [scouts[i] for i in best]
        tried = _jittered(rank, kept, copies := round(_FIRST_COPIES * _MORE_COPIES**turn))
        reached = slide_orbits(rank, tried, total.doublings, _JITTERED_WORK, summed=True).significance
        for i, copy in enumerate(reached.reshape(-1, copies).argmax(axis=1) + copies * np.arange(len(best))):
            if reached[copy] > significance[i]:
                kept.parameters[i], significance[i] = tried.parameters[copy], reached[copy]
                scouts[i] = _scout(rank, kept.parameters[i], kept.levels[i])
    return [scout for scout in scouts if scout.state.log_posterior > -np.inf]
