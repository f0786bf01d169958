"""ptemri residual: the data less a run's sources."""

from pathlib import Path
from typing import Annotated

import typer

from ptemri.cli.running import Data, Overrides
from ptemri.cli.status import Folder


def residual(
    folder: Folder,
    data: Data,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The HDF5 file to write.")],
    overrides: Overrides = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
) -> None:
    """Subtract a finished run's best fits from a data file, which is read as the run's was."""
    from ptemri.run.residual import residual_of
    from ptemri.store.data_file import write_data
    from ptemri.store.outputs import check_outputs

    check_outputs(out, inputs=[data], overwrite=overwrite)
    left = residual_of(folder, data, overrides or [])
    check_outputs(out, inputs=[left.config.data.orbits], overwrite=overwrite)
    write_data(out, left.data, overwrite=overwrite)
    print(*left.notes, f"wrote {out}", sep="\n")
