"""How fast each likelihood is, beside how accurate, on data that are simulated here."""

import cProfile
import dataclasses
import math
import pstats
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.compiled.jit import kernel
from ptemri.compiled.simd import WIDTH, load, splat, store
from ptemri.config.schema import Config, load_config
from ptemri.ensemble.world import World
from ptemri.likelihood.exact import ExactLikelihood
from ptemri.likelihood.table.build import describe_table, fill_table
from ptemri.likelihood.table.filter import Filter, make_filter
from ptemri.likelihood.table.layout import CELL_BYTES, TableLayout, plan_layout
from ptemri.likelihood.table.lookup import empty_indices, fill_indices
from ptemri.likelihood.table.statistic import SEMICOHERENT, Statistic, follow
from ptemri.likelihood.table.survey import survey_prior
from ptemri.lisa.data import Sampling, TDIData
from ptemri.lisa.instrument import MLDC
from ptemri.lisa.observation import Observation, observe
from ptemri.lisa.simulation import simulate_data
from ptemri.random_streams import search_stream
from ptemri.run.pipeline import Pipeline
from ptemri.run.warm_up import rehearse
from ptemri.sampler.annealing import Schedule
from ptemri.sampler.moves.base import ProposalGeometry
from ptemri.sampler.search_target import SearchTarget
from ptemri.sampler.state import Counters
from ptemri.search.hierarchy import PHYSICAL
from ptemri.search.rank import SWEEP, Rank
from ptemri.search.transitions import Stage
from ptemri.source.constants import CHALLENGE_SPAN, YEAR
from ptemri.source.coordinates import SEARCHED, orbit_at
from ptemri.source.kludge.harmonics import Truncation
from ptemri.source.kludge.model import Kludge
from ptemri.source.kludge.parameters import Source
from ptemri.source.orbit import COARSE_STEP
from ptemri.source.prior import Prior
from ptemri.studies.known_source import fitted_at, likelihood_error

# The paper's tables 2 and 3, with a preset and a cadence (s) for each. The phases are arbitrary.
CASES = {
    "1B.3.2": (
        Source(
            5.2156e6,
            9.7711,
            0.63796,
            3.42277e-4,
            0.20791,
            1.4358,
            0.3597,
            4.6826,
            3.0372,
            4.0382,
            1,
            2,
            3,
            0.545,
        ),
        "mldc-mid-mass",
        120.0,
    ),
    "1B.3.4": (
        Source(
            9.558e5,
            10.105,
            0.62514,
            8.5144e-4,
            0.45058,
            1.6707,
            -0.9802,
            0.97873,
            1.7601,
            4.1164,
            1,
            2,
            3,
            1.71,
        ),
        "mldc-low-mass",
        30.0,
    ),
}
_ORDERS, _BLOCK, _POINTS, _FLOOR_POINTS = 5, 12, 4000, 100
# The functions through which a search reaches its likelihoods.
_LIKELIHOODS = ("_walk", "_densities", "search_density", "posterior_density", "slide", "phase_metric")


def fastest(task: Callable[[], object], repeats: int = 5) -> float:
    """The least time (s) that a task takes, once it has been compiled."""
    task()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        task()
        times.append(time.perf_counter() - began)
    return min(times)


@kernel
def _only_read(cells: Floats, starts: Integers) -> Floats:
    total, result = splat(0), np.empty(WIDTH, np.float32)
    for i in range(0, len(starts) - 1, 2):
        total += load(cells, starts[i]) + load(cells, starts[i + 1])
    store(result, 0, total)
    return result


def _floor(matched_filter: Filter, statistic: Statistic, points: Floats) -> float:
    """The time to read the cells of one evaluation, and do nothing else."""
    starts = []
    for point in points:
        path, _ = follow(matched_filter, statistic, orbit_at(point, matched_filter.space, COARSE_STEP), point)
        indices = empty_indices(len(path))
        for lane in range(0, len(matched_filter.harmonics), WIDTH):
            fill_indices(indices, matched_filter, path, lane)
            used = indices.starts.reshape(-1, WIDTH)[:, : len(matched_filter.harmonics) - lane]
            starts.append((used + 4 * matched_filter.table.first_cell[: len(path), None]).ravel())
    every = np.concatenate(starts)
    return fastest(lambda: _only_read(matched_filter.table.cells, every)) / len(points)


def _tabulated(observation: Observation, layout: TableLayout, prior: Prior) -> tuple[Filter, float]:
    """A filter of 25 harmonics, and the time to build its table."""
    layout = dataclasses.replace(layout, families=prior.model.families(0.0)[:_ORDERS])
    table = describe_table(observation, layout, np.zeros(4 * layout.cells, np.float32))
    seconds = fastest(lambda: fill_table(table, observation, layout), 1)
    return make_filter(table, layout, observation.instrument, prior), seconds


