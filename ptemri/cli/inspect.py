"""ptemri inspect: say what was read from a data file, and what was assumed."""

from pathlib import Path
from typing import Annotated

import typer


def inspect(data: Annotated[Path, typer.Argument(help="A data file of any known format.")]) -> None:
    """Show a data file's format, instrument, span, gaps and noise."""
    from ptemri.store.readers import read_data

    typer.echo("\n".join(read_data(data).notes))
