"""Fresh draws from a heavy-tailed fit to the posterior, in a transport's latent coordinates."""

from collections.abc import Callable

import numpy as np

from ptemri.arrays import Floats
from ptemri.sampler.mixture import Mixture
from ptemri.sampler.moves.base import GeneralMove, Proposal
from ptemri.sampler.state import State, Target

_BATCH = 100  # draws do not depend on the chain, so they are evaluated together, ahead of it


def independence(densities: Callable[[Floats], Floats], mixture: Mixture) -> GeneralMove:
    """The move that draws from a mixture. `densities` gives rows of ln L and ln prior for rows of points."""
    waiting: list[tuple[State, float]] = []
    known: dict[bytes, float] = {}  # the mixture's log density at the chain's state and its last proposal

    def propose(rng: np.random.Generator, _: Target, state: State) -> Proposal:
        if not waiting:
            points = mixture.draw(rng, _BATCH)
            states = map(State, points, *densities(points).T.tolist())
            waiting.extend(zip(states, mixture.log_density(points).tolist(), strict=True))
        (fresh, there), key = waiting.pop(), state.point.tobytes()
        here = known[key] if key in known else float(mixture.log_density(state.point[None])[0])
        known.clear()
        known.update({key: here, fresh.point.tobytes(): there})
        return Proposal(fresh, here - there)

    return GeneralMove("independence", propose)
