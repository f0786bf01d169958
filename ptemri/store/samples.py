"""A finished run's posterior samples: as arrays, for ArviZ, and as CSV."""

import csv
import importlib
import math
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.errors import InputError
from ptemri.source.registry import model_named
from ptemri.store.outputs import whole_file
from ptemri.store.run_file import Run, read_run

_MORE_COLUMNS = ("plunge_time", "plunge_eccentricity", "log_prior", "mode")


class _Pair(NamedTuple):
    parameters: dict[str, Floats]
    log_likelihood: Floats


class Samples(_Pair):
    """One source's posterior, in arrays of [chain, draw]. Periodic angles are unwrapped about their mode.

    Attributes:
        parameters: By name, in the order of the source's arguments.
        log_likelihood: Against noise alone.
        reference_time: The time (s) on the data file's clock at which the parameters hold.
        plunge_time, plunge_eccentricity: Where each sample's orbit ends; the time is in s after that one.
        log_prior: Up to a constant, in the parameters with those two in place of the initial orbit.
        mode: Which of the posterior's modes each sample is of.
    """

    reference_time: float
    _run: Run
    _stored: dict[str, Any]

    @cached_property
    def _plunge(self) -> tuple[Floats, Floats]:
        if "plunge_time" in self._stored:
            return self._stored["plunge_time"], self._stored["plunge_eccentricity"]
        model, rows = (
            model_named(self._run.model_name),
            self._stored["samples"],
        )  # earlier releases stored neither
        ends = [model.orbit_of(model.source_type(*row))[2:] for row in np.concatenate(rows)]
        time, eccentricity = np.reshape(np.transpose(ends), (2, *rows.shape[:2]))
        return time, eccentricity

    @property
    def plunge_time(self) -> Floats:
        return self._plunge[0] + (self._run.time_origin - self.reference_time)

    @property
    def plunge_eccentricity(self) -> Floats:
        return self._plunge[1]

    @property
    def log_prior(self) -> Floats:
        from ptemri.source.prior import Prior  # loads numba

        return Prior(**self._run.config["prior"], model=model_named(self._run.model_name)).log_density(
            self.parameters
        )

    @property
    def mode(self) -> Integers:
        return self._stored.get("mode", np.zeros(self.log_likelihood.shape, np.int8))

    def to_arviz(self) -> Any:
        """The groups `posterior` and `sample_stats`. Needs the package arviz."""
        arviz = importlib.import_module("arviz")  # optional; from_dict changed at version 1
        groups = {"posterior": self.parameters, "sample_stats": {"log_likelihood_ratio": self.log_likelihood}}
        return arviz.from_dict(**groups) if arviz.__version__.startswith("0.") else arviz.from_dict(groups)


def _advanced(run: Run, index: int, time: float) -> Floats:
    """A source's samples as they are so many seconds later."""
    model, stored, entry = (
        run.model,
        run.record["sources"][index]["posterior"],
        run.result["sources"][index],
    )
    rows, modes = stored["samples"].copy(), entry["posterior"].get("modes", [entry])
    try:
        for number, mode in enumerate(modes):
            own = stored.get("mode", np.zeros(rows.shape[:2])) == number
            if sources := [model.advanced(model.source_type(*row), time) for row in rows[own]]:
                rows[own] = model.unwrapped(
                    sources, model.advanced(model.source_type(**mode["parameters"]), time)
                )
        return rows
    except InputError as error:
        raise InputError(
            f"source {index} cannot be given at the reference time, which is taken as t = 0: {error}"
        ) from error


def _samples(run: Run, index: int, reference_time: float | None) -> Samples:
    stored, time = (
        run.record["sources"][index]["posterior"],
        run.time_origin if reference_time is None else reference_time,
    )
    if not math.isfinite(time):
        raise InputError(f"the reference time {time} is not a finite number")
    rows = stored["samples"] if time == run.time_origin else _advanced(run, index, time - run.time_origin)
    samples = Samples(
        dict(zip(stored["names"], np.moveaxis(rows, -1, 0), strict=True)), stored["log_likelihood"]
    )
    samples.reference_time, samples._run, samples._stored = float(time), run._replace(record={}), stored
    return samples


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
    drawn = _drawn(run, folder)
    if not 0 <= source < len(run.sources):
        raise InputError(f"source = {source}: the run in {folder} has sources 0 to {len(run.sources) - 1}")
    if source not in drawn:
        raise InputError(
            f"source = {source} of the run in {folder} lies outside the prior: it has no posterior"
        )
    return _samples(run, source, reference_time)


def export_samples(
    folder: Path | str,
    path: Path,
    *,
    overwrite: bool = False,
    reference_time: float | None = None,
    extended: bool = False,
) -> tuple[int, float]:
    """Write every source's samples as CSV, with all their digits. Gives their number and reference time."""
    run, more = read_run(folder), _MORE_COLUMNS if extended else ()
    drawn = {index: _samples(run, index, reference_time) for index in _drawn(run, folder)}
    first = next(iter(drawn.values()))
    with whole_file(path, overwrite=overwrite) as partial, partial.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(
            [
                "source",
                "chain",
                "draw",
                *first.parameters,
                "log_likelihood",
                *more,
                *["reference_time"] * extended,
            ]
        )
        for source, samples in drawn.items():
            arrays = [
                *samples.parameters.values(),
                samples.log_likelihood,
                *(getattr(samples, name) for name in more),
            ]
            columns = [*np.indices(samples.log_likelihood.shape), *arrays]
            rows = zip(*(column.ravel().tolist() for column in columns), strict=True)
            writer.writerows([source, *row, *[first.reference_time] * extended] for row in rows)
    return sum(samples.log_likelihood.size for samples in drawn.values()), first.reference_time


def _drawn(run: Run, folder: Path | str) -> list[int]:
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
