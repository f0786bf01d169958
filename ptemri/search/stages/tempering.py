"""The resident chains run on their ladders, and short chains visit the candidates that no ladder follows."""

import math

import numpy as np

from ptemri.ensemble.ladder import RUNGS
from ptemri.likelihood.table.statistic import SEMICOHERENT
from ptemri.sampler.annealing import Schedule
from ptemri.sampler.search_target import SearchTarget
from ptemri.sampler.state import Counters, State
from ptemri.search.effort import is_faint
from ptemri.search.hierarchy import hierarchy_of
from ptemri.search.hops import hops
from ptemri.search.pool import THOROUGH_POOL, improve_pool, leave_level
from ptemri.search.progress import Archive, PassKind, Progress
from ptemri.search.rank import SWEEP, Rank
from ptemri.search.resident import STEPS, ResidentRun, rungs_of
from ptemri.search.stages.refine import ANNEALING_STEPS
from ptemri.search.stages.relabel import other_labellings
from ptemri.search.transitions import Stage

_VISIT_STEPS = 2 * SWEEP
_HOT_STEPS, _HOT_TEMPERATURE = 2000, 3.0  # it cools to that from twice as much
_FEWEST_SWEEPS, _MOST_SWEEPS = 4, 400  # in a round
_FULL_SHARE = 1.25  # of a whole ladder's evaluations, over those of everything else that follows the scouts


def hot_run(rank: Rank, target: SearchTarget, state: State) -> State:
    """The highest peak that a long, hot chain finds along a faint source's rough ridges."""
    schedule = Schedule(np.log10(2), _HOT_STEPS, rung=_HOT_TEMPERATURE)
    best = rank.centred(
        target,
        state,
        lambda chain, start: chain.run(rank.rng, start, schedule, range(_HOT_STEPS), SWEEP).best,
    )
    return rank.anneal(target, best, ANNEALING_STEPS)


def _visit(rank: Rank, target: SearchTarget, state: State) -> State:
    """The best that a short chain with hops finds. It cools from twice unit heat, or the thermostat's."""
    schedule = Schedule(np.log10(2), _VISIT_STEPS, rank.config.search.critical_snr)
    chain = rank.chain(target, [(hop, 1.0) for hop in hops(rank, target)])
    return rank.anneal(
        target, chain.run(rank.rng, state, schedule, range(_VISIT_STEPS), SWEEP).best, ANNEALING_STEPS // 2
    )


def add_to_budget(rank: Rank, progress: Progress, counters: Counters) -> None:
    """Allow for one round's work. The longer a ladder, the longer a state takes to travel along it."""
    resident, share = counters.work["resident"], _FULL_SHARE * (rungs_of(rank.world) - 1) / (RUNGS - 1)
    # Most quick passes are of noise, and ranks beyond the first ladder only repeat their jobs.
    if progress.candidates.kind is PassKind.QUICK:
        share *= min(RUNGS / rank.workspace.ranks, 1)
    earned = share * (counters.work["evaluations"] - resident)
    progress.ladder_budget = max(progress.ladder_budget - resident + earned, 0.0)


def _visits(rank: Rank, progress: Progress, target: SearchTarget) -> list[State]:
    pool, world, ladders = progress.candidates.pool, rank.world, math.ceil(rank.world.size / RUNGS)
    # Every rank makes as many, so that none waits. The best candidates come round again first.
    turns = range(rank.share(max(len(pool), THOROUGH_POOL // 2) - ladders, 0))
    states = [
        _visit(rank, target, pool[(ladders + turn * world.size + world.rank) % len(pool)]) for turn in turns
    ]
    if world.size < RUNGS and is_faint(rank.workspace, progress) and target.statistic.form == SEMICOHERENT:
        hot_runs = rank.share(rank.workspace.model.tuning.hot_runs, 0)  # in place of the missing hot rungs
        states += [hot_run(rank, target, pool[0]) for _ in range(hot_runs)]
    return states


def _sweeps(rank: Rank, progress: Progress) -> int:
    """Without a sky position the peaks are smooth, so the budget is kept for the levels above."""
    affordable = round(progress.ladder_budget / (rank.world.size * STEPS)) if progress.candidates.level else 0
    return min(max(affordable, _FEWEST_SWEEPS), _MOST_SWEEPS)


def work(rank: Rank, progress: Progress) -> list[State]:
    """This rank's visits, whose ends are proposed to its own chain; and then that chain's sweeps."""
    target = rank.target(hierarchy_of(rank.workspace)[progress.candidates.level])
    resident = ResidentRun(rank, target, progress.candidates.pool)
    states = [] if progress.candidates.is_cursory else _visits(rank, progress, target)
    for state in states:
        resident.offer("visit", state)
    last = resident.run(_sweeps(rank, progress))
    # A hot chain's last state may lie low on a higher peak.
    ends = [resident.best, last] if rank.world.rank % RUNGS else [resident.best]
    return states + [rank.anneal(target, end, ANNEALING_STEPS // 2) for end in ends]


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[list[State]]) -> Stage:
    """Stay at a level while the best candidate improves."""
    if improve_pool(rank, progress, [state for report in reports for state in report]):
        return Stage.TEMPER
    progress.constraints = [] if progress.candidates.is_cursory else other_labellings(rank, progress, archive)
    return Stage.RELABEL if progress.constraints else leave_level(rank, progress)
