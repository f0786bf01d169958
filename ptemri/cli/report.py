"""ptemri report: draw a run's HTML page again."""

from pathlib import Path
from typing import Annotated

import typer

from ptemri.cli.status import AllowImport, Folder
from ptemri.errors import printable
from ptemri.store.run_folder import REPORT


def report(
    folder: Folder,
    truth: Annotated[Path | None, typer.Option(help="True sources, to mark in the plots.")] = None,
    allow_import: AllowImport = None,
) -> None:
    """Write a finished run's report.html again."""
    from ptemri.store.run_file import read_run, read_truths

    read_run(folder, with_record=False)  # refuses a run without a result, before the plotting loads
    from ptemri.report.page import write_report

    write_report(folder, read_truths(truth, folder, allow_import or ()) if truth else None)
    print(f"wrote {printable(folder / REPORT)}")
