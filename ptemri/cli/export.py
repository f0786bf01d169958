"""ptemri export: a run's posterior samples as a table."""

from pathlib import Path
from typing import Annotated

import typer

from ptemri.cli.status import Folder
from ptemri.errors import InputError


def export(
    folder: Folder,
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="The file to write.")],
    reference_time: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="When the parameters hold, on the data file's clock. Implies --extended."
        ),
    ] = None,
    extended: Annotated[
        bool,
        typer.Option("--extended", help="Add the plunge, the log prior, the mode and the reference time."),
    ] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a finished run's posterior samples as CSV."""
    if out.suffix.lower() != ".csv":
        raise InputError(f"--out {out} must end in .csv, the only format that export writes")
    from ptemri.store.samples import export_samples

    extended |= reference_time is not None
    count, time = export_samples(
        folder, out, overwrite=overwrite, reference_time=reference_time, extended=extended
    )
    print(f"wrote {count} samples to {out}")
    print(f"their parameters hold at {time:.12g} s on the data file's clock")
