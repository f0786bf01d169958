"""ptemri bench: time the likelihoods on one core."""

import json
from typing import Annotated, Any

import typer


def bench(
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")] = False,
) -> None:
    """Time the likelihoods on simulated data, beside their accuracy and any rivals that are installed."""
    from ptemri.studies.rivals import measure_rivals
    from ptemri.studies.speed import CASES, growth_with_length, measure_case

    figures: dict[str, Any] = {}
    for case, (source, _, _) in CASES.items():
        own, pipeline = measure_case(case)
        for name, value in (own | measure_rivals(pipeline, source)).items():
            figures.setdefault(name, {})[case] = value
    growth = growth_with_length()
    if as_json:
        print(json.dumps(figures | {"growth_with_length": growth}, indent=2))
        return
    print(f"{'':44}" + "".join(f"{case:>12}" for case in CASES))
    for name, values in figures.items():
        print(f"{name:44}" + "".join(f"{value:12.4g}" for value in values.values()))
    print()
    for name in growth[0]:
        print(f"{name:44}" + "".join(f"{row[name]:12.4g}" for row in growth))
