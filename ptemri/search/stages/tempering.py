"""Stage 3: the ranks form a heat ladder, hop and swap, and carry a pool of candidates up in coherence.

The first pass is quick. One that ends near or above the threshold is repeated thoroughly, with hops at
every level and each other labelling tried, until it stops finding anything better.
"""

from collections.abc import Sequence

import numpy as np

from ptemri.ensemble.ladder import geometric_ladder
from ptemri.ensemble.swaps import SwapMessage, swap
from ptemri.likelihood.table.statistic import SEMICOHERENT, SKY_FREE
from ptemri.sampler.annealing import Schedule
from ptemri.sampler.moves.base import GeneralMove
from ptemri.sampler.moves.delayed_rejection import delayed_rejection
from ptemri.sampler.moves.island_hop import island_hop
from ptemri.sampler.moves.sky import compensated, random_skies, sky_hop
from ptemri.sampler.search_target import SearchTarget
from ptemri.sampler.state import State
from ptemri.search import selection
from ptemri.search.effort import budget, constrained_draws, is_faint
from ptemri.search.hierarchy import distinct, hierarchy_of
from ptemri.search.progress import Archive, Progress
from ptemri.search.rank import SWEEP, Rank
from ptemri.search.stages.aggregate import record_constraints
from ptemri.source.harmonics import SIDEBANDS
from ptemri.tracks.constraints import Constraint, constrain
from ptemri.tracks.findings import Finding
from ptemri.tracks.labelling import labellings, subsets

_POOL = 6  # in a thorough pass
_DWINDLING = 0.6  # of a quick pass's pool from one level to the next
_RUNGS = 4  # in one ladder; further ranks form further ladders
_SKIES = 160  # tried when the sky joins
_ANNEALING_STEPS = 300
_SWEEPS = 2
_HOT_STEPS, _HOT_TEMPERATURE = 2000, 3.0  # it cools to that from twice as much
_HOT_RUNS = 2
_SIDEBAND_SCANS = {0: 24, -1: 6, 1: 6}  # sets of draws, by the shift of k
_ORDER_SCANS = {0: 12, -1: 9, 1: 9}
_HOPELESS = 0.6  # a candidate below this share of the best leaves the pool


