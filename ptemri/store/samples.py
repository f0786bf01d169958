"""A finished run's posterior samples: as arrays, for ArviZ, and as CSV."""

import csv
import importlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.errors import InputError
from ptemri.store.data_file import whole_file
from ptemri.store.run_file import Run, read_run


class Samples(NamedTuple):
    """One source's posterior. Arrays are [chain, draw]; periodic angles are unwrapped about the best fit."""

    parameters: dict[str, Floats]
    log_likelihood: Floats  # against noise alone

    def to_arviz(self) -> Any:
        """The groups `posterior` and `sample_stats`. Needs the package arviz."""
        arviz = importlib.import_module("arviz")  # optional; from_dict changed at version 1
        groups = {"posterior": self.parameters, "sample_stats": {"log_likelihood_ratio": self.log_likelihood}}
        return arviz.from_dict(**groups) if arviz.__version__.startswith("0.") else arviz.from_dict(groups)


def load_samples(folder: Path | str, source: int = 0) -> Samples:
    """The posterior of a run's source, by its index in result.json: 0 is the loudest."""
    run = read_run(folder)
    drawn = _drawn(run, folder)
    if not 0 <= source < len(run.sources):
        raise InputError(f"source = {source}: the run in {folder} has sources 0 to {len(run.sources) - 1}")
    if source not in drawn:
        raise InputError(
            f"source = {source} of the run in {folder} lies outside the prior: it has no posterior"
        )
    return drawn[source]


def export_samples(folder: Path | str, path: Path, *, overwrite: bool = False) -> int:
    """Write every source's samples as CSV, with all their digits, and return their number."""
    drawn = _drawn(read_run(folder), folder)
    names = next(iter(drawn.values())).parameters
    with whole_file(path, overwrite=overwrite) as partial, partial.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["source", "chain", "draw", *names, "log_likelihood"])
        for source, samples in drawn.items():
            table = np.stack([*samples.parameters.values(), samples.log_likelihood], axis=-1)
            writer.writerows(
                [source, *place, *table[place].tolist()] for place in np.ndindex(table.shape[:2])
            )
    return sum(samples.log_likelihood.size for samples in drawn.values())


def _drawn(run: Run, folder: Path | str) -> dict[int, Samples]:
    """The posteriors by source. A run with none is refused."""
    drawn = {
        index: Samples(
            dict(zip(posterior["names"], np.moveaxis(posterior["samples"], -1, 0), strict=True)),
            posterior["log_likelihood"],
        )
        for index, source in enumerate(run.record["sources"])
        if (posterior := source["posterior"])
    }
    if drawn:
        return drawn
    if not run.sources:
        cause = "it found no source"
    elif not run.config["posterior"]["enabled"]:
        cause = "its posterior stage was switched off"
    else:
        cause = "what it found lies outside the prior"
    raise InputError(f"the run in {folder} has no samples: {cause}")
