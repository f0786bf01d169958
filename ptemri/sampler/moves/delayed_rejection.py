"""Delayed rejection, as section 4 of the paper means it: anneal for a while before a proposal is judged."""

from collections.abc import Callable

import numpy as np

from ptemri.sampler.moves.base import GeneralMove, Proposal
from ptemri.sampler.state import State, Target

Anneal = Callable[[np.random.Generator, State], State]


def delayed_rejection(move: GeneralMove, anneal: Anneal) -> GeneralMove:
    """The general move, followed by a short chain. The ratio ignores that chain, so balance is broken."""

    def propose(rng: np.random.Generator, target: Target, state: State) -> Proposal | None:
        proposal = move.propose(rng, target, state)
        if proposal is None or proposal.state.log_prior == -np.inf:
            return None
        return Proposal(anneal(rng, proposal.state))

    return GeneralMove(move.name, propose, balanced=False)
