"""One search from start to end: checks, the loop of rounds, stops and the result."""

import contextlib
import dataclasses
import os
import socket
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ptemri.config.schema import Config, load_config
from ptemri.ensemble import signals
from ptemri.ensemble.failure import all_or_none, on_root
from ptemri.ensemble.machine import resident_memory
from ptemri.ensemble.startup import world
from ptemri.ensemble.world import World
from ptemri.errors import InputError
from ptemri.lisa.data import TDIData
from ptemri.run.agreement import refuse_disagreement
from ptemri.run.display import Display
from ptemri.run.exit_status import report_failure
from ptemri.run.memory import check_memory
from ptemri.run.pipeline import Pipeline
from ptemri.run.warm_up import warm_up
from ptemri.run.writer import RunWriter
from ptemri.search.workspace import memory_needed
from ptemri.store.checkpoint import Checkpoint
from ptemri.store.provenance import describe_data, versions
from ptemri.store.readers import read_data
from ptemri.store.run_folder import RESULT, WriteError, read_json

_EXPECTED = (InputError, WriteError)


def run_search(
    data: TDIData | Path | str,
    config: Config | Path | str | Sequence[Path | str],
    out: Path | str,
    *,
    resume: bool = False,
    max_time: float | None = None,
    display: Display | None = None,
) -> dict[str, Any] | None:
    """Search data for EMRIs. Call this on every rank, with the same arguments.

    Args:
        data: The data, or a file of them, which rank 0 alone reads.
        config: What `load_config` returns, or the presets or files that it takes.
        out: The folder for checkpoints and results.
        resume: Whether to go on from the last checkpoint in `out`, if there is one.
        max_time: Seconds after which to checkpoint and stop.
        display: What shows notes and progress. By default, notes and warnings go to standard error.

    Returns:
        On every rank, the contents of result.json; or None if a signal or `max_time` stopped the search.

    Raises:
        InputError: On every rank, for bad input. A failure on only some ranks ends the job.
    """
    began, ranks, folder = time.monotonic(), world(), Path(out)
    display = display or Display()
    with signals.listening(), all_or_none(ranks, report_failure), contextlib.ExitStack() as exits:
        loaded = resident_memory()
        refuse_disagreement(ranks, data, config, folder)
        config = _shared_config(ranks, config)
        data = shared_data(ranks, data, config)

        def check_folder() -> RunWriter:
            settings, software = config.model_dump(mode="json"), versions(ranks.library)
            fresh = Checkpoint(settings, describe_data(data), software, ranks.size, 0.0, None)
            return RunWriter(folder, fresh, display, began, resume=resume)

        writer = on_root(ranks, check_folder, *_EXPECTED)
        if ranks.broadcast(writer is not None and writer.start is not None):
            _check_every_node(ranks, data, config, loaded)
            processes = ranks.gather(f"{socket.gethostname()}:{os.getpid()}")
            _keep(ranks, writer, lambda writer: writer.take_folder(exits, processes))
            if not _search(ranks, writer, data, config, began, max_time):
                return None
        return ranks.broadcast(on_root(ranks, lambda: read_json(folder / RESULT), *_EXPECTED))


def start_pipeline(ranks: World, data: TDIData, config: Config, checkpoint: Checkpoint | None) -> Pipeline:
    """Rank 0 compiles first, then one rank of each other node, so that the rest find the kernels cached."""
    for turn in (ranks.rank == 0, ranks.node_rank == 0 and ranks.rank > 0):
        if turn:
            warm_up(config.waveform.model)
        ranks.barrier()
    return Pipeline(data, config, ranks, checkpoint.snapshot if checkpoint else None)


def _search(
    ranks: World,
    writer: RunWriter | None,
    data: TDIData,
    config: Config,
    began: float,
    max_time: float | None,
) -> bool:
    """Whether the search came to its end."""
    pipeline = start_pipeline(ranks, data, config, writer.start if writer else None)
    if writer:
        writer.show_warnings(pipeline)
    started, before = time.monotonic(), dataclasses.replace(ranks.traffic)
    while not pipeline.finished:
        pipeline.advance()
        if writer:
            writer.after_round(pipeline, config.checkpoint.interval)
        late = max_time is not None and time.monotonic() - began >= max_time
        cause = signals.received() or ("--max-time" if late else None)
        if not pipeline.finished and ranks.on_any_rank(cause is not None):
            first = next(filter(None, ranks.gather(cause) or []), "")
            _keep(ranks, writer, lambda writer, first=first: writer.suspend(pipeline, first))
            return False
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


def _shared_config(ranks: World, given: Config | Path | str | Sequence[Path | str]) -> Config:
    if isinstance(given, Config):
        return given
    names = given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(name, str | Path) for name in names):
        raise InputError(
            f"config must be a preset's name, a file, or what load_config returns, not {type(given).__name__}"
        )
    return ranks.broadcast(on_root(ranks, lambda: load_config(given), InputError))


def shared_data(ranks: World, given: TDIData | Path | str, config: Config) -> TDIData:
    """Rank 0 alone reads, and each node holds the samples once."""

    def read() -> TDIData:
        if not isinstance(given, TDIData | str | os.PathLike):
            raise InputError(f"data must be a file, or made by data_from_arrays, not {type(given).__name__}")
        try:
            data = given if isinstance(given, TDIData) else read_data(given, config.data)
        except MemoryError as error:
            raise InputError(f"{given} does not fit in memory ({error}); cut or decimate it") from error
        if ranks.size > 1:
            check_memory(data.channels.nbytes, 0, 0, ranks.node_size)
        return data

    data = on_root(ranks, read, InputError)
    rest, gaps = ranks.broadcast(
        data
        and (
            {key: value for key, value in vars(data).items() if key not in ("channels", "valid")},
            data.valid is not None,
        )
    )
    channels = ranks.share(data.channels if data else None)
    return TDIData(
        channels=channels, valid=ranks.share(data.valid if data else None) if gaps else None, **rest
    )


def _check_every_node(ranks: World, data: TDIData, config: Config, loaded: int) -> None:
    refusal = None
    try:
        if ranks.node_rank == 0:
            shared, private = memory_needed(data, config)
            check_memory(shared, private, loaded, ranks.node_size)
    except InputError as error:
        refusal = error
    if refusal := ranks.broadcast(next(filter(None, ranks.gather(refusal) or []), None)):
        raise refusal
