"""Each model with a narrow prior, and a source from it in six weeks of data. A new model adds a line."""

import functools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import tests.models.toy  # noqa: F401  # registers itself
from ptemri.config.schema import Config, load_config
from ptemri.ensemble.world import World
from ptemri.lisa.data import Sampling, TDIData
from ptemri.lisa.instrument import MLDC
from ptemri.lisa.simulation import inject, simulate_data
from ptemri.search.workspace import Workspace
from ptemri.source.fluxes.choice import Fluxes
from ptemri.source.parameters import Emri

SAMPLING = Sampling(0.0, 60.0, 2**16)
PRIORS = {
    "kludge": ["prior.mass=[1.9e6, 2.1e6]", "prior.mu=[19, 21]"],
    "kerr": ["prior.mass=[1.9e6, 2.1e6]", "prior.mu=[19, 21]"],
    # Its two sides of the pole are apart in the chains' coordinates, and no one map covers both.
    "aak": ["prior.mass=[1.9e6, 2.1e6]", "prior.mu=[19, 21]", "prior.cos_inclination=[0.1, 0.9]"],
    "generic": ["prior.mass=[1.9e6, 2.1e6]", "prior.mu=[19, 21]"],
    "toy": ["prior.mass=[1.9e6, 2.1e6]"],
}
# A model under other fluxes is a case of its own, named MODEL+WHAT.
POWER_LAW = Fluxes("tests.fluxes.classes:PowerLaw", [0.2, 4])
FLUXES = {"kerr+power-law": POWER_LAW}


def model_in(name):
    return name.partition("+")[0]


def config_of(name, *overrides):
    common = [
        f'waveform.model="{model_in(name)}"',
        "prior.plunge_time=[3.3e6, 3.8e6]",
        "search.max_sources=1",
    ]
    common.append('data.noise="mldc"')  # an estimate would take in the loudest sources here
    if fluxes := FLUXES.get(name):
        common += [f'waveform.fluxes="{fluxes.name}"', f"waveform.flux_arguments={list(fluxes.arguments)}"]
    # Six weeks hardly tell a sky position from its mirror image or its antipode, so these leave both out.
    sky = ["prior.latitude=[0.1, 1.2]", "prior.longitude=[3.0, 5.5]"]
    return load_config("mldc-mid-mass", [*common, *sky, *PRIORS[model_in(name)], *overrides])


def prior_of(name, *overrides):
    """The prior, and its coordinates over the data."""
    prior = config_of(name, *overrides).ranges()
    return prior, prior.space(SAMPLING.t0, SAMPLING.end)


class Case(NamedTuple):
    source: Emri
    data: TDIData
    config: Config


@functools.cache
def case(name, snr):
    rng, config = np.random.default_rng(0), config_of(name)
    injection = inject(config.ranges().draw_source(rng), MLDC, SAMPLING, snr=snr)
    noise = simulate_data([], MLDC, SAMPLING, rng)
    return Case(injection.source, replace(noise, channels=noise.channels + injection.channels), config)


@functools.cache
def tabulated(name, snr):
    """The workspace of a case, and the true full point."""
    source, data, config = case(name, snr)
    workspace = Workspace(data, config, World())
    workspace.tabulate(0, [])
    return workspace, workspace.model.point_of(source, workspace.space)


def difference(first, second):
    return np.linalg.norm(first - second) / np.linalg.norm(second)
