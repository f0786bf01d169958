"""Rank 0's care of the run folder: the claim, checkpoints, status and the result."""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ptemri.atomic import remove_partial_files
from ptemri.errors import InputError
from ptemri.run.display import Display
from ptemri.run.pipeline import Pipeline
from ptemri.run.resume.resumption import Start, refuse_if_taken, resume_from
from ptemri.store.checkpoint import Checkpoint, remove_checkpoints, write_checkpoint
from ptemri.store.claim import Claim
from ptemri.store.run_file import Run, write_run
from ptemri.store.run_folder import FILES, STATUS, WriteError, files_in, json_bytes, replace_file

_STATUS_INTERVAL = 1.0  # s


class RunWriter:
    """Making one checks the folder, and writes nothing. `start` is None if the run is finished."""

    def __init__(
        self, folder: Path, fresh: Checkpoint, display: Display, began: float, *, resume: bool
    ) -> None:
        self._folder, self._display, self._began = folder, display, began
        files_in(folder)  # refuses what is not a folder
        self._claim = Claim(folder)
        self._new = not files_in(folder)
        if not resume:
            refuse_if_taken(folder)
        self.start, notes, self._damaged = resume_from(folder, fresh) if resume else Start(fresh, [], [])
        self._checkpoint = self.start or fresh
        self._earlier = self._checkpoint.seconds
        self._saved = self._reported = -float("inf")
        self._disk_full = False
        self._warnings: list[str] = []  # that have been shown
        for note in notes:
            display.note(note)

    def take_folder(self, until: contextlib.ExitStack, processes: list[str]) -> None:
        """Claim the folder, and leave in it enough to tell this run from any other."""
        until.enter_context(self._claim)
        self._processes = processes  # MPICH names a killed rank by its process alone
        if self._new:
            refuse_if_taken(self._folder)
        remove_partial_files(self._folder, *FILES)
        for path in self._damaged:  # or it would become the predecessor, in place of the whole one
            path.unlink()
        if self._new:
            try:
                write_checkpoint(self._folder, self._checkpoint)
            except WriteError as error:
                raise InputError(str(error)) from error
        self._saved = time.monotonic()

    def tidy(self) -> None:
        """Clear from a finished run's folder what a kill just after its result left."""
        with contextlib.suppress(OSError):  # the folder may be read-only
            remove_checkpoints(self._folder)
        remove_partial_files(self._folder, *FILES)
        self._claim.remove_stale()

    def show_warnings(self, pipeline: Pipeline) -> None:
        """Say each warning once, as soon as it is known."""
        for warning in pipeline.workspace.warnings:
            if warning not in self._warnings:
                self._warnings.append(warning)
                self._display.note(f"warning: {warning}")

    def after_round(self, pipeline: Pipeline, interval: float) -> bool:
        """Show progress, and say whether a checkpoint is due."""
        self.show_warnings(pipeline)
        self._display.update(pipeline.status(), self._seconds())
        if time.monotonic() - self._reported >= _STATUS_INTERVAL:
            self._report(pipeline)
        return time.monotonic() - self._saved >= interval

    def save(self, pipeline: Pipeline) -> None:
        """Write a checkpoint. A full disk may clear, so the search goes on."""
        try:
            self._save(pipeline)
        except WriteError as error:
            if not self._disk_full:
                self._display.note(f"{error}; the last checkpoint is whole, and the search goes on")
            self._disk_full = True

    def suspend(self, pipeline: Pipeline, cause: str) -> None:
        """Save a search that stops early."""
        with _resumable():
            self._save(pipeline)
        self._report(pipeline, stopped_by=cause)
        self._display.note(f"stopped by {cause}; the run is resumable: repeat the command with --resume")

    def finish(self, pipeline: Pipeline, timing: dict[str, Any]) -> None:
        """Write the result, which makes the checkpoints needless."""
        config, data, versions, ranks, *_ = self._checkpoint
        timing = {"seconds": self._seconds(), "ranks": ranks} | timing
        result = pipeline.result() | {
            "time_origin": data["time_origin"],
            "versions": versions,
            "timing": timing,
        }
        self._claim.check()
        with _resumable():
            write_run(self._folder, Run(result, pipeline.record(), config, data, versions))
        self._report(pipeline)
        remove_checkpoints(self._folder)

    def _seconds(self) -> float:
        return self._earlier + time.monotonic() - self._began

    def _save(self, pipeline: Pipeline) -> None:
        self._claim.check()
        checkpoint = self._checkpoint._replace(seconds=self._seconds(), snapshot=pipeline.snapshot())
        try:
            write_checkpoint(self._folder, checkpoint)
        finally:
            self._saved = time.monotonic()
        self._checkpoint, self._disk_full = checkpoint._replace(snapshot=None), False

    def _report(self, pipeline: Pipeline, **more: str) -> None:
        status = {
            "seconds": self._seconds(),
            "saved_seconds": self._checkpoint.seconds,
            "progress": pipeline.status(),
            "processes": self._processes,
            "warnings": self._warnings,
        }
        with contextlib.suppress(WriteError):  # a full disk is not worth stopping for here
            replace_file(self._folder / STATUS, json_bytes(status | more))
        self._reported = time.monotonic()


@contextlib.contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except WriteError as error:
        raise WriteError(f"{error}; the last checkpoint is whole: make room, and pass --resume") from error
