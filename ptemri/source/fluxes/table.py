"""A table of some fluxes, and how well it stands for their class."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ptemri.arrays import Floats
from ptemri.errors import InputError
from ptemri.source.fluxes.choice import Fluxes

# On the mean relative error. 1e-5 moves the phase of a long inspiral by about a radian.
_DOUBTFUL, _USELESS = 1e-5, 1e-3
_MOST_MISSING = 0.2


@dataclass(frozen=True, eq=False)
class FluxTable:
    """All that a model needs to use some fluxes without their class. A run folder keeps it."""

    region: tuple[float, ...]  # what it covers, in the model's own terms
    series: Floats  # the model's own too
    error: float = np.nan  # relative, against the class at random points: the mean
    largest_error: float = np.nan
    missing: float = 0.0  # the share of those points at which the class gives no rates

    @cached_property
    def sha256(self) -> str:
        """A hash of the region and the series."""
        return hashlib.sha256(np.append(self.region, self.series).astype("<f8").tobytes()).hexdigest()


def checked(fluxes: Fluxes, table: FluxTable, errors: Floats, places: list[str]) -> Fluxes:
    """The fluxes with their table, unless it cannot stand for them.

    `errors` are relative ones at random points, which `places` describe: NaN where the class gives no rates.
    """
    absent = np.isnan(errors)
    if absent.mean() > _MOST_MISSING:
        raise InputError(
            f"the class {fluxes.name} gives no rates of an inspiral at {absent.mean():.0%} of the points "
            f"that were tried on these orbits, such as {places[absent.argmax()]}; keep to where it holds"
        )
    error, worst = float(np.nanmean(errors)), int(np.nanargmax(errors))
    if not error <= _USELESS:
        raise InputError(
            f"a smooth table cannot stand for the rates of {fluxes.name}: its relative error is {error:.1e}, "
            f"and reaches {errors[worst]:.1e} at {places[worst]}. They may jump, resonate or diverge near "
            "there; smooth them, or keep the prior away"
        )
    table = replace(table, error=error, largest_error=float(errors[worst]), missing=float(absent.mean()))
    return replace(fluxes, table=table)


def flux_record(fluxes: Fluxes) -> dict[str, Any]:
    """What a result says of its fluxes."""
    record: dict[str, Any] = {"name": fluxes.name, "arguments": list(fluxes.arguments)}
    if (table := fluxes.table) is None:
        return record
    return record | {key: getattr(table, key) for key in ("sha256", "error", "largest_error", "missing")}


def stored_fluxes(record: dict[str, Any] | None, arrays: dict[str, Any] | None) -> Fluxes:
    """From `flux_record` and `table_arrays`, as a run folder has them. They are not importable."""
    if record and arrays:
        errors = (record[key] for key in ("error", "largest_error", "missing"))
        table = FluxTable(tuple(map(float, arrays["region"])), np.asarray(arrays["series"], float), *errors)
        if table.sha256 == record["sha256"]:
            return Fluxes(record["name"], record["arguments"], importable=False, table=table)
    raise InputError(
        "the run's table of fluxes is missing from run.h5, or is not the one that result.json names"
    )


def table_arrays(table: FluxTable) -> dict[str, Floats]:
    """What a run folder keeps of a table, beside its record."""
    return {"region": np.array(table.region, float), "series": table.series}


def doubts_about(fluxes: Fluxes) -> list[str]:
    """What the user should know of a table that passed its check."""
    if (table := fluxes.table) is None:
        return []
    doubts = {
        f"the table of {fluxes.name} has a relative error of {table.error:.1e}, which can move the phase by "
        "radians and bias a posterior": table.error > _DOUBTFUL,
        f"{fluxes.name} gives no rates at {table.missing:.1%} of the points that were tried on these orbits; "
        "there its table continues the rest smoothly": table.missing > 0,
    }
    return [words for words, holds in doubts.items() if holds]
