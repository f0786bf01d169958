"""The paper's own recipe (section 4): scouts, harmonic identification, and a partially constrained search."""

import math
from collections.abc import Sequence

import numpy as np

from ptemri.arrays import Floats
from ptemri.config.settings import PaperSettings
from ptemri.ensemble.ladder import geometric_ladder
from ptemri.ensemble.swaps import SwapMessage, swap
from ptemri.likelihood.table.statistic import MAXIMISED, NORMALISED, Statistic
from ptemri.sampler.annealing import Schedule, annealed_duration
from ptemri.sampler.chain import Chain, Moves
from ptemri.sampler.moves.antipode import ANTIPODE
from ptemri.sampler.moves.base import GeneralMove, ProposalGeometry
from ptemri.sampler.moves.constrained import constrained_jump, fully_constrained
from ptemri.sampler.moves.delayed_rejection import delayed_rejection
from ptemri.sampler.moves.f_statistic import numerical_f_statistic
from ptemri.sampler.moves.island_hop import island_hop
from ptemri.sampler.state import State
from ptemri.sampler.template_target import NO_ANCHOR, TemplateTarget
from ptemri.search import selection
from ptemri.search.progress import Archive, Progress, Recipe
from ptemri.search.rank import SWEEP, Rank
from ptemri.search.slides import slid_scouts
from ptemri.search.stages import polish
from ptemri.search.stages.aggregate import MOST_TRACKS, record_constraints
from ptemri.search.transitions import Stage
from ptemri.source.coordinates import INTRINSIC
from ptemri.tracks.anchor import Anchor, anchor_gradients, anchor_of, vetoed
from ptemri.tracks.constraints import constrain
from ptemri.tracks.draws import draw_constrained
from ptemri.tracks.findings import Finding, identify_by_overlap
from ptemri.tracks.labelling import assemble
from ptemri.tracks.merge import merge

_SIGNIFICANT = 15.0  # a finding's log-likelihood ratio; a chain's search over 13 dimensions inflates it
_ROUND = 5000  # steps
_DRAWS, _TRACKS, _VETOING_TRACKS = 32, 12, 3
_NORMAL_SCALE = 0.1


def schedule_at(settings: PaperSettings, critical_snr: float, step: int) -> tuple[Schedule, int, float]:
    """Section 2.4's sequence: the heat schedule at a step, the step within it, and the template's length."""
    heating, growing, cooling, _ = settings.steps
    duration = annealed_duration(max(step - heating, 0), growing, settings.shortest, settings.longest)
    if step < heating:
        return Schedule(settings.heat_index, heating, critical_snr), step, duration
    if step < heating + growing:
        return Schedule(critical_snr=critical_snr), step - heating, duration
    return Schedule(settings.heat_index, cooling), step - heating - growing, duration


def _target(rank: Rank, duration: float, anchor: Anchor = NO_ANCHOR) -> TemplateTarget:
    workspace = rank.workspace
    statistic = Statistic(NORMALISED, segments=math.ceil(duration / workspace.layout.duration))
    return TemplateTarget(
        workspace.matched_filter, statistic, workspace.mass_band, workspace.observation, rank.counters, anchor
    )


def _general_moves(rank: Rank, target: TemplateTarget) -> list[tuple[GeneralMove, float]]:
    """The moves that the paper leaves for the future."""
    settings, steps = rank.config.paper, rank.config.search.delayed_rejection
    maximised = rank.target(target.statistic._replace(form=MAXIMISED))
    hop = delayed_rejection(
        island_hop(maximised, _DRAWS), lambda _, state: rank.anneal(maximised, state, SWEEP)
    )
    general = [(numerical_f_statistic(maximised, hop), settings.numerical_f_statistic)]
    if steps:
        delayed = delayed_rejection(ANTIPODE, lambda _, state: rank.anneal(target, state, steps))
        general.append((delayed._replace(name="delayed_antipode"), rank.config.moves.antipode / 10))
    return general


def scout_work(rank: Rank, progress: Progress) -> list[tuple[State, list[Finding]]]:
    """Short chains from the prior, without annealing, and the harmonics of the best point of each."""
    settings, reports = rank.config.paper, []
    target = _target(rank, settings.longest)
    for _ in range(rank.share(settings.scouts)):
        # The paper slides every proposal. Here most of that is done at once, to choose the start.
        point = target.draw_prior(rank.rng)
        if rank.config.moves.time_slide:
            for slid in slid_scouts(rank, settings.scout_steps, 1):
                point[:INTRINSIC] = slid.state.point[:INTRINSIC]
        start = target.evaluate(point)
        best = rank.chain(target).run(rank.rng, start, Schedule(), range(settings.scout_steps), SWEEP).best
        rank.note(target.statistic, best, 1.0)
        reports.append(
            (best, identify_by_overlap(target.matched_filter, target.statistic, best.point, _SIGNIFICANT))
        )
    return reports


