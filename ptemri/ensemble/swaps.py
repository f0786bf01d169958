"""Swaps between neighbouring chains. Findings change hands whether or not the states do."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ptemri.ensemble.ladder import partner_of
from ptemri.ensemble.world import World
from ptemri.sampler.metropolis import accepts
from ptemri.sampler.state import Counters, State
from ptemri.tracks.findings import Finding


class SwapMessage(NamedTuple):
    """What a chain shows its neighbour. Both must be sampling the same statistic."""

    state: State
    temperature: float
    findings: Sequence[Finding] = ()
    walker: int = 0  # names the state as it travels along the ladder
    rung: float = 1.0  # the sender's temperature before its schedule
    best: State | None = None  # the highest that the sender has met or heard of


class Swap(NamedTuple):
    """What a neighbour showed, and whether the two states changed places."""

    partner: int
    message: SwapMessage
    accepted: bool


def pair_name(lower_rank: int) -> str:
    """The name under which a pair's swaps are counted."""
    return f"swap {lower_rank}-{lower_rank + 1}"


def swap(
    rng: np.random.Generator, world: World, rungs: int, turn: int, own: SwapMessage, counters: Counters
) -> Swap | None:
    """Propose a swap to this turn's neighbour, if this rank has one. The lower rank of the two counts it."""
    partner = partner_of(world.rank, world.size, rungs, turn)
    if partner is None:
        return None
    allowance = rng.standard_exponential()
    other, other_allowance = world.exchange(partner, (own, allowance))
    # Both ranks judge from the same numbers in the same order, so they agree.
    lower, upper, allowance = (
        (own, other, allowance) if world.rank < partner else (other, own, other_allowance)
    )
    gain = (upper.state.log_likelihood - lower.state.log_likelihood) * (
        1 / lower.temperature - 1 / upper.temperature
    )
    swapped = accepts(gain, 0.0, 1.0, allowance)
    if world.rank < partner:
        counters.proposed[pair_name(world.first + world.rank)] += 1
        counters.accepted[pair_name(world.first + world.rank)] += swapped
    return Swap(partner, other, swapped)
