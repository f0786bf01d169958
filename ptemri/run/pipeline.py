"""The search, as rounds. In each, every rank works, rank 0 decides what is next, and all are told.

search/transitions.py has the stages and which may follow which, and rounds.py what is done in each.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ptemri.config.schema import Config
from ptemri.ensemble.world import World
from ptemri.lisa.data import TDIData
from ptemri.random_streams import search_stream
from ptemri.run import outcome
from ptemri.run.resume.migration import migrated
from ptemri.run.resume.snapshot import decode, encode
from ptemri.run.rounds import play_round
from ptemri.sampler.state import Counters
from ptemri.search import selection
from ptemri.search.coverage import coverage_warnings
from ptemri.search.effort import mass_band_of
from ptemri.search.progress import Archive, Progress
from ptemri.search.rank import Rank
from ptemri.search.resident import first_resident
from ptemri.search.stages import known
from ptemri.search.teams import next_attempts
from ptemri.search.transitions import FIRST_STAGE, PASS_STAGES, SCOUTING_STAGES, Stage, checked
from ptemri.search.workspace import Workspace
from ptemri.source.parameters import Emri
from ptemri.store.tree import Tree

_LOOKING = {*SCOUTING_STAGES, *PASS_STAGES, Stage.TEAMS}


class Pipeline:
    """A search that can be stopped, saved and resumed between any two rounds. With `starts`, it is a fit."""

    def __init__(
        self,
        data: TDIData | None,
        config: Config,
        world: World,
        snapshot: Tree | None = None,
        starts: Sequence[Emri] = (),
    ) -> None:
        """Collective. Only rank 0 needs the data and the snapshot."""
        self.workspace = Workspace(data, config, world)
        first = (
            known.first_progress(self.workspace, list(starts))
            if starts
            else Progress(FIRST_STAGE[config.search.recipe])
        )
        if not starts:
            self.workspace.warnings += coverage_warnings(config.prior, self.workspace.observation.sampling)
        saved: Tree = {"progress": first, "archive": Archive()}
        if snapshot:
            saved = decode(migrated(snapshot, len(self.workspace.mass_bands)))
        self.archive: Archive = saved["archive"]
        self.progress: Progress = world.broadcast(saved["progress"])
        residents = world.broadcast(self.archive.residents)
        self.resident = (
            residents[world.rank] if len(residents) == world.size else first_resident(world, config.search)
        )
        self._tabulate()
        self._note_warnings()

    def _note_warnings(self) -> None:
        warnings = self.workspace.warnings
        warnings += [warning for warning in self.archive.warnings if warning not in warnings]

    @property
    def finished(self) -> bool:
        """Whether no round is left."""
        return self.progress.stage is Stage.DONE

    @property
    def looking(self) -> bool:
        """Whether the next round is one of scouts or of a pass."""
        return self.progress.stage in _LOOKING

    def _tabulate(self) -> None:
        sources, overlap = self.progress.sources, self.progress.candidates.overlap
        restored = None if overlap is None else overlap.source
        subtracted = [source.point for index, source in enumerate(sources) if index != restored]
        self.workspace.tabulate(mass_band_of(self.workspace, self.progress), subtracted)

    def advance(self) -> None:
        """One round. Collective."""
        world, progress = self.workspace.world, self.progress
        if progress.stage in SCOUTING_STAGES and len(attempts := next_attempts(self.workspace, progress)) > 1:
            progress.stage, progress.attempts = checked(progress.stage, Stage.TEAMS), attempts
            progress.mass_band, progress.depth = attempts[-1].mass_band, attempts[-1].depth
        if progress.stage is not Stage.REFIT:
            self._tabulate()
        rng = search_stream(self.workspace.config.seed, progress.round, world.rank)
        calibrated = None if progress.sources or not self.looking else progress.depth
        play_round(Rank(self.workspace, rng, resident=self.resident), progress, self.archive)
        if world.rank == 0:
            self._end_round(Rank(self.workspace, rng), calibrated)
        self.progress = world.broadcast(progress)
        self._note_warnings()
        if self.finished:
            self.collect_residents()

    def _end_round(self, rank: Rank, calibrated: int | None) -> None:
        """`calibrated` is the depth of the round, if it was one that searches of noise make too."""
        progress, archive = self.progress, self.archive
        if progress.stage is Stage.JUDGE:
            progress.stage = checked(Stage.JUDGE, selection.after_pass(rank, progress, archive))
        if calibrated is not None:
            archive.note_loudest(calibrated)
        progress.round += 1
        if (
            self.looking
            and not progress.starts
            and 0 < rank.config.search.max_evaluations <= archive.counters.work["evaluations"]
        ):
            progress.stage = selection.stop_looking(rank, progress)

    def collect_residents(self) -> None:
        """Bring every rank's chain, and its count of swaps, to rank 0's archive. Collective."""
        swaps, self.resident.swaps = self.resident.swaps, Counters()
        if everyone := self.workspace.world.gather((self.resident, swaps)):
            self.archive.residents = [resident for resident, _ in everyone]
            for _, counters in everyone:
                self.archive.counters.add(counters)

    def status(self) -> dict[str, Any]:
        """Plain numbers for a display. On rank 0."""
        progress = self.progress
        candidates = progress.attempts[0].candidates if progress.attempts else progress.candidates
        leading = candidates.pool[:1] if progress.chosen is None else [progress.chosen]
        leading += [waiting.state for waiting in progress.pending if waiting.convinces]
        best = [state.snr for state in leading] or [source.snr for source in progress.sources]
        status: dict[str, Any] = {
            "stage": progress.stage.value,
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
        """All that a resumed run needs, once the residents are collected. On rank 0."""
        archive = self.archive
        # Thousands of small arrays are slow to store.
        for rows in (archive.chains, archive.constraints, archive.ladder, archive.uptake):
            rows[:] = [np.concatenate(rows)] if rows else []
        return encode({"progress": self.progress, "archive": archive})

    def result(self) -> dict[str, Any]:
        """The body of result.json. On rank 0."""
        return outcome.result(self.workspace, self.progress, self.archive)

    def record(self) -> Tree:
        """The body of run.h5. On rank 0."""
        return outcome.record(self.workspace, self.progress, self.archive)
