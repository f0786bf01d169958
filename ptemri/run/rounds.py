"""What is done in a round of each stage, and what the ranks then pass to rank 0."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.posterior import markov, summary
from ptemri.sampler.state import Counters
from ptemri.search import pool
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
    tempering,
    vet,
)
from ptemri.search.transitions import Stage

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


ROUNDS = {
    Stage.SCOUT: Round(scout.work, aggregate.decide, aggregate.condense),
    Stage.DEEP_SCOUT: Round(deep_scout.work, deep_scout.decide, deep_scout.condense),
    Stage.CONSTRAINED: Round(constrained.work, constrained.decide, pool.condense),
    Stage.RIDGE: Round(ridge.work, ridge.decide, pool.condense),
    Stage.REFINE: Round(refine.work, refine.decide, pool.condense),
    Stage.TEMPER: Round(tempering.work, tempering.decide, pool.condense),
    Stage.RELABEL: Round(constrained.work, relabel.decide, pool.condense),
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
}


class Contribution(NamedTuple):
    """What one rank, or several, did in a round. Reports and rows are by rank."""

    reports: dict[int, Any]
    counters: Counters
    rows: dict[tuple[int, str], Floats]


def contribution_of(rank: Rank, progress: Progress) -> Contribution:
    """Do this rank's work. A report of None is left out."""
    report, index = ROUNDS[progress.stage].work(rank, progress), rank.world.rank
    labels = [progress.round, index, len(progress.sources)]
    rows = {
        (index, name): np.hstack([np.tile(labels, (len(rows), 1)), rows])
        for name, rows in rank.rows.items()
        if index < _TRACED_RANKS
    }
    return Contribution({} if report is None else {index: report}, rank.counters, rows)


def combined(rank: Rank, progress: Progress, parts: list[Contribution]) -> Contribution:
    """Several ranks' contributions as one."""
    reports, counters = (
        {index: report for part in parts for index, report in part.reports.items()},
        Counters(),
    )
    for part in parts:
        counters.add(part.counters)
    if (condense := ROUNDS[progress.stage].condense) and rank.world.rank:
        reports = {rank.world.rank: condense(rank, progress, list(reports.values()))}
    return Contribution(reports, counters, {key: rows for part in parts for key, rows in part.rows.items()})
