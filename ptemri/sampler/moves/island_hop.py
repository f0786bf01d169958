"""Island hopping (section 4 of the paper): jump to another maximum that shares harmonics with this one."""

from collections.abc import Sequence

import numpy as np

from ptemri.arrays import Floats
from ptemri.sampler.moves.base import GeneralMove, Proposal
from ptemri.sampler.search_target import SearchTarget
from ptemri.sampler.state import State, Target
from ptemri.source.coordinates import INTRINSIC
from ptemri.tracks.constraints import Constraint, constrain
from ptemri.tracks.draws import draw_constrained
from ptemri.tracks.findings import Finding
from ptemri.tracks.labelling import subsets


def best_on_constraint(
    rng: np.random.Generator,
    target: SearchTarget,
    constraint: Constraint,
    rest: Floats,
    draws: int,
    count: int = 1,
) -> list[State]:
    """The highest few of some points that keep a constraint. `rest` gives their extrinsic coordinates."""
    points = draw_constrained(rng, target.matched_filter, constraint, draws)
    return target.ranked(np.hstack([points, np.tile(rest[INTRINSIC:], (len(points), 1))]), count)


def island_hop(search: SearchTarget, draws: int, borrowed: Sequence[Finding] = ()) -> GeneralMove:
    """Hold some of the matching harmonics under new labels, and redraw whatever they leave free.

    The harmonics are the chain's own, unless some are `borrowed` from another.
    """

    def propose(rng: np.random.Generator, _: Target, state: State) -> Proposal | None:
        findings = borrowed or search.findings(state.point)
        if not findings:
            return None
        choices = subsets(findings)
        constraint = constrain(
            search.matched_filter.space, choices[rng.integers(len(choices))], search.coherence
        )
        tuning = search.prior.model.tuning
        constraint = constraint.shifted(rng.choice(tuning.order_shifts), rng.choice(tuning.azimuthal_shifts))
        if not search.has_label(constraint.labels[0]):
            return None
        best = best_on_constraint(rng, search, constraint, state.point, draws)
        return Proposal(best[0]) if best else None

    return GeneralMove("borrowed_hop" if borrowed else "island_hop", propose, balanced=False)
