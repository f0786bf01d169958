"""ptemri export: a run's posterior samples as a table."""

from pathlib import Path
from typing import Annotated

import typer

from ptemri.cli.status import Folder
from ptemri.errors import InputError


def export(
    folder: Folder,
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="The file to write.")],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a finished run's posterior samples as CSV."""
    if out.suffix.lower() != ".csv":
        raise InputError(f"--out {out} must end in .csv, the only format that export writes")
    from ptemri.store.samples import export_samples

    print(f"wrote {export_samples(folder, out, overwrite=overwrite)} samples to {out}")
