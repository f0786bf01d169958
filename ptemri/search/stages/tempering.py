"""The ranks form heat ladders, and hop and swap among the maxima near the pool's candidates."""

from collections.abc import Sequence

import numpy as np

from ptemri.ensemble.ladder import geometric_ladder
from ptemri.ensemble.swaps import SwapMessage, swap
from ptemri.likelihood.table.statistic import SEMICOHERENT, SKY_FREE
from ptemri.sampler.annealing import Schedule
from ptemri.sampler.moves.base import GeneralMove
from ptemri.sampler.moves.delayed_rejection import delayed_rejection
from ptemri.sampler.moves.island_hop import island_hop
from ptemri.sampler.moves.sky import sky_hop
from ptemri.sampler.search_target import SearchTarget
from ptemri.sampler.state import State
from ptemri.search.effort import constrained_draws, is_faint
from ptemri.search.hierarchy import hierarchy_of
from ptemri.search.pool import THOROUGH_POOL, improve_pool, leave_level
from ptemri.search.progress import Archive, Progress
from ptemri.search.rank import SWEEP, Rank
from ptemri.search.stages.refine import ANNEALING_STEPS
from ptemri.search.stages.relabel import other_labellings
from ptemri.search.transitions import Stage
from ptemri.tracks.findings import Finding

_RUNGS = 4  # in one ladder; further ranks form further ladders
_SWEEPS = 2
_HOT_STEPS, _HOT_TEMPERATURE = 2000, 3.0  # it cools to that from twice as much


def hot_run(rank: Rank, target: SearchTarget, state: State) -> State:
    """The highest peak that a long, hot chain finds along a faint source's rough ridges."""
    schedule = Schedule(np.log10(2), _HOT_STEPS, rung=_HOT_TEMPERATURE)
    best = rank.chain(target).run(rank.rng, state, schedule, range(_HOT_STEPS), SWEEP).best
    return rank.anneal(target, best, ANNEALING_STEPS)


def _hops(rank: Rank, target: SearchTarget, borrowed: Sequence[Finding]) -> list[tuple[GeneralMove, float]]:
    settings = rank.config.search
    hops = [(island_hop(target, constrained_draws(rank.workspace), borrowed), 2.0 * settings.island_hopping)]
    if target.statistic.form != SKY_FREE:
        hops.append((sky_hop(target), 1.0))
    if not settings.delayed_rejection:
        return hops
    return [
        (
            delayed_rejection(hop, lambda _, state: rank.anneal(target, state, settings.delayed_rejection)),
            rate,
        )
        for hop, rate in hops
    ]


def _temper(rank: Rank, target: SearchTarget, state: State, turn: int) -> State:
    """Sweeps at this rank's heat, with swaps between them. Collective."""
    settings, rungs = rank.config.search, min(rank.world.size, _RUNGS)
    rung = geometric_ladder(rungs, settings.hottest)[rank.world.rank % rungs]
    # Each chain cools from twice its rung's heat, unless the thermostat asks for more.
    schedule = Schedule(np.log10(2), _SWEEPS * SWEEP, settings.critical_snr, rung)
    best = state
    borrowed: Sequence[Finding] = ()
    for sweep in range(_SWEEPS):
        steps = range(sweep * SWEEP, (sweep + 1) * SWEEP)
        state, highest = rank.chain(target, _hops(rank, target, borrowed)).run(
            rank.rng, state, schedule, steps, SWEEP
        )
        best = max(best, highest, key=lambda candidate: candidate.log_posterior)
        temperature = float(schedule.temperatures(np.array(steps.stop), state.snr))
        rank.note(target.statistic, state, temperature)
        if settings.swaps and sweep + 1 < _SWEEPS:
            message = SwapMessage(state, temperature, target.findings(best.point))
            state, borrowed = swap(rank.rng, rank.world, rungs, turn * (rungs > 2), message, rank.counters)
    return rank.anneal(target, best, ANNEALING_STEPS // 2)


def work(rank: Rank, progress: Progress) -> list[State]:
    """Run the ladder from each candidate in turn."""
    candidates = progress.candidates
    target = rank.target(hierarchy_of(rank.workspace)[candidates.level])
    # Every rank takes as many turns, so that swaps pair up. The best candidate comes round again first.
    size = rank.world.size
    turns = range(rank.share(max(len(candidates.pool), THOROUGH_POOL // 2)))
    starts = [candidates.pool[(turn * size + rank.world.rank) % len(candidates.pool)] for turn in turns]
    states = [_temper(rank, target, start, progress.round + turn) for turn, start in enumerate(starts)]
    if is_faint(rank.workspace, progress) and target.statistic.form == SEMICOHERENT:
        states += [
            hot_run(rank, target, candidates.pool[0])
            for _ in range(rank.share(rank.workspace.model.tuning.hot_runs, 0))
        ]
    return states


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[list[State]]) -> Stage:
    """Stay at a level while the best candidate improves."""
    if improve_pool(rank, progress, [state for report in reports for state in report]):
        return Stage.TEMPER
    progress.constraints = other_labellings(rank, progress, archive)
    return Stage.RELABEL if progress.constraints else leave_level(rank, progress, archive)
