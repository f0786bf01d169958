"""The search's long jumps between maxima. Each is annealed before it is judged."""

from collections.abc import Sequence

from ptemri.likelihood.table.statistic import SKY_FREE
from ptemri.sampler.moves.base import GeneralMove
from ptemri.sampler.moves.delayed_rejection import delayed_rejection
from ptemri.sampler.moves.island_hop import island_hop
from ptemri.sampler.moves.sky import sky_hop
from ptemri.sampler.search_target import SearchTarget
from ptemri.search.effort import constrained_draws
from ptemri.search.rank import Rank
from ptemri.tracks.findings import Finding


def hops(rank: Rank, target: SearchTarget, borrowed: Sequence[Finding] = ()) -> list[GeneralMove]:
    """Two island hops, the second on any borrowed findings; and one across the sky, where that counts."""
    settings, draws = rank.config.search, constrained_draws(rank.workspace)
    moves = [island_hop(target, draws, held) for held in ((), borrowed) if settings.island_hopping]
    if target.statistic.form != SKY_FREE:
        moves.append(sky_hop(target))
    if not (steps := settings.delayed_rejection):
        return moves
    return [delayed_rejection(move, lambda _, state: rank.anneal(target, state, steps)) for move in moves]
