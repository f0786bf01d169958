"""Each likelihood as a search runs it: on its own harmonics and blocks, at a chain's own proposals."""

import time

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.compiled.jit import kernel
from ptemri.compiled.simd import WIDTH, lane_sum, load, splat
from ptemri.likelihood.exact import ExactLikelihood
from ptemri.likelihood.table.layout import CELL_BYTES
from ptemri.likelihood.table.lookup import empty_indices, fill_indices
from ptemri.likelihood.table.narrowing import narrowed
from ptemri.likelihood.table.statistic import follow
from ptemri.posterior.chains import mixture_of, target_of
from ptemri.random_streams import search_stream
from ptemri.run.pipeline import Pipeline
from ptemri.sampler.annealing import Schedule
from ptemri.sampler.moves.base import ProposalGeometry
from ptemri.sampler.search_target import SearchTarget
from ptemri.search.hierarchy import PHYSICAL, hierarchy_of, scouting_hierarchy
from ptemri.search.rank import SWEEP, Rank
from ptemri.search.slides import slid_scouts
from ptemri.search.transitions import Stage
from ptemri.search.workspace import Workspace
from ptemri.source.coordinates import SEARCHED, orbit_at
from ptemri.source.orbit import COARSE_STEP
from ptemri.source.parameters import Emri
from ptemri.studies.known_source import likelihood_error
from ptemri.studies.speed.timing import fastest

_POINTS, _FLOOR_POINTS, _ORBITS = 2000, 100, 1000


@kernel
def _only_read(cells: Floats, starts: Integers) -> float:
    total = splat(0)
    for i in range(0, len(starts) - 1, 2):
        total += load(cells, starts[i]) + load(cells, starts[i + 1])
    return lane_sum(total)


def _floor(target: SearchTarget, points: Floats) -> float:
    """The time to read the cells of one evaluation, and do nothing else."""
    whole, starts = target.matched_filter, []
    for point in points:
        orbit = orbit_at(point, whole.space, COARSE_STEP)
        path, _ = follow(whole, target.statistic, orbit, point)
        own, indices = narrowed(whole, orbit.binary, path) if whole.most else whole, empty_indices(len(path))
        for lane in range(0, len(own.harmonics), WIDTH):
            fill_indices(indices, own, path, lane)
            used = indices.starts.reshape(-1, WIDTH)[:, : len(own.harmonics) - lane]
            starts.append((used + 4 * own.table.first_cell[: len(path), None]).ravel())
    every = np.concatenate(starts)
    return fastest(lambda: _only_read(whole.table.cells, every)) / len(points)


def _schedule(rank: Rank) -> Schedule:
    return Schedule(critical_snr=rank.config.search.critical_snr)


def evaluation_and_floor(rank: Rank, target: SearchTarget, point: Floats) -> tuple[float, float]:
    """In seconds, for the proposals of a chain that starts at a point."""
    chain, state = rank.chain(target), target.evaluate(point)
    geometry = ProposalGeometry(target.metric(point), np.empty(0))
    temperatures = _schedule(rank).temperatures(np.zeros(_POINTS), state.snr)
    points = chain.sweep(rank.rng, state, geometry, temperatures).points
    points += chain.moves.symmetric[-1][0].draw(rank.rng, geometry, temperatures)
    points = np.array([each for each in points if target.evaluate(each).log_posterior > -np.inf])
    return fastest(lambda: target.ranked(points, 1), 3) / len(points), _floor(target, points[:_FLOOR_POINTS])


def table_figures(workspace: Workspace) -> dict[str, float]:
    """Build the first mass band's table of the whole data, with its spectrogram."""
    seconds = -time.perf_counter()
    workspace.tabulate(0, [])
    return {
        "table_seconds": seconds + time.perf_counter(),
        "table_bytes": workspace.layout.cells * CELL_BYTES,
    }


def search_figures(workspace: Workspace, source: Emri) -> dict[str, float]:
    """Chains are timed at level 1, the first with a sky position."""
    figures, rank = table_figures(workspace), Rank(workspace, search_stream(0, 0, 0))
    point, (*levels, _) = (
        workspace.model.point_of(source, workspace.space)[:SEARCHED],
        hierarchy_of(workspace),
    )
    targets = {"scout": rank.target(scouting_hierarchy(workspace)[-1], workspace.scouting_filter)}
    targets |= {f"level_{level}": rank.target(statistic) for level, statistic in enumerate(levels)}
    for name, target in (targets | {"physical": rank.target(PHYSICAL)}).items():
        figures[f"{name}_seconds"], figures[f"{name}_floor_seconds"] = evaluation_and_floor(
            rank, target, point
        )
    chain, state = rank.chain(targets["level_1"]), targets["level_1"].evaluate(point)
    stepping = fastest(lambda: chain.run(rank.rng, state, _schedule(rank), range(_POINTS), SWEEP), 3)
    exact = ExactLikelihood(workspace.observation, workspace.model)
    return figures | {
        "search_snr_ratio": rank.target(PHYSICAL).evaluate(point).snr / exact.snr(source),
        "fisher_seconds": fastest(lambda: chain.target.metric(point), 50),
        "chain_steps_per_second": _POINTS / stepping,
        "slide_seconds": fastest(lambda: slid_scouts(rank, _ORBITS, 1), 2) / _ORBITS,
    }


def posterior_figures(pipeline: Pipeline) -> dict[str, float]:
    """Draw a fitted source's posterior. Its likelihood is timed at the chain's independence proposals."""
    workspace, best, began = pipeline.workspace, pipeline.progress.sources[0].point, time.process_time()
    while not pipeline.finished:
        if pipeline.progress.stage is Stage.SUMMARISE and pipeline.progress.mode == 0:
            assert pipeline.progress.markov_state is not None
            target = target_of(Rank(workspace, rng := search_stream(0, 0, 0)), pipeline.progress)
            proposals = mixture_of(pipeline.progress.markov_state).draw(rng, _POINTS)
        pipeline.advance()
    seconds, posterior = time.process_time() - began, pipeline.archive.posteriors[0]
    proposals = proposals[target.densities(proposals)[:, 1] > -np.inf]
    exact, sample = (
        workspace.residuals.likelihood_about(best, []),
        workspace.model.source(*posterior["samples"][0, 0]),
    )
    return {
        "posterior_likelihood_seconds": fastest(lambda: target.densities(proposals), 3) / len(proposals),
        "posterior_likelihood_error": likelihood_error(
            exact, posterior["samples"], posterior["log_likelihood"], 16
        ),
        "exact_likelihood_seconds": fastest(lambda: exact.log_likelihood(sample), 1),
        "effective_samples_per_second": float(posterior["effective_samples"].min()) / seconds,
    }
