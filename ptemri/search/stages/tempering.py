"""Stage 3: the ranks form a heat ladder, hop and swap, and carry a pool of candidates up in coherence.

The first ascent is quick. One that ends near or above the threshold is repeated thoroughly, with hops at
every level and each rival labelling tried, until it stops finding anything better.
"""

from collections.abc import Sequence

import numpy as np

from ptemri.ensemble.ladder import geometric_ladder
from ptemri.ensemble.swaps import Offer, swap
from ptemri.likelihood.table.statistic import SEMICOHERENT, SKY_FREE
from ptemri.sampler.annealing import Schedule
from ptemri.sampler.moves.base import Leap
from ptemri.sampler.moves.delayed_rejection import delayed_rejection
from ptemri.sampler.moves.island_hop import island_hop
from ptemri.sampler.moves.sky import compensated, random_skies, sky_hop
from ptemri.sampler.search_target import SearchTarget
from ptemri.sampler.state import State
from ptemri.search import selection
from ptemri.search.effort import constrained_draws, is_faint, quota
from ptemri.search.levels import distinct, levels_of
from ptemri.search.progress import Archive, Progress
from ptemri.search.rank import SWEEP, Rank
from ptemri.search.stages.aggregate import record_constraints
from ptemri.source.harmonics import SIDEBANDS
from ptemri.tracks.constraints import Constraint, constrain
from ptemri.tracks.findings import Finding
from ptemri.tracks.labelling import labellings, subsets

_POOL = 6  # in a thorough ascent
_DWINDLING = 0.6  # of a quick ascent's pool from one level to the next
_RUNGS = 4  # in one ladder; further ranks form further ladders
_SKIES = 160  # tried when the sky joins
_SETTLING_STEPS = 300
_SWEEPS = 2
_ROAMING_STEPS, _ROAMING_TEMPERATURE = 2000, 3.0  # it cools to that from twice as much
_ROAMS = 2
_SIDEBAND_SCANS = {0: 24, -1: 6, 1: 6}  # sets of draws, by the shift of k
_ORDER_SCANS = {0: 12, -1: 9, 1: 9}
_HOPELESS = 0.6  # a candidate below this share of the best leaves the pool


