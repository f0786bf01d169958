"""One run from start to end: checks, the loop of rounds, stops and the result."""

import contextlib
import dataclasses
import math
import numbers
import os
import socket
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ptemri.config.schema import Config, load_config
from ptemri.ensemble import signals
from ptemri.ensemble.failure import all_or_none, first_of, on_root
from ptemri.ensemble.memory import resident_memory
from ptemri.ensemble.startup import world_on
from ptemri.ensemble.world import World
from ptemri.errors import InputError
from ptemri.lisa.data import TDIData
from ptemri.run.agreement import refuse_disagreement
from ptemri.run.display import Display, display_of
from ptemri.run.exit_status import report_failure
from ptemri.run.memory import check_every_node
from ptemri.run.pipeline import Pipeline
from ptemri.run.resume.resumption import settings_to_resume
from ptemri.run.tabulation import tabulating_on_root
from ptemri.run.warm_up import warm_up
from ptemri.run.writer import RunWriter
from ptemri.search.coverage import check_prior
from ptemri.source.parameters import Emri
from ptemri.store.checkpoint import Checkpoint
from ptemri.store.provenance import describe_data, versions
from ptemri.store.readers import data_of
from ptemri.store.run_file import read_run
from ptemri.store.run_folder import WriteError, as_path
from ptemri.store.sources import named

_EXPECTED = (InputError, WriteError)

DataOrFile = TDIData | Path | str
ConfigOrNames = Config | Path | str | Sequence[Path | str]


class Inputs(NamedTuple):
    """What a run works on. Only rank 0 has the data, and only a fit has starts."""

    data: TDIData | None
    config: Config
    starts: Sequence[Emri] = ()


class Options(NamedTuple):
    """How a run is made. None of this changes its result."""

    resume: bool
    max_time: float | None
    display: Display | Callable[[str], object] | None


def run_search(
    data: DataOrFile,
    config: ConfigOrNames,
    out: Path | str,
    *,
    resume: bool = False,
    max_time: float | None = None,
    display: Display | Callable[[str], object] | None = None,
    comm: object = None,
) -> dict[str, Any] | None:
    """Search data for EMRIs. Call this on every rank, with the same arguments.

    Args:
        data: The data, or a file of them, which rank 0 alone reads.
        config: What `load_config` returns, or the presets or files that it takes.
        out: The folder for checkpoints and results.
        resume: Whether to go on from the last checkpoint in `out`, if there is one.
        max_time: Seconds after which to checkpoint and stop.
        display: A function, such as `print`, that takes each note and warning in place of standard error.
        comm: The communicator of mpi4py whose ranks make the search; by default, all ranks.

    Returns:
        On every rank, the contents of result.json; or None if a signal or `max_time` stopped the search.

    Raises:
        InputError: On every rank, for bad input. A failure on only some ranks ends the job.

    Example:
        >>> prior = ["prior.plunge_time=[3.3e6, 3.8e6]", "search.max_sources=1", "posterior.enabled=false"]
        >>> result = ptemri.run_search(data, ptemri.load_config("mldc-mid-mass", prior), "runs/blind")
        >>> round(result["sources"][0]["parameters"]["mass"] / 1e6)
        5
    """
    ranks = world_on(comm)

    def read() -> Inputs:
        settings = config if isinstance(config, Config) else load_config(config_names(config))
        settings = settings_to_resume(settings, Path(out)) if resume else settings
        whole = data_of(data, settings.data)
        settings = settings.for_data_until(whole.sampling.end)
        check_prior(settings.prior, whole)
        return Inputs(whole, settings.tabulated(whole.t0))

    return run(ranks, (data, config), read, out, Options(resume, max_time, display))


def config_names(given: object) -> Sequence[Path | str]:
    """The presets and files that a caller has named."""
    names: Sequence[Any] = given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(name, str | Path) for name in names):
        raise InputError(
            f"config must be a preset's name, a file, or what load_config returns, not {type(given).__name__}"
        )
    return names


