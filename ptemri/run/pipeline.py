"""The search, as rounds. In each, every rank works, rank 0 decides what is next, and all are told.

search/transitions.py has the stages, and the table of which may follow which.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ptemri.config.schema import Config
from ptemri.ensemble.world import World
from ptemri.lisa.data import TDIData
from ptemri.posterior import markov
from ptemri.random_streams import search_stream
from ptemri.run import outcome
from ptemri.run.resume.migration import migrated
from ptemri.run.resume.snapshot import decode, encode
from ptemri.search.effort import mass_band_of
from ptemri.search.paper import recipe
from ptemri.search.progress import Archive, Progress
from ptemri.search.rank import Rank
from ptemri.search.stages import (
    aggregate,
    constrained,
    deep_scout,
    pending,
    polish,
    refine,
    refit,
    relabel,
    scout,
    tempering,
    vet,
)
from ptemri.search.transitions import FIRST_STAGE, Stage, checked
from ptemri.search.workspace import Workspace
from ptemri.store.tree import Tree

_TRACED_RANKS = 16  # whose chains the record keeps


class Round(NamedTuple):
    """What every rank does in a stage's round, and how rank 0 finds the next stage from their reports."""

    work: Callable[[Rank, Progress], Any]
    decide: Callable[[Rank, Progress, Archive, list[Any]], Stage]


def _idle(rank: Rank, progress: Progress) -> None:
    """Only rank 0 has work, once the ranks have built its table."""


ROUNDS = {
    Stage.SCOUT: Round(scout.work, aggregate.decide),
    Stage.DEEP_SCOUT: Round(deep_scout.work, deep_scout.decide),
    Stage.CONSTRAINED: Round(constrained.work, constrained.decide),
    Stage.REFINE: Round(refine.work, refine.decide),
    Stage.TEMPER: Round(tempering.work, tempering.decide),
    Stage.RELABEL: Round(constrained.work, relabel.decide),
    Stage.TAKE_PENDING: Round(_idle, pending.take),
    Stage.POLISH: Round(polish.work, polish.decide),
    Stage.RECHECK: Round(_idle, pending.recheck),
    Stage.PAPER_SCOUT: Round(recipe.scout_work, recipe.identify),
    Stage.PAPER_SEARCH: Round(recipe.search_work, recipe.search_decide),
    Stage.REFIT: Round(refit.work, refit.decide),
    Stage.VET: Round(_idle, vet.decide),
    Stage.POSTERIOR: Round(markov.work, markov.decide),
}


class Pipeline:
    """A search that can be stopped, saved and resumed between any two rounds."""

    def __init__(self, data: TDIData, config: Config, world: World, snapshot: Tree | None = None) -> None:
        self.workspace = Workspace(data, config, world)
        saved: Tree = {"progress": Progress(FIRST_STAGE[config.search.recipe]), "archive": Archive()}
        if snapshot:
            saved = decode(migrated(snapshot, len(self.workspace.mass_bands)))
        self.archive: Archive = saved["archive"]
        self.progress: Progress = world.broadcast(saved["progress"])
        self._tabulate()

    @property
    def finished(self) -> bool:
        """Whether no round is left."""
        return self.progress.stage is Stage.DONE

    def _tabulate(self) -> None:
        sources, overlap = self.progress.sources, self.progress.candidates.overlap
        restored = None if overlap is None else overlap.source
        subtracted = [source.point for index, source in enumerate(sources) if index != restored]
        self.workspace.tabulate(mass_band_of(self.workspace, self.progress), subtracted)

    def advance(self) -> None:
        """One round. Collective."""
        world, progress, archive = self.workspace.world, self.progress, self.archive
        work, decide = ROUNDS[progress.stage]
        if progress.stage is not Stage.REFIT:
            self._tabulate()
        rank = Rank(self.workspace, search_stream(self.workspace.config.seed, progress.round, world.rank))
        report = work(rank, progress)
        gathered = world.gather(
            (report, rank.counters, np.array(rank.trace if world.rank < _TRACED_RANKS else []))
        )
        if gathered is not None:
            for index, (_, counters, trace) in enumerate(gathered):
                if progress.stage is not Stage.POSTERIOR:
                    archive.counters.add(counters)
                if len(trace):
                    labels = np.tile([progress.round, index, len(progress.sources)], (len(trace), 1))
                    archive.chains.append(np.hstack([labels, trace]))
            following = decide(rank, progress, archive, [report for report, _, _ in gathered])
            progress.stage, progress.round = checked(progress.stage, following), progress.round + 1
        self.progress = world.broadcast(progress)

    def status(self) -> dict[str, Any]:
        """Plain numbers for a display. On rank 0."""
        progress = self.progress
        leading = progress.candidates.pool[:1] if progress.chosen is None else [progress.chosen]
        best = [state.snr for state in leading] or [source.snr for source in progress.sources]
        status: dict[str, Any] = {
            "stage": progress.stage.label,
            "round": progress.round,
            "evaluations": self.archive.counters.work["evaluations"]
            + self.archive.posterior_counters.work["evaluations"],
            "best_snr": round(max(best, default=self.archive.loudest_rejected), 1),
            "sources": sum(not source.is_residual for source in progress.sources),
        }
        if (markov_state := progress.markov_state) and markov_state.effective_samples:
            status["effective_samples"] = int(markov_state.effective_samples)
            status["r_hat"] = round(markov_state.r_hat, 3)
        return status

    def snapshot(self) -> Tree:
        """All that a resumed run needs. On rank 0."""
        archive = self.archive
        # Thousands of small arrays are slow to store.
        archive.chains = [np.concatenate(archive.chains)] if archive.chains else []
        archive.constraints = [np.concatenate(archive.constraints)] if archive.constraints else []
        return encode({"progress": self.progress, "archive": archive})

    def result(self) -> dict[str, Any]:
        """The body of result.json. On rank 0."""
        return outcome.result(self.workspace, self.progress, self.archive)

    def record(self) -> Tree:
        """The body of run.h5. On rank 0."""
        return outcome.record(self.workspace, self.progress, self.archive)