def refine(rank: Rank, target: SearchTarget, state: State, needs_sky: bool) -> list[State]:
    """A candidate of the level below, annealed at this one."""
    starts = target.ranked(state.point[None], 1)
    if needs_sky and starts:
        skies = compensated(target, state.point, random_skies(rank.rng, state.point, _SKIES), np.zeros(2))
        starts = distinct(rank.workspace, target.statistic, target.ranked(skies, _SKIES // 8), 2)
    return [rank.anneal(target, start, _ANNEALING_STEPS) for start in starts]


def hot_run(rank: Rank, target: SearchTarget, state: State) -> State:
    """The highest peak that a long, hot chain finds along a faint source's rough ridges."""
    schedule = Schedule(np.log10(2), _HOT_STEPS, rung=_HOT_TEMPERATURE)
    best = rank.chain(target).run(rank.rng, state, schedule, range(_HOT_STEPS), SWEEP).best
    return rank.anneal(target, best, _ANNEALING_STEPS)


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
    return rank.anneal(target, best, _ANNEALING_STEPS // 2)


def work(rank: Rank, progress: Progress) -> list[State]:
    """Bring the pool to its level if it is new there; else run the ladder on it."""
    candidates = progress.candidates
    target = rank.target(hierarchy_of(rank.workspace)[candidates.level])
    if not candidates.refined:
        needs_sky = candidates.level == 1 and not candidates.from_deep_scouts
        states = [
            new for old in rank.share_of(candidates.pool) for new in refine(rank, target, old, needs_sky)
        ]
        if candidates.best is not None and rank.world.rank == rank.world.size - 1:
            states += refine(rank, target, candidates.best, needs_sky=False)
        for state in states:
            rank.note(target.statistic, state, 1.0)
        return states
    # Every rank takes as many turns, so that swaps pair up. The best candidate comes round again first.
    size = rank.world.size
    turns = range(rank.share(max(len(candidates.pool), _POOL // 2)))
    starts = [candidates.pool[(turn * size + rank.world.rank) % len(candidates.pool)] for turn in turns]
    states = [_temper(rank, target, start, progress.round + turn) for turn, start in enumerate(starts)]
    if is_faint(rank.workspace, progress) and target.statistic.form == SEMICOHERENT:
        states += [hot_run(rank, target, candidates.pool[0]) for _ in range(rank.share(_HOT_RUNS))]
    return states


def _refill(rank: Rank, progress: Progress, states: list[State]) -> bool:
    """Put the best of some states in the pool. True if that is clearly better than it was."""
    candidates = progress.candidates
    before = candidates.pool[0].log_posterior if candidates.refined else -np.inf
    hierarchy = hierarchy_of(rank.workspace)
    # Noise rarely survives a pass, so a quick pass lets its pool dwindle.
    size = (
        _POOL
        if candidates.passes
        else max(round(budget(rank.workspace, progress).pool * _DWINDLING ** max(candidates.level - 1, 0)), 2)
    )
    pool = distinct(
        rank.workspace, hierarchy[candidates.level], states + candidates.pool * candidates.refined, size
    )
    candidates.pool = [
        state for state in pool if state.log_posterior >= _HOPELESS * pool[0].log_posterior
    ] or pool
    return bool(pool) and selection.clearly_above(pool[0].log_posterior, before)


def _move_on(rank: Rank, progress: Progress, archive: Archive) -> None:
    candidates = progress.candidates
    if candidates.level + 1 < len(hierarchy_of(rank.workspace)):
        candidates.level, candidates.refined, progress.stage = candidates.level + 1, False, "ladder"
    else:
        selection.after_pass(rank, progress, archive)


def _scans(target: SearchTarget, held: list[Finding], counts: dict[int, int]) -> list[Constraint]:
    """Hold some tracks many times over: the weak harmonics that they leave free need a close match."""
    # Looser holds also reach the neighbouring maxima that match these tracks only in part.
    coherence = min(target.coherence, held[0].stop - held[0].start)
    holds = [constrain(target.matched_filter.epoch, held, coherence / looseness) for looseness in (1, 6, 36)]
    return [
        holds[scan % len(holds)].shifted(0, shift)
        for shift, count in counts.items()
        for scan in range(count)
        if held[0].k + shift in SIDEBANDS
    ]


def _other_labellings(rank: Rank, progress: Progress, archive: Archive) -> list[Constraint]:
    """The constraints to try, if any, before a thorough pass leaves this level."""
    candidates, hierarchy = progress.candidates, hierarchy_of(rank.workspace)
    target, below_top = rank.target(hierarchy[candidates.level]), len(hierarchy) - 1 - candidates.level
    if not (candidates.passes and rank.config.search.island_hopping):
        return []
    findings, constraints = target.findings(candidates.pool[0].point), []
    # A pass that began half-way up has not yet tried them.
    if findings and (candidates.level < 2 + candidates.from_deep_scouts or below_top == 0):
        constraints = [
            constraint
            for index, held in enumerate(subsets(findings))
            for constraint in labellings(
                target.matched_filter, held, target.coherence, order_reach=int(index == 0)
            )
        ]
        record_constraints(progress, archive, constraints)
    if findings and below_top in (0, 2):
        constraints += _scans(target, [f for f in findings if f.k == findings[0].k], _SIDEBAND_SCANS)
    if findings and candidates.level in (1, 2) and is_faint(rank.workspace, progress):
        constraints += _scans(target, [f for f in findings if f.n == findings[0].n], _ORDER_SCANS)
    return constraints


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[list[State]]) -> None:
    """Stay at a level while the best candidate improves."""
    candidates = progress.candidates
    improved = _refill(rank, progress, [state for report in reports for state in report])
    new, candidates.refined = not candidates.refined, True
    if not candidates.pool:
        selection.give_up_attempt(rank, progress, archive)
    elif new and not (candidates.passes or candidates.level == 0):
        _move_on(rank, progress, archive)
    elif not improved:
        progress.constraints = _other_labellings(rank, progress, archive)
        if progress.constraints:
            progress.stage = "constrained"
        else:
            _move_on(rank, progress, archive)


def after_labellings(rank: Rank, progress: Progress, archive: Archive, states: list[State]) -> None:
    """Return to the ladder if another labelling won."""
    if _refill(rank, progress, states):
        progress.stage = "ladder"
    else:
        _move_on(rank, progress, archive)
