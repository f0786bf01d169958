"""Measure the paper's claims.

mpirun -n 2 .venv/bin/python launch/claims.py [--draws 20]
"""

import argparse
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ptemri.config.schema import load_config
from ptemri.ensemble.startup import world
from ptemri.likelihood.exact import ExactLikelihood, overlap
from ptemri.lisa.data import Sampling
from ptemri.lisa.instrument import MLDC
from ptemri.lisa.observation import observe
from ptemri.lisa.simulation import simulate_data
from ptemri.source.constants import CHALLENGE_SPAN
from ptemri.source.kludge.parameters import Source
from ptemri.source.registry import model_named
from ptemri.studies.known_source import fitted_at

CADENCES = {"mldc-high-mass": 240.0, "mldc-mid-mass": 120.0, "mldc-low-mass": 30.0}  # s
# The training source of the paper's table 1.
TRAINING = Source(
    mass=math.exp(15.421),
    mu=math.exp(2.3338),
    spin=0.68497,
    nu0=math.exp(-7.9399),
    e0=0.18765,
    inclination=math.acos(-0.43960),
    latitude=math.acos(0.96737),
    longitude=3.6238,
    spin_theta=math.acos(-0.55434),
    spin_phi=4.3216,
    phase0=3.3913,
    gamma0=6.1502,
    alpha0=3.2400,
    distance=0.80533,
)
# What table 1 tabulates for each parameter, and the error that it gives, in per cent.
TABLE_1: dict[str, tuple[Callable[[float], float], float]] = {
    "mu": (math.log, 0.006),
    "mass": (math.log, 0.0008),
    "nu0": (math.log, 0.00004),
    "distance": (float, 7),
    "e0": (float, 0.07),
    "spin": (float, 0.006),
    "inclination": (math.cos, 0.06),
    "latitude": (math.cos, 0.2),
    "longitude": (float, 0.06),
    "spin_theta": (math.cos, 0.06),
    "spin_phi": (float, 0.3),
    "phase0": (float, 3),
    "gamma0": (float, 3),
    "alpha0": (float, 0.5),
}


def spread(task: Callable[[Any], Any], jobs: Sequence[Any]) -> list[Any]:
    """Deal independent jobs to the ranks. Rank 0 gets every result."""
    shares = world().gather([task(job) for job in jobs[world().rank :: world().size]])
    return [result for share in shares or [] for result in share]


def say(*cells: object) -> None:
    """One row of a table, from rank 0."""
    if world().rank == 0:
        print("| " + " | ".join(map(str, cells)) + " |" if cells else "", flush=True)


def challenge_sampling(dt: float) -> Sampling:
    """The challenge's span."""
    return Sampling(0.0, dt, round(CHALLENGE_SPAN / dt))


def truncated_overlaps(draws: int) -> None:
    """The truncated model against the full one, at the same parameters."""
    say("Prior", "Worst overlap", "Median")
    for preset, dt in CADENCES.items():
        noise = simulate_data([], MLDC, challenge_sampling(dt), np.random.default_rng(0))
        nominal = observe(noise, math.inf, estimate_noise=False)
        full, truncated, rng = (
            ExactLikelihood(nominal),
            ExactLikelihood(nominal, model_named().variant("truncated")),
            np.random.default_rng(0),
        )
        sources = [load_config(preset).prior.ranges().draw_source(rng) for _ in range(draws)]

        def compare(source: Source, models: tuple[ExactLikelihood, ...] = (full, truncated)) -> float:
            return overlap(*(model.whiten(model.template(source)) for model in models))

        if overlaps := spread(compare, sources):
            say(preset, f"{min(overlaps):.4f}", f"{np.median(overlaps):.4f}")


def truncation_bias() -> None:
    """The mean of the truncated model's posterior, on the full model's signal without noise."""
    data = simulate_data([TRAINING], MLDC, challenge_sampling(120.0), None)
    config = load_config(
        "mldc-mid-mass", ['likelihood.model="truncated"', "posterior.effective_samples=4000"]
    )
    pipeline = fitted_at(data, config, TRAINING, world())
    while not pipeline.finished:
        pipeline.advance()
    if world().rank:
        return
    # With l = 2 alone the twin fits as well as the source does, so keep the samples on the truth's side.
    sources = [
        model_named().nearest_image(Source(*row), TRAINING)
        for row in pipeline.archive.posteriors[0]["samples"].reshape(-1, 14)
    ]
    rows = model_named().unwrapped(sources, TRAINING)
    rows = rows[
        np.abs(rows[:, Source.names().index("spin_theta")] - TRAINING.spin_theta)
        + np.abs(rows[:, Source.names().index("spin_phi")] - TRAINING.spin_phi)
        < 0.3
    ]
    say("Parameter", "Paper's error (%)", "Error (%)", "Error / sigma")
    for name, (function, published) in TABLE_1.items():
        values, truth = (
            np.array([function(value) for value in rows[:, Source.names().index(name)]]),
            function(getattr(TRAINING, name)),
        )
        error = abs(values.mean() - truth)
        say(name, published, f"{100 * error / abs(truth):.2g}", f"{error / values.std():.2f}")


def main() -> None:
    """Print the truncated model's overlaps and its bias, beside those of the paper's section 2.1."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=20, help="from each prior, for the overlaps")
    options = parser.parse_args()
    truncated_overlaps(options.draws)
    say()
    truncation_bias()
