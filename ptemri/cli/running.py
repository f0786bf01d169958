"""What the commands that make a run folder share: their options, and the way from a run to its report."""

import contextlib
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ptemri.cli.status import findings, print_warnings
from ptemri.errors import InputError, printable
from ptemri.run.display import Display, LiveDisplay, LogDisplay, on_terminal
from ptemri.store.run_folder import REPORT

if TYPE_CHECKING:
    from ptemri.ensemble.world import World

_DRAWING_RANKS = 4  # share the report's plots; each loads matplotlib

Data = Annotated[Path, typer.Argument(help="A data file of any known format.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for checkpoints and results.")]
Seed = Annotated[int | None, typer.Option(help="Replaces the configuration's seed.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Change one setting. May be repeated."),
]
NoPosterior = Annotated[bool, typer.Option("--no-posterior", help="Stop at the best fit.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Leave report.html to `ptemri report`.")]
Truth = Annotated[Path | None, typer.Option(help="True sources, for the report alone.")]
Resume = Annotated[bool, typer.Option("--resume", help="Go on from the last checkpoint, if any.")]


def _seconds(max_time: float | None) -> float | None:
    if max_time is not None and not 0 <= max_time < math.inf:
        raise InputError(f"--max-time {max_time:g} must be a number of seconds, 0 or more")
    return max_time


MaxTime = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS", callback=_seconds, help="After so long, checkpoint and exit with status 75."
    ),
]


def changes_of(overrides: list[str] | None, seed: int | None, *, no_posterior: bool) -> list[str]:
    """The settings that the options change, in the order in which they win."""
    changes = [*(overrides or []), *([] if seed is None else [f"seed={seed}"])]
    return changes + ["posterior.enabled=false"] * no_posterior


def _check_truth(path: Path | None, allow_import: Sequence[str]) -> None:
    from ptemri.source.registry import model_of
    from ptemri.store.sources import read_sources

    for source in read_sources(path, allow_import=allow_import) if path else ():
        model_of(source)  # refuses fluxes that may not be imported, or cannot be tabulated


def run_and_report(
    world: "World",
    run: Callable[[Display], dict[str, Any] | None],
    out: Path,
    truth: Path | None,
    *,
    report: bool = True,
    allow_import: Sequence[str] = (),
) -> bool:
    """Whether the run came to its end."""
    from ptemri.ensemble.failure import on_root

    on_root(
        world, lambda: _check_truth(truth, allow_import), InputError
    )  # a bad file is refused before the run
    with contextlib.closing(LiveDisplay() if world.rank == 0 and on_terminal() else LogDisplay()) as display:
        result = run(display)
    if result is None:
        return False

    if world.rank == 0:
        print(findings(result))
        print_warnings(result)  # again, since the first time has scrolled away or gone to a log
        print(f"results are in {printable(out)}", flush=True)
    if world.broadcast(report and not (out / REPORT).exists()):
        _draw_report(world, out, truth, allow_import)
    return True


def _draw_report(world: "World", out: Path, truth: Path | None, allow_import: Sequence[str]) -> None:
    from ptemri.ensemble.failure import on_root
    from ptemri.store.run_file import read_truths

    truths = on_root(world, lambda: read_truths(truth, out, allow_import) if truth else None, InputError)
    group = world.split(min(world.size, _DRAWING_RANKS))
    if world.rank < _DRAWING_RANKS:
        from ptemri.report.page import write_page

        write_page(group, out, truths)
    world.barrier()