def identify(
    rank: Rank, progress: Progress, archive: Archive, reports: list[list[tuple[State, list[Finding]]]]
) -> Stage:
    """Merge the findings, and anchor the search on the tracks that one orbit can explain."""
    matched_filter, scouts = (
        rank.workspace.matched_filter,
        sorted((s for report in reports for s in report), key=lambda s: -s[0].log_posterior),
    )
    tracks = archive.tracks = merge(
        matched_filter, [], (finding for _, findings in scouts for finding in findings), MOST_TRACKS
    )
    points = [state.point for state, _ in scouts]
    progress.recipe = Recipe(np.array(points[: rank.world.size]))
    if not tracks:
        return Stage.PAPER_SEARCH
    constraint = constrain(matched_filter.space, [tracks[0].finding], matched_filter.table.duration)
    assembled = assemble(rank.rng, matched_filter, constraint, tracks[:_TRACKS])
    for candidate in (assembled, constraint):
        if candidate is not None and len(
            draws := draw_constrained(rank.rng, matched_filter, candidate, _DRAWS)
        ):
            record_constraints(progress, archive, [candidate])
            if rank.config.paper.constraint == "full":
                points, draws = [], draws[:1]  # the mean of many draws need not be any orbit of the prior
            elif rank.config.paper.veto:
                points = [
                    point for point in points if not vetoed(matched_filter, point, tracks[:_VETOING_TRACKS])
                ]
            # A scout that survives goes on as it is; the other chains start on the constraint.
            points += [np.r_[draw, scouts[0][0].point[INTRINSIC:]] for draw in draws]
            anchor = anchor_of(matched_filter, candidate.labels[0], draws)
            progress.recipe = Recipe(np.array(points[: rank.world.size]), anchor)
            break
    return Stage.PAPER_SEARCH


def _chain(
    rank: Rank, target: TemplateTarget, anchor: Anchor | None, state: State, temperature: float
) -> Chain:
    chain, form = rank.chain(target, _general_moves(rank, target)), rank.config.paper.constraint
    if anchor is None or form == "none":
        return chain
    jumps, general = chain.moves
    # The constrained jump takes the place of the main Fisher jump.
    if form == "partial":
        jump = constrained_jump(anchor_gradients(anchor, state.point), _NORMAL_SCALE)
        jumps = [(jump if move.name == "fisher" else move, share) for move, share in jumps]
        return chain._replace(moves=Moves(jumps, general))
    geometry = ProposalGeometry(target.metric(state.point), state.point[None])
    held: Sequence[tuple[GeneralMove, float]] = [
        (fully_constrained(anchor, geometry, state.point, temperature), SWEEP / 2)
    ]
    free = [(move, share) for move, share in jumps if move.name in ("extrinsic", "phase")]
    return chain._replace(moves=Moves(free, [*held, *(move for move in general if move[0] is ANTIPODE)]))


def search_work(rank: Rank, progress: Progress) -> tuple[Floats, State]:
    """Some steps of the sequence. The result is where the chain is, and its best state at the last length."""
    settings, search, recipe = rank.config.paper, rank.config.search, progress.recipe
    assert recipe is not None
    point, anchor, best = recipe.points[rank.world.rank % len(recipe.points)], recipe.anchor, None
    rung, statistic = geometric_ladder(rank.world.size, search.hottest)[rank.world.rank], None
    for step in range(recipe.step, min(recipe.step + _ROUND, sum(settings.steps)), SWEEP):
        schedule, local, duration = schedule_at(settings, search.critical_snr, step)
        target = _target(rank, duration, anchor if anchor is not None and settings.prior else NO_ANCHOR)
        state, schedule = target.evaluate(point), schedule._replace(rung=rung)
        temperature, highest = float(schedule.temperatures(np.array(local), state.snr)), state
        if state.log_posterior > -np.inf:
            chain = _chain(rank, target, anchor, state, temperature)
            state, highest = chain.run(rank.rng, state, schedule, range(local, local + SWEEP), SWEEP)
        if best is None or target.statistic != statistic or highest.log_posterior > best.log_posterior:
            best, statistic = highest, target.statistic
        if search.swaps:
            outcome = swap(
                rank.rng,
                rank.world,
                rank.world.size,
                step // SWEEP,
                SwapMessage(state, temperature),
                rank.counters,
            )
            state = outcome.message.state if outcome and outcome.accepted else state
        rank.note(target.statistic, state, temperature)
        point = state.point
    assert best is not None
    return point, best


def search_decide(
    rank: Rank, progress: Progress, archive: Archive, reports: list[tuple[Floats, State]]
) -> Stage:
    """After the last step, report the highest point as it is: the paper has no polish."""
    settings, recipe = rank.config.paper, progress.recipe
    assert recipe is not None
    bests = [best for _, best in reports]
    if recipe.best is not None and recipe.step > settings.steps[0] + settings.steps[1]:
        bests.append(recipe.best)
    recipe.points, recipe.step = np.array([point for point, _ in reports]), recipe.step + _ROUND
    recipe.best = best = max(bests, key=lambda state: state.log_posterior)
    if recipe.step < sum(settings.steps):
        return Stage.PAPER_SEARCH
    archive.maxima = [best]
    archive.note_loudest(0)
    if best.snr > 0:
        point = selection.full_point(rank, best, _target(rank, settings.longest).statistic.segments)
        exact = rank.workspace.residuals.exact_snr(point, [])
        passes = rank.workspace.odds.passes(rank.config, best.log_likelihood)
        if passes and max(best.snr, exact) > rank.workspace.threshold:
            progress.sources.append(polish.unpolished(rank, point)._replace(statistic=best.log_likelihood))
        else:
            archive.reject(exact if passes else min(exact, best.snr))
    progress.recipe = None
    return selection.stop_searching(progress)
