"""Compile every kernel on two ranks of a node, so that its others find them cached."""

import socket
from dataclasses import replace

import numpy as np

from ptemri.compiled.jit import kernel, would_be_cached
from ptemri.config.schema import Config
from ptemri.ensemble.world import World
from ptemri.lisa.data import Sampling, TDIData
from ptemri.lisa.instrument import MLDC
from ptemri.lisa.simulation import draw_noise, inject
from ptemri.run.pipeline import Pipeline
from ptemri.sampler.chain import Chain, Moves
from ptemri.sampler.moves.fisher import fisher_jump
from ptemri.sampler.state import Counters
from ptemri.search.rank import Rank
from ptemri.search.scouts import run_scouts
from ptemri.search.transitions import Stage
from ptemri.search.workspace import Workspace
from ptemri.source.coordinates import INTRINSIC, SEARCHED
from ptemri.source.physics import Physics
from ptemri.source.registry import DEFAULT, model_named
from ptemri.source.tuning import Budget
from ptemri.tracks.constraints import constrain
from ptemri.tracks.draws import draw_constrained
from ptemri.tracks.findings import Finding
from ptemri.tracks.in_phase import draw_in_phase

_PRIOR = {"mass": (4.75e6, 5.25e6), "plunge_time": (3e6, 3.5e6)}
_SMALL = {"search": {"max_sources": 1, "effort": 1.5}, "posterior": {"max_samples": 100}}
_SAMPLING, _SNR = Sampling(0.0, 120.0, 2**15), 60.0


@kernel
def _marker(physics: Physics) -> None:
    """Its cache entry depends on every module of the search, and is written last."""


def _small_problem(
    model: str, sampling: Sampling = _SAMPLING, **prior: tuple[float, float]
) -> tuple[TDIData, Config]:
    """Noise alone."""
    noise = draw_noise(np.random.default_rng(1), MLDC, sampling)
    config = Config.model_validate(_SMALL | {"waveform": {"model": model}, "prior": _PRIOR | prior})
    return TDIData(noise, _SAMPLING.t0, _SAMPLING.dt, MLDC), config


def _rehearse_search(model: str) -> None:
    """The table's kernels alone."""
    pipeline = Pipeline(*_small_problem(model), World())
    while pipeline.progress.stage in (Stage.SCOUT, Stage.CONSTRAINED):
        pipeline.advance()


def _rehearse_rest(model: str) -> None:
    """The kernels that a search needs last: draws on constraints, exact templates and the posterior."""
    workspace, rng = Workspace(*_small_problem(model), World()), np.random.default_rng(0)
    point = workspace.model.point_of(workspace.prior.draw_source(rng), workspace.space)
    workspace.tabulate(0, [])
    finding = Finding(point[:INTRINSIC], *workspace.model.usual_harmonic, 0.0, 1e6, 1.0, 1.0)
    draw_constrained(rng, workspace.matched_filter, constrain(workspace.space, [finding], 1e5), 1)
    if workspace.model.tuning.in_phase_draws:
        draw_in_phase(rng, workspace.matched_filter, point[:SEARCHED], [finding], 1)
    target = workspace.posterior_about(point, [])
    Chain(target, Moves([(fisher_jump(), 1.0)]), Counters()).anneal(rng, target.evaluate(point), np.inf, 1)
    target.densities(point[None])


def _rehearse_deep_scouts(model: str) -> None:
    """Where a model's table serves a wide prior, its scouts have kernels of their own."""
    workspace = Workspace(*_small_problem(model, _SAMPLING._replace(size=2**18), mass=(3e6, 7e6)), World())
    workspace.tabulate(0, [])
    rank = Rank(workspace, np.random.default_rng(0))
    run_scouts(rank, Budget(0.01, 4, 2, 2, doublings=1, snr=10, deep=True), 2)


def rehearse(model: str = DEFAULT) -> None:
    """Run a small search on this rank alone, which loads or compiles the kernels."""
    noise, config = _small_problem(model)
    signal = inject(config.ranges().draw_source(np.random.default_rng(0)), MLDC, _SAMPLING, snr=_SNR)
    pipeline = Pipeline(replace(noise, channels=noise.channels + signal.channels), config, World())
    while not pipeline.finished:
        pipeline.advance()
    pipeline.record()
    _rehearse_deep_scouts(model)


def is_cold(model: str) -> bool:
    """Whether this very code has not been rehearsed, and a cache would keep the kernels."""
    return would_be_cached(_marker, model_named(model).physics)


def warm_up(ranks: World, model: str) -> None:
    """Rehearse where that is needed. Rank 0's node goes first, as others may share its cache. Collective."""
    if not ranks.on_any_rank(is_cold(model)):
        return
    first = ranks.broadcast(socket.gethostname()) == socket.gethostname()
    for turn in (first, not first):
        cold = turn and is_cold(model)
        if cold and ranks.node_size > 1 and ranks.node_rank < 2:
            (_rehearse_search, _rehearse_rest)[ranks.node_rank](model)
        ranks.node_barrier()
        if cold and ranks.node_rank == 0:
            rehearse(model)
            _marker(model_named(model).physics)
        ranks.barrier()
