"""A mid-mass source in noise, with everything that is derived from it, built once."""

import functools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ptemri.config.schema import Config, load_config
from ptemri.ensemble.world import World
from ptemri.likelihood.exact import ExactLikelihood
from ptemri.lisa.data import Sampling, TDIData
from ptemri.lisa.instrument import MLDC
from ptemri.lisa.observation import with_own_spectrum
from ptemri.lisa.simulation import inject, simulate_data
from ptemri.random_streams import search_stream
from ptemri.run.pipeline import Pipeline
from ptemri.search.hierarchy import PHYSICAL
from ptemri.search.rank import Rank
from ptemri.search.workspace import Workspace
from ptemri.source.coordinates import SEARCHED
from ptemri.source.kludge.harmonics import Truncation
from ptemri.source.kludge.model import Kludge
from ptemri.source.kludge.parameters import Source

SAMPLING = Sampling(0.0, 120.0, 2**19)
PRESET = "mldc-mid-mass"
KLUDGE = Kludge()


def kludge_up_to(order, l_values):
    return Kludge(Truncation(order, l_values))


class Scene(NamedTuple):
    source: Source
    data: TDIData
    config: Config
    workspace: Workspace

    @property
    def full_point(self):
        return KLUDGE.point_of(self.source, self.workspace.space)

    @property
    def point(self):
        return self.full_point[:SEARCHED].copy()

    def rank(self, seed=0):
        return Rank(self.workspace, search_stream(seed, 0, 0))


def simulated(snrs, seed):
    """Sources from the prior at some SNRs, and their data."""
    rng, prior = np.random.default_rng(seed), load_config(PRESET).prior.ranges()
    injections = [inject(prior.draw_source(rng), MLDC, SAMPLING, snr=snr) for snr in snrs]
    noise = simulate_data([], MLDC, SAMPLING, rng)
    data = replace(noise, channels=noise.channels + sum(injection.channels for injection in injections))
    return [injection.source for injection in injections], data


def snr_in_own_residual(observation, source):
    """The matched-filter SNR, against the noise of the data less the source."""
    left = observation.channels - ExactLikelihood(observation).template(source)
    spectrum = with_own_spectrum(replace(observation, channels=left)).spectrum
    return ExactLikelihood(replace(observation, spectrum=spectrum)).snr(source)


@functools.cache
def scene(snr=80.0):
    (source,), data = simulated([snr], 0)
    workspace = Workspace(data, load_config(PRESET), World())
    workspace.tabulate(0, [])
    return Scene(source, data, workspace.config, workspace)


@functools.cache
def three_sources():
    return simulated([60.0, 19.0, 15.0], 6)


def at_the_truths(*overrides):
    """A new pipeline, its rank, and the state of each true source."""
    truths, data = three_sources()
    pipeline = Pipeline(data, load_config(PRESET, ["posterior.enabled=false", *overrides]), World())
    rank = Rank(pipeline.workspace, None)
    points = [KLUDGE.point_of(truth, pipeline.workspace.space)[:SEARCHED] for truth in truths]
    return pipeline, rank, [rank.target(PHYSICAL).evaluate(point) for point in points]
