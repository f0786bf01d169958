"""Half a turn of a phase or the polarisation: a second mode wherever the odd harmonics are faint."""

import numpy as np

from ptemri.sampler.moves.base import GeneralMove, Proposal
from ptemri.sampler.posterior_target import PosteriorTarget
from ptemri.sampler.state import State, Target


def half_turn(posterior: PosteriorTarget) -> GeneralMove:
    """The general move is its own inverse within the cell, and keeps the loudest harmonic's phase."""
    cell = posterior.model.cell
    turns = cell.half_turns()[1:-1]

    def propose(rng: np.random.Generator, target: Target, state: State) -> Proposal:
        point = cell.fold(posterior.point(state.point) + turns[rng.integers(len(turns))])
        return Proposal(target.evaluate(posterior.latent(point)))

    return GeneralMove("half_turn", propose)
