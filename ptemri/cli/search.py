"""ptemri search: find the EMRIs in a data file."""

import contextlib
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ptemri.cli.ranks import Ranks, join_ranks
from ptemri.cli.status import found_sources, print_warnings
from ptemri.errors import InputError
from ptemri.run.display import LiveDisplay, LogDisplay, on_terminal
from ptemri.run.exit_status import RESUMABLE, report_failure
from ptemri.store.run_folder import REPORT

if TYPE_CHECKING:
    from ptemri.config.schema import Config
    from ptemri.ensemble.world import World


def search(
    data: Annotated[Path, typer.Argument(help="A data file of any known format.")],
    config: Annotated[
        list[str],
        typer.Option(
            metavar="NAME_OR_FILE", help="A preset or a TOML file. Repeat it to lay one over another."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for checkpoints and results.")],
    seed: Annotated[int | None, typer.Option(help="Replaces the configuration's seed.")] = None,
    overrides: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Change one setting. May be repeated."),
    ] = None,
    no_posterior: Annotated[bool, typer.Option("--no-posterior", help="Stop at the best fit.")] = False,
    truth: Annotated[Path | None, typer.Option(help="True sources, for the report alone.")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the last checkpoint, if any.")] = False,
    max_time: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Then checkpoint, and exit with status 75.")
    ] = None,
    ranks: Ranks = None,
) -> None:
    """Search a data file for EMRIs."""
    if max_time is not None and not 0 <= max_time < math.inf:
        raise InputError(f"--max-time {max_time:g} must be a number of seconds, 0 or more")
    world = join_ranks(ranks)
    from ptemri.ensemble.failure import all_or_none, on_root

    changes = [*(overrides or []), *([] if seed is None else [f"seed={seed}"])]
    changes += ["posterior.enabled=false"] if no_posterior else []
    with all_or_none(world, report_failure):
        from ptemri.config.schema import load_config

        settings = world.broadcast(on_root(world, lambda: load_config(config, changes), InputError))
        finished = search_and_report(world, data, settings, out, truth, resume=resume, max_time=max_time)
    raise typer.Exit(0 if finished else RESUMABLE)


def search_and_report(
    world: "World",
    data: Path,
    config: "Config",
    out: Path,
    truth: Path | None,
    *,
    resume: bool = False,
    max_time: float | None = None,
) -> bool:
    """Whether the search came to its end."""
    from ptemri.ensemble.failure import on_root
    from ptemri.run.driver import run_search
    from ptemri.store.sources import read_sources

    on_root(
        world, lambda: truth and read_sources(truth), InputError
    )  # a bad file is refused before the search
    with contextlib.closing(LiveDisplay() if world.rank == 0 and on_terminal() else LogDisplay()) as display:
        result = run_search(data, config, out, resume=resume, max_time=max_time, display=display)
    if result is None:
        return False

    def conclude() -> None:
        print(found_sources(result["sources"]))
        print_warnings(result)  # again, since the first time has scrolled away or gone to a log
        print(f"results are in {out}", flush=True)
        if not (out / REPORT).exists():
            from ptemri.report.page import write_report
            from ptemri.store.run_file import read_truths

            write_report(out, read_truths(truth, out) if truth else None)

    on_root(world, conclude, InputError)
    return True
