"""ptemri fit: measure sources that are known."""

from pathlib import Path
from typing import Annotated

import typer

from ptemri.cli.ranks import Ranks, join_ranks
from ptemri.cli.running import (
    Data,
    MaxTime,
    NoPosterior,
    NoReport,
    Out,
    Overrides,
    Resume,
    Seed,
    Truth,
    changes_of,
    run_and_report,
)
from ptemri.cli.status import AllowImport
from ptemri.errors import InputError
from ptemri.run.exit_status import RESUMABLE, report_failure


def fit(
    data: Data,
    start: Annotated[
        Path, typer.Option(metavar="SOURCES", help="A file of sources, or a finished run's folder.")
    ],
    out: Out,
    config: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME_OR_FILE", help="As for search. By default the prior is wide around the start."
        ),
    ] = None,
    seed: Seed = None,
    overrides: Overrides = None,
    no_posterior: NoPosterior = False,
    no_report: NoReport = False,
    truth: Truth = None,
    resume: Resume = False,
    max_time: MaxTime = None,
    ranks: Ranks = None,
    allow_import: AllowImport = None,
) -> None:
    """Fit known sources, and draw their posteriors, with no search."""
    world, changes = join_ranks(ranks), changes_of(overrides, seed, no_posterior=no_posterior)
    from ptemri.ensemble.failure import all_or_none, on_root

    with all_or_none(world, report_failure):
        from ptemri.run.fit import run_fit, stated_fluxes

        stated = on_root(world, lambda: stated_fluxes(config or (), changes, allow_import or ()), InputError)
        allowed = [*(allow_import or []), *(stated or [])]
        finished = run_and_report(
            world,
            lambda display: run_fit(
                data,
                start,
                out,
                config or (),
                changes,
                resume=resume,
                max_time=max_time,
                display=display,
                allow_import=allowed,
            ),
            out,
            truth,
            report=not no_report,
            allow_import=allowed,
        )
    raise typer.Exit(0 if finished else RESUMABLE)
