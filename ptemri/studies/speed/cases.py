"""The sources that are timed, each in two years of data, and every figure for one of them."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from ptemri.config.schema import Config, load_config
from ptemri.ensemble.world import World
from ptemri.lisa.data import Sampling, TDIData
from ptemri.lisa.instrument import INSTRUMENTS
from ptemri.lisa.simulation import inject, simulate_data
from ptemri.run.pipeline import Pipeline
from ptemri.run.warm_up import rehearse
from ptemri.search.transitions import Stage
from ptemri.source.constants import CHALLENGE_SPAN
from ptemri.source.kludge.parameters import Source
from ptemri.source.parameters import Emri
from ptemri.source.plunge import source_at_plunge
from ptemri.studies.known_source import fitted_at
from ptemri.studies.speed.likelihoods import posterior_figures, search_figures
from ptemri.studies.speed.rivals import measure_rivals
from ptemri.studies.speed.timing import profiled


class Case(NamedTuple):
    """The kludge's parameters are the paper's, from its tables 2 and 3; the others' are at plunge."""

    model: str
    preset: str
    dt: float  # s
    parameters: Any


_INSPIRAL = {"m1": 2e6, "m2": 30.0, "a": 0.9, "plunge_time": 5.5e7, "plunge_eccentricity": 0.1}
_INSPIRAL |= {"dist": 1.0, "qS": 1.0, "phiS": 2.0, "qK": 0.5, "phiK": 4.0}
_SNR = 60.0  # of those
# fmt: off
CASES = {
    "1B.3.2": Case("kludge", "mldc-mid-mass", 120.0, (
        5.2156e6, 9.7711, 0.63796, 3.42277e-4, 0.20791, 1.4358, 0.3597, 4.6826, 3.0372, 4.0382, 1, 2, 3, 0.545
    )),
    "1B.3.4": Case("kludge", "mldc-low-mass", 30.0, (
        9.558e5, 10.105, 0.62514, 8.5144e-4, 0.45058, 1.6707, -0.9802, 0.97873, 1.7601, 4.1164, 1, 2, 3, 1.71
    )),
    "kerr": Case("kerr", "kerr", 30.0, _INSPIRAL),
    "generic": Case("generic", "generic", 30.0, _INSPIRAL | {"x0": 0.5}),
    "aak": Case("aak", "aak", 30.0, _INSPIRAL | {"x0": 0.5}),
}
# fmt: on


def _simulated(case: Case, config: Config) -> tuple[TDIData, Emri]:
    sampling, rng = Sampling(0.0, case.dt, round(CHALLENGE_SPAN / case.dt)), np.random.default_rng(0)
    if case.model == "kludge":
        return simulate_data([source := Source(*case.parameters)], INSTRUMENTS["mldc"], sampling, rng), source
    instrument, fluxes = INSTRUMENTS["ldc-tdi2"], config.ranges().model.fluxes
    drawn = source_at_plunge(case.model, **case.parameters).with_fluxes(fluxes)
    injection, noise = (
        inject(drawn, instrument, sampling, snr=_SNR),
        simulate_data([], instrument, sampling, rng),
    )
    return dataclasses.replace(noise, channels=noise.channels + injection.channels), injection.source


def _search(data: TDIData, config: Config) -> None:
    pipeline = Pipeline(data, config, World())
    while pipeline.progress.stage not in (Stage.POSTERIOR, Stage.DONE):
        pipeline.advance()


def _blind_figures(data: TDIData, config: Config) -> dict[str, float]:
    """Of searches from the data in memory: for the source, and of noise."""
    noise = simulate_data([], data.instrument, data.sampling, np.random.default_rng(1))
    figures: dict[str, float] = {}
    for prefix, each in (("", data), ("noise_", noise)):
        profile = profiled(lambda each=each: _search(each, config))  # type: ignore[misc]
        names = ("search_seconds", "likelihood_share", "kernel_share")
        figures |= {prefix + name: value for name, value in zip(names, profile, strict=True)}
    return figures


def measure_case(case: Case, *, searches: bool) -> dict[str, float]:
    """Every figure; but those of whole searches only if asked."""
    config = load_config(case.preset, ["posterior.effective_samples=4000"]).tabulated()
    data, source = _simulated(case, config)
    rehearse(case.model)
    figures = _blind_figures(data, config) if searches else {}
    pipeline = fitted_at(data, config, source)
    figures |= posterior_figures(pipeline)
    figures |= search_figures(pipeline.workspace, source)
    return figures | measure_rivals(pipeline, source)