def arrive(rank: Rank, target: SearchTarget, state: State, needs_sky: bool) -> list[State]:
    """A candidate of the level below, settled at this one."""
    starts = target.ranked(state.point[None], 1)
    if needs_sky and starts:
        skies = compensated(target, state.point, random_skies(rank.rng, state.point, _SKIES), np.zeros(2))
        starts = distinct(rank.workspace, target.level, target.ranked(skies, _SKIES // 8), 2)
    return [rank.settle(target, start, _SETTLING_STEPS) for start in starts]


def roam(rank: Rank, target: SearchTarget, state: State) -> State:
    """The highest peak that a long, hot chain finds along a faint source's rough ridges."""
    schedule = Schedule(np.log10(2), _ROAMING_STEPS, rung=_ROAMING_TEMPERATURE)
    best = rank.chain(target).run(rank.rng, state, schedule, range(_ROAMING_STEPS), SWEEP).best
    return rank.settle(target, best, _SETTLING_STEPS)


def _hops(rank: Rank, target: SearchTarget, borrowed: Sequence[Finding]) -> list[tuple[Leap, float]]:
    settings = rank.config.search
    hops = [(island_hop(target, constrained_draws(rank.workspace), borrowed), 2.0 * settings.island_hopping)]
    if target.level.form != SKY_FREE:
        hops.append((sky_hop(target), 1.0))
    if not settings.delayed_rejection:
        return hops
    return [
        (
            delayed_rejection(hop, lambda _, state: rank.settle(target, state, settings.delayed_rejection)),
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
        best = max(best, highest, key=lambda candidate: candidate.height)
        temperature = float(schedule.temperatures(np.array(steps.stop), state.snr))
        rank.note(target.level, state, temperature)
        if settings.swaps and sweep + 1 < _SWEEPS:
            offer = Offer(state, temperature, target.findings(best.point))
            state, borrowed = swap(rank.rng, rank.world, rungs, turn * (rungs > 2), offer, rank.tally)
    return rank.settle(target, best, _SETTLING_STEPS // 2)


def work(rank: Rank, progress: Progress) -> list[State]:
    """Bring the pool to its level if it is new there; else run the ladder on it."""
    climb = progress.climb
    target = rank.target(levels_of(rank.workspace)[climb.level])
    if not climb.arrived:
        needs_sky = climb.level == 1 and not climb.from_deep_scouts
        states = [new for old in rank.dealt(climb.pool) for new in arrive(rank, target, old, needs_sky)]
        if climb.champion is not None and rank.world.rank == rank.world.size - 1:
            states += arrive(rank, target, climb.champion, needs_sky=False)
        for state in states:
            rank.note(target.level, state, 1.0)
        return states
    # Every rank takes as many turns, so that swaps pair up. The best candidate comes round again first.
    size = rank.world.size
    turns = range(rank.share(max(len(climb.pool), _POOL // 2)))
    starts = [climb.pool[(turn * size + rank.world.rank) % len(climb.pool)] for turn in turns]
    states = [_temper(rank, target, start, progress.round + turn) for turn, start in enumerate(starts)]
    if is_faint(rank.workspace, progress) and target.level.form == SEMICOHERENT:
        states += [roam(rank, target, climb.pool[0]) for _ in range(rank.share(_ROAMS))]
    return states


def _refill(rank: Rank, progress: Progress, states: list[State]) -> bool:
    """Put the best of some states in the pool. True if that is clearly better than it was."""
    climb = progress.climb
    before = climb.pool[0].height if climb.arrived else -np.inf
    levels = levels_of(rank.workspace)
    # Noise rarely survives a climb, so a quick ascent lets its pool dwindle.
    size = (
        _POOL
        if climb.ascents
        else max(round(quota(rank.workspace, progress).pool * _DWINDLING ** max(climb.level - 1, 0)), 2)
    )
    pool = distinct(rank.workspace, levels[climb.level], states + climb.pool * climb.arrived, size)
    climb.pool = [state for state in pool if state.height >= _HOPELESS * pool[0].height] or pool
    return bool(pool) and selection.clearly_above(pool[0].height, before)


def _move_on(rank: Rank, progress: Progress, archive: Archive) -> None:
    climb = progress.climb
    if climb.level + 1 < len(levels_of(rank.workspace)):
        climb.level, climb.arrived, progress.stage = climb.level + 1, False, "ladder"
    else:
        selection.after_ascent(rank, progress, archive)


def _scans(target: SearchTarget, held: list[Finding], counts: dict[int, int]) -> list[Constraint]:
    """Hold some tracks many times over: the weak harmonics that they leave free need a close match."""
    # Looser holds also reach the neighbouring maxima that match these tracks only in part.
    coherence = min(target.coherence, held[0].stop - held[0].start)
    holds = [constrain(target.bank.epoch, held, coherence / looseness) for looseness in (1, 6, 36)]
    return [
        holds[scan % len(holds)].shifted(0, shift)
        for shift, count in counts.items()
        for scan in range(count)
        if held[0].k + shift in SIDEBANDS
    ]


def _rival_labellings(rank: Rank, progress: Progress, archive: Archive) -> list[Constraint]:
    """The constraints to try, if any, before a thorough ascent leaves this level."""
    climb, levels = progress.climb, levels_of(rank.workspace)
    target, below_top = rank.target(levels[climb.level]), len(levels) - 1 - climb.level
    if not (climb.ascents and rank.config.search.island_hopping):
        return []
    findings, constraints = target.findings(climb.pool[0].point), []
    # An ascent that began half-way up has not yet tried them.
    if findings and (climb.level < 2 + climb.from_deep_scouts or below_top == 0):
        constraints = [
            constraint
            for index, held in enumerate(subsets(findings))
            for constraint in labellings(target.bank, held, target.coherence, order_reach=int(index == 0))
        ]
        record_constraints(progress, archive, constraints)
    if findings and below_top in (0, 2):
        constraints += _scans(target, [f for f in findings if f.k == findings[0].k], _SIDEBAND_SCANS)
    if findings and climb.level in (1, 2) and is_faint(rank.workspace, progress):
        constraints += _scans(target, [f for f in findings if f.n == findings[0].n], _ORDER_SCANS)
    return constraints


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[list[State]]) -> None:
    """Stay at a level while the best candidate improves."""
    climb = progress.climb
    improved = _refill(rank, progress, [state for report in reports for state in report])
    new, climb.arrived = not climb.arrived, True
    if not climb.pool:
        selection.give_up_attempt(rank, progress, archive)
    elif new and not (climb.ascents or climb.level == 0):
        _move_on(rank, progress, archive)
    elif not improved:
        progress.constraints = _rival_labellings(rank, progress, archive)
        if progress.constraints:
            progress.stage = "constrained"
        else:
            _move_on(rank, progress, archive)


def after_labellings(rank: Rank, progress: Progress, archive: Archive, states: list[State]) -> None:
    """Return to the ladder if a rival labelling won."""
    if _refill(rank, progress, states):
        progress.stage = "ladder"
    else:
        _move_on(rank, progress, archive)
