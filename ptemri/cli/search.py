"""ptemri search: find the EMRIs in a data file."""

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


def search(
    data: Data,
    config: Annotated[
        list[str],
        typer.Option(
            metavar="NAME_OR_FILE", help="A preset or a TOML file. Repeat it to lay one over another."
        ),
    ],
    out: Out,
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
    """Search a data file for EMRIs."""
    world, changes = join_ranks(ranks), changes_of(overrides, seed, no_posterior=no_posterior)
    from ptemri.ensemble.failure import all_or_none, on_root

    with all_or_none(world, report_failure):
        from ptemri.config.schema import load_config
        from ptemri.run.driver import run_search

        settings = world.broadcast(
            on_root(world, lambda: load_config(config, changes, allow_import=allow_import or ()), InputError)
        )
        finished = run_and_report(
            world,
            lambda display: run_search(
                data, settings, out, resume=resume, max_time=max_time, display=display
            ),
            out,
            truth,
            report=not no_report,
            allow_import=[*(allow_import or []), settings.waveform.fluxes],
        )
    raise typer.Exit(0 if finished else RESUMABLE)
