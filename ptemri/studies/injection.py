"""One search of simulated data, judged against what was put in."""

import dataclasses
import time
from typing import Any, NamedTuple

import numpy as np

from ptemri.analysis.setup import blank_data
from ptemri.analysis.signals import with_instrument_of
from ptemri.arrays import Floats
from ptemri.config.schema import Config
from ptemri.ensemble.failure import on_root
from ptemri.ensemble.world import World
from ptemri.errors import InputError
from ptemri.likelihood.exact import ExactLikelihood
from ptemri.likelihood.table.survey import survey_prior
from ptemri.lisa.data import Sampling, TDIData
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.simulation import inject, simulate_data
from ptemri.run.comparison import Match
from ptemri.run.pipeline import Pipeline
from ptemri.sampler.modes import sky_separation
from ptemri.source.constants import CHALLENGE_SPAN
from ptemri.source.model import Model
from ptemri.source.parameters import Emri
from ptemri.source.registry import model_named
from ptemri.studies.dealing import advance

_FASTEST_CADENCE = 15.0  # s


class Protocol(NamedTuple):
    """How a campaign's trials are run, beside their configuration."""

    ranks: int = 1  # that share a trial
    duration: float = CHALLENGE_SPAN  # s
    from_truth: bool = False  # a fit in place of the search, which tests the posterior alone


class Trial(NamedTuple):
    """Simulated data, and the source in them, if any."""

    data: TDIData
    truth: Emri | None


def _true_model(config: Config) -> Model:
    """The truncated model is a template only; the data never follow it."""
    return (
        model_named(config.waveform.model)
        if config.likelihood.model == "truncated"
        else config.ranges().model
    )


def trial_setup(config: Config, duration: float) -> tuple[Instrument, Sampling]:
    """The instrument of a trial's data, which are sampled as slowly as may be."""
    setup = with_instrument_of(config, {"duration": duration})
    instrument, prior = blank_data(setup, [], sample_bytes=0).instrument, config.ranges()
    lightest = prior.mass_bands(config.search.mass_windows or (prior.mass,))[-1]
    survey = survey_prior(lightest, instrument, Sampling(0.0, _FASTEST_CADENCE, 2**22))
    slowest = 0.5 / survey.quantile(survey.frequency, 0.999)
    dt = _FASTEST_CADENCE * 2 ** max(int(np.log2(slowest / _FASTEST_CADENCE)), 0)
    return instrument, Sampling(0.0, dt, round(duration / dt))


def simulate_trial(config: Config, snr: float, index: int, duration: float = CHALLENGE_SPAN) -> Trial:
    """A draw from the prior at an optimal SNR (0 for none), in fresh noise."""
    (instrument, sampling), prior = trial_setup(config, duration), config.ranges()
    rng = np.random.default_rng([config.seed, index, round(1000 * snr), *map(round, prior.mass)])
    windows = config.search.mass_windows or (prior.mass,)
    noise = simulate_data([], instrument, sampling, rng)
    if snr == 0:
        return Trial(noise, None)
    source = dataclasses.replace(prior, mass=windows[rng.integers(len(windows))]).draw_source(rng)
    injection = inject(source, instrument, sampling, _true_model(config), snr)
    return Trial(dataclasses.replace(noise, channels=noise.channels + injection.channels), injection.source)


def _modes(pipeline: Pipeline) -> Floats:
    return np.vstack([pipeline.progress.sources[0].point, pipeline.progress.sources[0].other_modes])


def _true_mode(pipeline: Pipeline, truth: Emri) -> int:
    """The mode of the loudest source that is nearest to the truth on the sky."""
    point = pipeline.workspace.model.point_of(truth, pipeline.workspace.space)
    return int(np.argmin([sky_separation(mode, point) for mode in _modes(pipeline)]))


def truth_quantiles(pipeline: Pipeline, truth: Emri) -> list[float | None]:
    """The share of the loudest source's samples that lie below the truth, in each parameter that varies."""
    space, model = pipeline.workspace.space, pipeline.workspace.model
    centre = _modes(pipeline)[_true_mode(pipeline, truth)]
    image = model.source_at(model.cell_about(centre, space).image(model.point_of(truth, space)), space)
    samples = pipeline.archive.posteriors[0]["samples"]
    shares = (samples < model.unwrapped([image], model.source_at(centre, space))).mean(axis=(0, 1))
    return [
        share if spread else None
        for share, spread in zip(shares.tolist(), np.ptp(samples, axis=(0, 1)), strict=True)
    ]


def run_trial(config: Config, snr: float, index: int, ranks: World, protocol: Protocol) -> dict[str, Any]:
    """Search a trial on some ranks. Those other than 0 get an empty result. Collective."""
    data, truth = on_root(
        ranks, lambda: simulate_trial(config, snr, index, protocol.duration), InputError
    ) or (None, None)
    starts = ranks.broadcast([truth] if protocol.from_truth else [])
    began, cpu = time.monotonic(), time.process_time()
    pipeline = Pipeline(data, config.model_copy(update={"seed": config.seed + index}), ranks, starts=starts)
    while not pipeline.finished:
        advance(pipeline, ranks)
    if (spent := ranks.gather(time.process_time() - cpu)) is None:
        return {}
    counters = pipeline.archive.counters
    outcome: dict[str, Any] = {
        "snr": snr,
        "index": index,
        "seconds": time.monotonic() - began,
        "cpu": sum(spent),
    }
    outcome |= {
        "work": dict(counters.work),
        "moves": {name: [count, counters.accepted[name]] for name, count in counters.proposed.items()},
    }
    outcome["loudest"] = pipeline.archive.loudest
    outcome["checks"] = [
        {name: getattr(found, name) for name in ("amplitude_misfit", "residual_power", "unevenness")}
        for found in pipeline.progress.sources
        if not found.is_residual
    ]
    outcome |= (result := pipeline.result()) | {"recovered": False}
    if truth is not None:
        exact = ExactLikelihood(pipeline.workspace.observation, _true_model(config))
        overlaps = [
            exact.overlap(truth, dataclasses.replace(truth, **source["parameters"]))
            for source in result["sources"]
        ]
        match = Match(truth, snr, None, None, max(overlaps, default=None))
        outcome |= {"truth": truth.as_dict(), "overlap": match.overlap, "recovered": match.recovered}
        if result["sources"] and "intervals" in result["sources"][0]:
            outcome |= {
                "quantiles": truth_quantiles(pipeline, truth),
                "true_mode": _true_mode(pipeline, truth),
            }
    return outcome
