"""ptemri bench: time the likelihoods on one core."""

import json
from collections.abc import Iterable
from typing import Annotated, Any

import typer

from ptemri.errors import InputError
from ptemri.source.registry import DEFAULT, MODELS


def bench(
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")] = False,
    models: Annotated[
        list[str] | None,
        typer.Option(
            "--model", metavar="NAME", help="kludge (the default), kerr, generic or aak. May be repeated."
        ),
    ] = None,
    no_searches: Annotated[
        bool, typer.Option("--no-searches", help="Leave out the whole searches, which take longest.")
    ] = False,
) -> None:
    """Time the likelihoods on simulated data, beside their accuracy and any rivals that are installed."""
    models = models or [DEFAULT]
    if unknown := [name for name in models if name not in MODELS]:
        raise InputError(f"--model {unknown[0]} must be one of {', '.join(MODELS)}")
    from ptemri.studies.speed.cases import CASES, measure_case
    from ptemri.studies.speed.growth import PRIORS, growth_with_length

    cases = [name for name, case in CASES.items() if case.model in models]
    figures: dict[str, Any] = {}
    for case in cases:
        for name, value in measure_case(CASES[case], searches=not no_searches).items():
            figures.setdefault(name, {})[case] = value
    growths = {
        f"{model}_" * (model != DEFAULT) + "growth_with_length": growth_with_length(model)
        for model in PRIORS
        if model in models
    }
    if as_json:
        print(json.dumps(figures | growths, indent=2))
        return
    print(f"{'':44}" + "".join(f"{case:>12}" for case in cases))
    for name, values in figures.items():
        _print_row(name, map(values.get, cases))
    for title, rows in growths.items():
        print(f"\n{title}")
        for name in rows[0]:
            _print_row(name, (row[name] for row in rows))


def _print_row(name: str, values: Iterable[float | None]) -> None:
    print(f"{name:44}" + "".join(f"{'':12}" if value is None else f"{value:12.4g}" for value in values))