def run(
    ranks: World,
    arguments: tuple[object, object],
    read: Callable[[], Inputs],
    out: Path | str,
    options: Options,
) -> dict[str, Any] | None:
    """A search or a fit. Its caller's data and settings are `arguments`, and rank 0 alone calls `read`."""
    began = time.monotonic()
    with signals.listening(), all_or_none(ranks, report_failure), contextlib.ExitStack() as exits:
        loaded, folder, display = resident_memory(), as_path(out, "out"), display_of(options.display)
        limit = options.max_time
        if not (limit is None or (isinstance(limit, numbers.Real) and not math.isnan(limit))):
            raise InputError(f"max_time must be a number of seconds or None, not {limit!r:.60}")
        refuse_disagreement(ranks, *arguments, folder)
        own = tabulating_on_root(ranks, read)
        inputs = ranks.broadcast(own and own._replace(data=None))._replace(data=own and own.data)

        def check_folder() -> RunWriter:
            settings = inputs.config.model_dump(mode="json")
            settings |= {"start": list(map(named, inputs.starts))} if inputs.starts else {}
            if table := (fluxes := inputs.config.ranges().model.fluxes).table:
                settings["flux_table"] = table.sha256
                display.note(
                    f"the table of {fluxes} has a relative error of {table.error:.1e} at random points of "
                    f"the prior, and of {table.largest_error:.1e} at worst"
                )
            fresh = Checkpoint(
                settings, describe_data(inputs.data), versions(ranks.library), ranks.size, 0.0, None
            )
            return RunWriter(folder, fresh, display, began, resume=options.resume)

        writer = on_root(ranks, check_folder, *_EXPECTED)
        if ranks.broadcast(writer is not None and writer.start is not None):
            check_every_node(ranks, inputs.data, inputs.config, loaded, ranks.size)
            processes = ranks.gather(f"{socket.gethostname()}:{os.getpid()}")
            _keep(ranks, writer, lambda writer: writer.take_folder(exits, processes))
            finished = _advance(ranks, writer, inputs, began, options.max_time)
            ranks.free_shared_arrays()
            if not finished:
                return None
        elif writer:
            writer.tidy()
        return ranks.broadcast(on_root(ranks, lambda: read_run(folder, with_record=False).result, *_EXPECTED))


def _advance(
    ranks: World, writer: RunWriter | None, inputs: Inputs, began: float, max_time: float | None
) -> bool:
    """Whether the run came to its end."""
    warm_up(ranks, inputs.config.waveform.model)
    snapshot = writer.start.snapshot if writer and writer.start else None
    pipeline = Pipeline(inputs.data, inputs.config, ranks, snapshot, inputs.starts)
    if writer:
        writer.show_warnings(pipeline)
    started, before = time.monotonic(), dataclasses.replace(ranks.traffic)
    while not pipeline.finished:
        pipeline.advance()
        due = writer is not None and writer.after_round(pipeline, inputs.config.checkpoint.interval)
        late = max_time is not None and time.monotonic() - began >= max_time
        cause = None if pipeline.finished else signals.received() or ("--max-time" if late else None)
        if ranks.on_any_rank(due or cause is not None):
            pipeline.collect_residents()
            if first := first_of(ranks, cause):
                _keep(ranks, writer, lambda writer, first=first: writer.suspend(pipeline, first))
                return False
            if writer:
                writer.save(pipeline)
    spent = (
        ranks.gather((ranks.traffic.waiting - before.waiting, ranks.traffic.messaging - before.messaging))
        or []
    )
    timing = {"start_up": started - began, "rounds": time.monotonic() - started}
    for name, seconds in zip(("waiting", "messages"), zip(*spent, strict=True), strict=False):
        timing[name] = sum(seconds) / ranks.size
    _keep(ranks, writer, lambda writer: writer.finish(pipeline, timing))
    return True


def _keep(ranks: World, writer: RunWriter | None, task: Callable[..., None]) -> None:
    on_root(ranks, lambda: task(writer), *_EXPECTED)
