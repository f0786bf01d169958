"""A finished run's posterior samples."""

import importlib
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.errors import InputError
from ptemri.store.run_file import Run, read_run
from ptemri.units import in_unit

_ROUNDING = 1e-13  # the relative spread of a parameter that the prior or the model fixes


@dataclass(frozen=True, eq=False)
class Samples:
    """One source's posterior, in arrays of [chain, draw]. Periodic angles are unwrapped about their mode.

    Attributes:
        parameters: By name, in the order of the source's arguments.
        log_likelihood: Against noise alone.
        reference_time: The time (s) on the data file's clock at which the parameters hold.
        plunge_time, plunge_eccentricity: Where each sample's orbit ends; the time is in s after that one.
        log_prior: Up to a constant, in the parameters with those two in place of the initial orbit.
        mode: Which of the posterior's modes each sample is of.
    """

    parameters: dict[str, Floats]
    log_likelihood: Floats
    reference_time: float
    plunge_time: Floats
    plunge_eccentricity: Floats
    log_prior: Floats
    mode: Integers

    def to_arviz(self) -> Any:
        """The groups `posterior`, `sample_stats` and, for fixed parameters, `constant_data`. Needs arviz."""
        arviz = importlib.import_module("arviz")  # optional; from_dict changed at version 1
        groups: dict[str, Any] = {"sample_stats": {"log_likelihood_ratio": self.log_likelihood}}
        for name, values in self.parameters.items():
            fixed = np.ptp(values) <= _ROUNDING * np.abs(values).max()
            group = groups.setdefault("constant_data" if fixed else "posterior", {})
            group[name] = values.flat[0] if fixed else values
        return arviz.from_dict(**groups) if arviz.__version__.startswith("0.") else arviz.from_dict(groups)


def load_samples(folder: Path | str, source: int = 0, reference_time: float | None = None) -> Samples:
    """The posterior of one of a finished run's sources.

    Args:
        folder: The run's folder.
        source: The source's index in result.json; 0 is the loudest.
        reference_time: The time (s) on the data file's clock at which the parameters are to hold. By default
            it is the run's `time_origin`.

    Returns:
        Arrays of [chain, draw]: `parameters` by name, `log_likelihood`, `log_prior`, `plunge_time` (s),
        `plunge_eccentricity` and `mode`. `to_arviz()` converts them.

    Example:
        >>> samples = ptemri.load_samples(folder)
        >>> samples.parameters["mass"].shape == samples.log_prior.shape
        True
    """
    run = read_run(folder)
    drawn = with_posterior(run, folder)
    if source not in range(len(run.sources)):
        raise InputError(f"source = {source!r}: the run in {folder} has sources 0 to {len(run.sources) - 1}")
    if source not in drawn:
        raise InputError(
            f"source = {source} of the run in {folder} lies outside the prior: it has no posterior"
        )
    return samples_of(run, source, reference_time)


def samples_of(run: Run, index: int, reference_time: float | None) -> Samples:
    """As `load_samples`, for a source of a run that has been read."""
    from ptemri.source.prior import Prior  # loads numba

    model, stored = run.model, run.record["sources"][index]["posterior"]
    time = run.time_origin if reference_time is None else in_unit(reference_time, "s", "reference_time")
    rows = stored["samples"]
    if not math.isfinite(time):
        raise InputError(f"the reference time {time} is not a finite number")
    if "plunge_time" in stored:
        plunge, eccentricity = stored["plunge_time"], stored["plunge_eccentricity"]
    else:  # before release 0.4.0; too slow to make whenever a run is read
        ends = [model.orbit_of(model.source_type(*row))[2:] for row in np.concatenate(rows)]
        plunge, eccentricity = np.reshape(np.transpose(ends), (2, *rows.shape[:2]))
    if time != run.time_origin:
        rows, plunge = _advanced(run, index, time), plunge + (run.time_origin - time)
    values = dict(zip(stored["names"], np.moveaxis(rows, -1, 0), strict=True))
    prior = Prior(**run.config["prior"], model=model).log_density(values)
    return Samples(values, stored["log_likelihood"], float(time), plunge, eccentricity, prior, stored["mode"])


def _advanced(run: Run, index: int, time: float) -> Floats:
    """A source's samples as they are at another time on the data file's clock."""
    model, stored = run.model, run.record["sources"][index]["posterior"]
    rows = stored["samples"].copy()
    for number, mode in enumerate(run.result["sources"][index]["posterior"]["modes"]):
        own = stored["mode"] == number
        *sources, centre = (
            model.source(*row).counted_from(run.time_origin).counted_from(time)
            for row in (*rows[own], mode["parameters"].values())
        )
        if sources:
            rows[own] = model.unwrapped(sources, centre)
    return rows


def with_posterior(run: Run, folder: Path | str) -> list[int]:
    """The sources that have a posterior. A run with none is refused."""
    if drawn := [index for index, source in enumerate(run.record["sources"]) if source["posterior"]]:
        return drawn
    if not run.sources:
        cause = "it found no source"
    elif not run.config["posterior"]["enabled"]:
        cause = "its posterior stage was switched off"
    else:
        cause = "what it found lies outside the prior"
    raise InputError(f"the run in {folder} has no samples: {cause}")
