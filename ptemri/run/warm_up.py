"""Compile every kernel on one rank, so that a node's other ranks find them cached."""

import numpy as np

from ptemri.compiled.jit import kernel, would_be_cached
from ptemri.config.schema import Config
from ptemri.ensemble.world import World
from ptemri.lisa.data import Sampling, TDIData
from ptemri.lisa.instrument import MLDC
from ptemri.lisa.simulation import draw_noise, inject
from ptemri.run.pipeline import Pipeline
from ptemri.source.physics import Physics
from ptemri.source.registry import DEFAULT, model_named

_SMALL = {
    "prior": {"mass": (4.75e6, 5.25e6), "plunge_time": (3e6, 3.5e6)},
    "search": {"max_sources": 1},
    "posterior": {"max_samples": 100},
}
_SAMPLING, _SNR = Sampling(0.0, 120.0, 2**15), 60.0


@kernel
def _marker(physics: Physics) -> None:
    """Its cache entry depends on every module of the search, and is written last."""


def rehearse(model: str = DEFAULT) -> None:
    """Run a small search on this rank alone, which loads or compiles the kernels."""
    rng, config = np.random.default_rng(0), Config.model_validate(_SMALL | {"waveform": {"model": model}})
    signal = inject(config.ranges().draw_source(rng), MLDC, _SAMPLING, snr=_SNR).channels
    data = TDIData(signal + draw_noise(rng, MLDC, _SAMPLING), _SAMPLING.t0, _SAMPLING.dt, MLDC)
    pipeline = Pipeline(data, config, World())
    while not pipeline.finished:
        pipeline.advance()
    pipeline.record()


def warm_up(model: str) -> None:
    """Rehearse, unless that has been done with this very code, or no cache would keep the kernels."""
    physics = model_named(model).physics
    if would_be_cached(_marker, physics):
        rehearse(model)
        _marker(physics)
