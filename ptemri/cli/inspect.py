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
    from ptemri.lisa.summary import summarise
    from ptemri.store.readers import data_settings, read_data
    from ptemri.store.text import parse_number

    values: dict[str, object] = {"instrument": instrument}
    for change in changes or ():
        key, equals, value = change.partition("=")
        if not equals:
            raise InputError(f"--set {change} is not of the form data.KEY=VALUE")
        number = parse_number(value)
        values[key.strip().lower().removeprefix("data.")] = value.strip(" \"'") if number is None else number
    settings = data_settings(values)
    for label, text in summarise(read_data(data, settings)):
        typer.echo(f"{label:<11} {text}")
