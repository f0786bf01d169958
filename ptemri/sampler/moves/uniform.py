"""Uniform jumps over the prior (section 2.3 of the paper)."""

import numpy as np

from ptemri.sampler.moves.base import GeneralMove, Proposal
from ptemri.sampler.state import State, Target


def _propose(rng: np.random.Generator, target: Target, state: State) -> Proposal:
    drawn = target.evaluate(target.draw_prior(rng))
    return Proposal(drawn, state.log_prior - drawn.log_prior)


UNIFORM = GeneralMove("uniform", _propose)
