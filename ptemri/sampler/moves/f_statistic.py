"""The numerical F-statistic (section 4 of the paper): hop, then find the best extrinsic parameters."""

import numpy as np

from ptemri.likelihood.table.statistic import complete
from ptemri.sampler.moves.base import Leap, Proposal
from ptemri.sampler.search_target import SearchTarget
from ptemri.sampler.state import State, Target
from ptemri.source.coordinates import SEARCHED


def numerical_f_statistic(maximised: SearchTarget, hop: Leap) -> Leap:
    """A leap for a chain of full points, from a hop on the statistic that is maximised over the view."""

    def propose(rng: np.random.Generator, target: Target, state: State) -> Proposal | None:
        proposal = hop.propose(rng, maximised, maximised.evaluate(state.point[:SEARCHED].copy()))
        if proposal is None or proposal.state.height == -np.inf:
            return None
        return Proposal(
            target.evaluate(complete(maximised.bank, proposal.state.point, maximised.level.segments))
        )

    return Leap("numerical_f_statistic", propose, balanced=False)
