"""The numerical F-statistic (section 4 of the paper): hop, then find the best extrinsic parameters."""

import numpy as np

from ptemri.likelihood.table.statistic import complete
from ptemri.sampler.moves.base import GeneralMove, Proposal
from ptemri.sampler.search_target import SearchTarget
from ptemri.sampler.state import State, Target
from ptemri.source.coordinates import SEARCHED


def numerical_f_statistic(maximised: SearchTarget, hop: GeneralMove) -> GeneralMove:
    """A move for a chain of full points, from a hop on the statistic that is maximised over the view."""

    def propose(rng: np.random.Generator, target: Target, state: State) -> Proposal | None:
        proposal = hop.propose(rng, maximised, maximised.evaluate(state.point[:SEARCHED].copy()))
        if proposal is None or proposal.state.log_posterior == -np.inf:
            return None
        return Proposal(
            target.evaluate(
                complete(maximised.matched_filter, proposal.state.point, maximised.statistic.segments)
            )
        )

    return GeneralMove("numerical_f_statistic", propose, balanced=False)
