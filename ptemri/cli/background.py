"""ptemri background: how often noise like a run's would give its sources."""

from typing import Annotated

import typer

from ptemri.cli.ranks import Ranks, join_ranks
from ptemri.cli.running import Data
from ptemri.cli.status import Folder, findings
from ptemri.ensemble import signals
from ptemri.errors import printable
from ptemri.run.exit_status import report_failure


def background(
    folder: Folder,
    data: Data,
    count: Annotated[int, typer.Option(help="Searches of noise, with those that DIR holds already.")] = 30,
    overrides: Annotated[
        list[str] | None, typer.Option("--set", metavar="data.KEY=VALUE", help="Change how the file is read.")
    ] = None,
    ranks_per_search: Annotated[
        int | None, typer.Option(min=1, help="By default the run's ranks, if they divide these; else 1.")
    ] = None,
    ranks: Ranks = None,
) -> None:
    """Measure a finished search's false-alarm probabilities, in noise with its spectrum and gaps."""
    world = join_ranks(ranks)
    from ptemri.ensemble.failure import all_or_none

    with signals.listening(), all_or_none(world, report_failure):
        from ptemri.run.status import read_status
        from ptemri.studies.background import run_background

        def tell(line: str) -> None:
            print(printable(line), flush=True)

        if summary := run_background(world, folder, data, count, overrides or [], ranks_per_search, tell):
            print(f"1% of such searches would pass an SNR of {summary['threshold']:.1f}")
            print(findings(read_status(folder)))
            print(f"`ptemri report {printable(folder)}` brings the report up to date")