def _search_figures(pipeline: Pipeline, source: Source) -> dict[str, float]:
    workspace, statistic = pipeline.workspace, Statistic(SEMICOHERENT, _BLOCK)
    matched_filter, build = _tabulated(workspace.observation, workspace.layout, workspace.prior)
    rank = Rank(workspace, search_stream(0, 0, 0))
    target = rank.target(statistic, matched_filter)
    chain, state = (
        rank.chain(target),
        target.evaluate(workspace.model.point_of(source, workspace.space)[:SEARCHED]),
    )
    schedule, geometry = (
        Schedule(critical_snr=workspace.config.search.critical_snr),
        ProposalGeometry(target.metric(state.point), np.empty(0)),
    )
    # A chain's proposals: each is a jump from where it was.
    temperatures = schedule.temperatures(np.zeros(_POINTS), state.snr)
    points = chain.sweep(rank.rng, state, geometry, temperatures).points
    points += chain.moves.symmetric[-1][0].draw(rank.rng, geometry, temperatures)
    points = np.array([point for point in points if target.evaluate(point).log_posterior > -np.inf])
    exact = ExactLikelihood(workspace.observation, Kludge(Truncation(_ORDERS, (2,))))
    return {
        "search_likelihood_seconds": fastest(lambda: target.ranked(points, 1)) / len(points),
        "search_snr_ratio": rank.target(PHYSICAL, matched_filter).evaluate(state.point).snr
        / exact.snr(source),
        "floor_seconds": _floor(matched_filter, statistic, points[:_FLOOR_POINTS]),
        "fisher_seconds": fastest(lambda: target.metric(state.point), 50),
        "chain_steps_per_second": _POINTS
        / fastest(lambda: chain.run(rank.rng, state, schedule, range(_POINTS), SWEEP)),
        "table_seconds": build,
        "table_bytes": workspace.layout.cells * CELL_BYTES,
    }


def _posterior_figures(pipeline: Pipeline) -> dict[str, float]:
    workspace, best = pipeline.workspace, pipeline.progress.sources[0].point
    target = workspace.posterior_about(best, [])
    began = time.process_time()
    while not pipeline.finished:
        pipeline.advance()
    seconds, posterior = time.process_time() - began, pipeline.archive.posteriors[0]
    state, still = target.evaluate(best), np.zeros((1000, len(best)))
    exact = workspace.residuals.likelihood_about(best, [])
    return {
        "posterior_likelihood_seconds": fastest(
            lambda: target.walk(state, still, np.ones(1000), np.ones(1000))
        )
        / 1000,
        "posterior_likelihood_error": likelihood_error(
            exact, posterior["samples"], posterior["log_likelihood"], 16
        ),
        "exact_likelihood_seconds": fastest(
            lambda: exact.log_likelihood(Source(*posterior["samples"][0, 0])), 1
        ),
        "effective_samples_per_second": float(posterior["effective_samples"].min()) / seconds,
    }


def _timed_search(data: TDIData, config: Config) -> tuple[float, float]:
    """The seconds of a search from the data in memory, and the likelihoods' share of them."""

    def search() -> None:
        pipeline = Pipeline(data, config, World())
        while pipeline.progress.stage not in (Stage.POSTERIOR, Stage.DONE):
            pipeline.advance()

    began, profile = time.perf_counter(), cProfile.Profile()
    search()
    seconds = time.perf_counter() - began
    profile.runcall(search)
    calls = pstats.Stats(profile).stats  # type: ignore[attr-defined]
    return seconds, sum(entry[2] for (_, _, name), entry in calls.items() if name in _LIKELIHOODS) / seconds


def _blind_figures(data: TDIData, config: Config) -> dict[str, float]:
    rehearse()
    noise = simulate_data([], data.instrument, data.sampling, np.random.default_rng(1))
    names = ("search_seconds", "likelihood_share", "noise_search_seconds", "noise_likelihood_share")
    return dict(zip(names, _timed_search(data, config) + _timed_search(noise, config), strict=True))


def measure_case(name: str) -> tuple[dict[str, float], Pipeline]:
    """Every figure for one of CASES, and the pipeline that drew its posterior."""
    source, preset, dt = CASES[name]
    config, sampling = (
        load_config(preset, ["posterior.effective_samples=4000"]),
        Sampling(0.0, dt, round(CHALLENGE_SPAN / dt)),
    )
    data = simulate_data([source], MLDC, sampling, np.random.default_rng(0))
    figures = _blind_figures(data, config)
    pipeline = fitted_at(data, config, source)
    return figures | _search_figures(pipeline, source) | _posterior_figures(pipeline), pipeline


def growth_with_length() -> list[dict[str, Any]]:
    """The costs for a mid-mass source that outlasts data of 1 to 8 years."""
    prior, rng, rows = Prior((4.75e6, 5.25e6), plunge_time=(8 * YEAR, 9 * YEAR)), np.random.default_rng(0), []
    for years in (1, 2, 4, 8):
        sampling = Sampling(0.0, 120.0, math.ceil(years * YEAR / 120))
        layout = plan_layout(survey_prior(prior, MLDC, sampling), sampling, 0.02, prior.model.tuning)
        observation = observe(simulate_data([], MLDC, sampling, rng), math.inf)
        matched_filter, build = _tabulated(observation, layout, prior)
        points = np.repeat(prior.draw_points(rng, matched_filter.space, 20), 50, axis=0)
        target = SearchTarget(matched_filter, Statistic(SEMICOHERENT, _BLOCK), prior, Counters())
        seconds = fastest(partial(target.ranked, points, 1)) / len(points)
        rows.append(
            {
                "years": years,
                "search_likelihood_seconds": seconds,
                "table_seconds": build,
                "table_bytes": layout.cells * CELL_BYTES,
            }
        )
    return rows
