"""Delayed rejection, as section 4 of the paper means it: climb for a while before a leap is judged."""

from collections.abc import Callable

import numpy as np

from ptemri.sampler.moves.base import Leap, Proposal
from ptemri.sampler.state import State, Target

Climb = Callable[[np.random.Generator, State], State]


def delayed_rejection(leap: Leap, climb: Climb) -> Leap:
    """The leap, followed by a short chain. The ratio ignores that chain, so balance is broken."""

    def propose(rng: np.random.Generator, target: Target, state: State) -> Proposal | None:
        proposal = leap.propose(rng, target, state)
        if proposal is None or proposal.state.log_prior == -np.inf:
            return None
        return Proposal(climb(rng, proposal.state))

    return Leap(leap.name, propose, balanced=False)
