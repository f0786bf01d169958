"""ptemri inspect: say what was read from a data file, and what was assumed."""

from pathlib import Path
from typing import Annotated

import typer

from ptemri.errors import InputError


def inspect(
    data: Annotated[Path, typer.Argument(help="A data file of any known format.")],
    instrument: Annotated[str | None, typer.Option(help="mldc, ldc or ldc-tdi2: data.instrument.")] = None,
    changes: Annotated[
        list[str] | None, typer.Option("--set", metavar="data.KEY=VALUE", help="Any other [data] setting.")
    ] = None,
) -> None:
    """Show a data file's format, instrument, span, gaps and noise."""
    from ptemri.config.presets import overridden
    from ptemri.lisa.summary import summarise
    from ptemri.store.readers import data_settings, read_data

    table = overridden({}, changes or ())
    section = table.pop("data") if isinstance(table.get("data"), dict) else {}
    settings = data_settings({"instrument": instrument} | table | section)
    for label, text in summarise(read_data(data, settings)):
        if label == "refused":
            raise InputError(f"{data}: {text}")
        typer.echo(f"{label:<11} {text}")
