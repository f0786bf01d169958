"""Heavy Kerr sources in a year of noise, which is quick to tabulate. They are given at plunge."""

import functools

import numpy as np

from ptemri.config.schema import load_config
from ptemri.ensemble.world import World
from ptemri.lisa.data import Sampling
from ptemri.lisa.instrument import LDC
from ptemri.lisa.simulation import inject, simulate_data
from ptemri.search.workspace import Workspace
from ptemri.source.coordinates import point_from_plunge

HEAVY = (4e6, 30.0, 0.6, 0.05, 2.4e7, 1.0)  # with most of its power in two harmonics
SPREAD = (7e6, 12.0, -0.3, 0.25, 2.8e7, 1.0)  # with none that holds a fifth of it


@functools.cache
def heavy(parameters=HEAVY, snr=40):
    """The workspace, and the source's search point."""
    sampling, prior = Sampling(0.0, 120.0, 2**18), ["prior.mass=[2e6, 1e7]", "prior.mu=[5, 50]"]
    config = load_config("kerr", prior)
    model, space = config.ranges().model, config.ranges().space(0.0, sampling.end)
    point = np.r_[point_from_plunge(space, np.array(parameters)), 0.4, 2.0, 0.8, np.zeros(5)]
    data = simulate_data([], LDC, sampling, np.random.default_rng(0))
    data.channels[:] += inject(model.source_at(point, space), LDC, sampling, snr=snr).channels
    workspace = Workspace(data, config, World())
    workspace.tabulate(0, [])
    return workspace, point[:8]
