"""The search, as rounds. In each, every rank works, rank 0 decides what is next, and all are told."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ptemri.config.schema import Config
from ptemri.ensemble.world import World
from ptemri.lisa.data import TDIData
from ptemri.posterior import markov
from ptemri.run import outcome
from ptemri.run.snapshot import decode, encode
from ptemri.search import selection
from ptemri.search.effort import mass_band_of
from ptemri.search.paper import recipe
from ptemri.search.progress import Archive, Progress
from ptemri.search.rank import Rank
from ptemri.search.stages import aggregate, constrained, deep_scout, polish, refit, scout, tempering, vet
from ptemri.search.workspace import Workspace
from ptemri.store.tree import Tree

_TRACED_RANKS = 16  # whose chains the record keeps


class Stage(NamedTuple):
    """What every rank does in a round, and what rank 0 then makes of their reports."""

    work: Callable[[Rank, Progress], Any]
    decide: Callable[[Rank, Progress, Archive, list[Any]], None]


def _idle(rank: Rank, progress: Progress) -> None:
    """Only rank 0 has work, once the ranks have built its table."""


STAGES = {
    "scout": Stage(scout.work, aggregate.decide),
    "deep_scout": Stage(deep_scout.work, deep_scout.decide),
    "constrained": Stage(constrained.work, constrained.decide),
    "ladder": Stage(tempering.work, tempering.decide),
    "take_reserve": Stage(_idle, selection.take_pending),
    "polish": Stage(polish.work, polish.decide),
    "refit": Stage(refit.work, refit.decide),
    "paper_scout": Stage(recipe.scout_work, recipe.identify),
    "paper_search": Stage(recipe.search_work, recipe.search_decide),
    "vet": Stage(_idle, vet.decide),
    "posterior": Stage(markov.work, markov.decide),
}


class Pipeline:
    """A search that can be stopped, saved and resumed between any two rounds."""

    def __init__(self, data: TDIData, config: Config, world: World, snapshot: Tree | None = None) -> None:
        self.workspace = Workspace(data, config, world)
        first = "paper_scout" if config.search.recipe == "paper" else "scout"
        saved: Tree = decode(snapshot) if snapshot else {"progress": Progress(first), "archive": Archive()}
        self.archive: Archive = saved["archive"]
        self.progress: Progress = world.broadcast(saved["progress"])
        self._tabulate()

    @property
    def finished(self) -> bool:
        """Whether no round is left."""
        return self.progress.stage == "done"

    def _tabulate(self) -> None:
        sources, overlapping = self.progress.sources, self.progress.candidates.overlapping
        subtracted = [source.point for index, source in enumerate(sources) if index != overlapping]
        self.workspace.tabulate(mass_band_of(self.workspace, self.progress), subtracted)

    def advance(self) -> None:
        """One round. Collective."""
        world, progress, archive = self.workspace.world, self.progress, self.archive
        stage = STAGES[progress.stage]
        if progress.stage != "refit":
            self._tabulate()
        rank = Rank(
            self.workspace, np.random.default_rng([self.workspace.config.seed, progress.round, world.rank])
        )
        report = stage.work(rank, progress)
        gathered = world.gather(
            (report, rank.counters, np.array(rank.trace if world.rank < _TRACED_RANKS else []))
        )
        if gathered is not None:
            for index, (_, counters, trace) in enumerate(gathered):
                if progress.stage != "posterior":
                    archive.counters.add(counters)
                if len(trace):
                    labels = np.tile([progress.round, index, len(progress.sources)], (len(trace), 1))
                    archive.chains.append(np.hstack([labels, trace]))
            stage.decide(rank, progress, archive, [report for report, _, _ in gathered])
            progress.round += 1
        self.progress = world.broadcast(progress)

    def status(self) -> dict[str, Any]:
        """Plain numbers for a display. On rank 0."""
        progress = self.progress
        best = [state.snr for state in progress.candidates.pool[:1]] or [
            source.snr for source in progress.sources
        ]
        return {
            "stage": progress.stage,
            "round": progress.round,
            "evaluations": self.archive.counters.work["evaluations"]
            + self.archive.posterior_counters.work["evaluations"],
            "best_snr": round(max(best, default=self.archive.loudest_rejected), 1),
            "sources": sum(not source.is_residual for source in progress.sources),
        }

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
