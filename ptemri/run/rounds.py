"""What is done in a round of each stage, and what the ranks then pass to rank 0."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.ensemble.team import Team
from ptemri.posterior import markov, reweighting, summary
from ptemri.sampler.state import Counters
from ptemri.search import pool, teams
from ptemri.search.effort import usual_budget
from ptemri.search.paper import recipe
from ptemri.search.progress import Archive, Progress
from ptemri.search.rank import Rank
from ptemri.search.stages import (
    aggregate,
    constrained,
    deep_scout,
    known,
    pending,
    polish,
    refine,
    refit,
    relabel,
    ridge,
    scout,
    side_by_side,
    tempering,
    vet,
)
from ptemri.search.transitions import PASS_STAGES, SCOUTING_STAGES, Stage, checked

_TRACED_RANKS = 16  # whose chains the record keeps


class Round(NamedTuple):
    """What every rank does in a stage's round, and how rank 0 finds the next stage from their reports.

    `condense` makes one report of several on their way there, so that rank 0's work does not grow.
    """

    work: Callable[[Rank, Progress], Any]
    decide: Callable[[Rank, Progress, Archive, list[Any]], Stage]
    condense: Callable[[Rank, Progress, list[Any]], Any] | None = None


def _idle(rank: Rank, progress: Progress) -> None:
    """Only rank 0 has work, once the ranks have built its table."""


def _team_pass(rank: Rank, progress: Progress) -> side_by_side.TeamReport | None:
    """Play the rounds of one pass with this rank's team, whose first rank stands in for rank 0."""
    workspace, world = rank.workspace, rank.world
    for attempt, ranks in teams.teams_for(workspace, progress.attempts):
        workspace.tabulate(attempt.mass_band, [source.point for source in progress.sources])
        if attempt.stage in SCOUTING_STAGES:
            workspace.spectrograms(usual_budget(workspace.model.tuning, attempt.depth).doublings)
        if world.rank in ranks:
            team, own = Team(world, ranks), teams.progress_of(progress, attempt)
    view, archive = workspace.serving(own.mass_band, team), Archive()
    while own.stage is not Stage.JUDGE:
        play_round(Rank(view, rank.rng, resident=rank.resident), own, archive)
        own = team.broadcast(own)
    return None if team.rank else side_by_side.TeamReport(teams.attempt_of(own), archive)


ROUNDS = {
    Stage.SCOUT: Round(scout.work, aggregate.decide, aggregate.condense),
    Stage.DEEP_SCOUT: Round(deep_scout.work, deep_scout.decide, deep_scout.condense),
    Stage.CONSTRAINED: Round(constrained.work, constrained.decide, pool.condense),
    Stage.RIDGE: Round(ridge.work, ridge.decide, pool.condense),
    Stage.REFINE: Round(refine.work, refine.decide, pool.condense),
    Stage.TEMPER: Round(tempering.work, tempering.decide, pool.condense),
    Stage.RELABEL: Round(constrained.work, relabel.decide, pool.condense),
    Stage.TEAMS: Round(_team_pass, side_by_side.decide),
    Stage.TAKE_PENDING: Round(_idle, pending.take),
    Stage.LOCATE: Round(known.work, known.decide),
    Stage.POLISH: Round(polish.work, polish.decide),
    Stage.RECHECK: Round(_idle, pending.recheck),
    Stage.PAPER_SCOUT: Round(recipe.scout_work, recipe.identify),
    Stage.PAPER_SEARCH: Round(recipe.search_work, recipe.search_decide),
    Stage.REFIT: Round(refit.work, refit.decide),
    Stage.VET: Round(_idle, vet.decide),
    Stage.POSTERIOR: Round(markov.work, markov.decide),
    Stage.SUMMARISE: Round(summary.work, summary.decide),
    Stage.REWEIGHT: Round(reweighting.work, reweighting.decide),
}


class Contribution(NamedTuple):
    """What one rank, or several, did in a round. Reports and rows are by rank."""

    reports: dict[int, Any]
    counters: Counters
    rows: dict[tuple[int, str], Floats]


def _contribution_of(rank: Rank, progress: Progress) -> Contribution:
    """Do this rank's work. A report of None is left out."""
    report, index = ROUNDS[progress.stage].work(rank, progress), rank.world.first + rank.world.rank
    labels = [progress.round, index, len(progress.sources)]
    rows = {
        (index, name): np.hstack([np.tile(labels, (len(rows), 1)), rows])
        for name, rows in rank.rows.items()
        if index < _TRACED_RANKS
    }
    return Contribution({} if report is None else {index: report}, rank.counters, rows)


def _combined(rank: Rank, progress: Progress, parts: list[Contribution]) -> Contribution:
    """Several ranks' contributions as one."""
    reports, counters = (
        {index: report for part in parts for index, report in part.reports.items()},
        Counters(),
    )
    for part in parts:
        counters.add(part.counters)
    if (condense := ROUNDS[progress.stage].condense) and rank.world.rank:
        reports = {rank.world.first + rank.world.rank: condense(rank, progress, list(reports.values()))}
    return Contribution(reports, counters, {key: rows for part in parts for key, rows in part.rows.items()})


def play_round(rank: Rank, progress: Progress, archive: Archive) -> None:
    """Every rank works, and rank 0 alone moves `progress` and `archive` on to the next stage. Collective."""
    whole = rank.world.reduce(_contribution_of(rank, progress), functools.partial(_combined, rank, progress))
    if whole is None:
        return
    if progress.stage is not Stage.POSTERIOR:
        archive.counters.add(whole.counters)
    if progress.stage in PASS_STAGES:
        archive.counters.work["after_scouts"] += whole.counters.work["evaluations"]
        tempering.add_to_budget(rank, progress, whole.counters)
    for (_, name), rows in sorted(whole.rows.items()):
        getattr(archive, name).append(rows)
    reports = [whole.reports[index] for index in sorted(whole.reports)]
    following = ROUNDS[progress.stage].decide(Rank(rank.workspace, rank.rng), progress, archive, reports)
    progress.stage = checked(progress.stage, following)
