"""The maxima within a cycle or so of a faint candidate's own, in phase.

They share its tracks and most of its waveform, so the tests for a secondary pass them. Semi-coherent
statistics hardly tell them apart, while a hot chain on the physical one crosses between them.
"""

import math

from ptemri.sampler.annealing import Schedule
from ptemri.sampler.state import State
from ptemri.search.hierarchy import PHYSICAL
from ptemri.search.rank import SWEEP, Rank
from ptemri.search.selection import clearly_above

_LOUDEST = 45.0  # SNR; a louder candidate is spared the time
_RUNS, _HOT_STEPS, _COOLING_STEPS = 4, 1000, 300
_HEATED = 70.0  # a chain's ln L over its temperature; it starts at half of this


def higher_fringe(rank: Rank, candidate: State) -> State | None:
    """The best maximum that some hot chains cool onto, if that is clearly above the candidate."""
    if candidate.snr > _LOUDEST:
        return None
    target, steps = rank.target(PHYSICAL), range(_HOT_STEPS)
    schedule = Schedule(math.log10(2), _HOT_STEPS, rung=max(candidate.log_likelihood / _HEATED, 1.0))
    ends = [
        rank.centred(
            target, candidate, lambda chain, start: chain.run(rank.rng, start, schedule, steps, SWEEP).last
        )
        for _ in range(_RUNS)
    ]
    best = max((rank.anneal(target, end, _COOLING_STEPS) for end in ends), key=lambda end: end.log_posterior)
    return best if clearly_above(best.log_posterior, candidate.log_posterior) else None
