"""Noise that changes with time, and differs between A and E."""

import functools
from dataclasses import replace

import numpy as np
import pytest

import ptemri
from ptemri.config.schema import load_config
from ptemri.ensemble.world import World
from ptemri.errors import InputError
from ptemri.likelihood.exact import ExactLikelihood, inner
from ptemri.likelihood.table.statistic import search_density
from ptemri.lisa.data import TDIData
from ptemri.lisa.instrument import LDC
from ptemri.lisa.noise.formula import noise_formula
from ptemri.lisa.noise.galaxy import foreground_covariance
from ptemri.lisa.noise.variation import gain_at
from ptemri.lisa.observation import observe
from ptemri.lisa.orbits import SIDEREAL_YEAR
from ptemri.lisa.simulation import draw_noise_like, inject, simulate_data
from ptemri.search.hierarchy import PHYSICAL
from ptemri.search.workspace import Workspace
from tests.scene import KLUDGE, PRESET, SAMPLING, scene

GALAXY, TOP = replace(LDC, foreground=1.0), 0.5 / SAMPLING.dt
PROBES = np.array([6e-4, 1.2e-3, 2e-3, 3.5e-3])


def noise(seed, modulate=True):
    return simulate_data([], GALAXY, SAMPLING, np.random.default_rng(seed), modulate=modulate)


@functools.cache
def observed():
    return observe(noise(0), TOP)


def local_noise(spectrum, times):
    at_centres = np.transpose([gain_at(curve, times) for curve in spectrum.variation.curves()], (2, 0, 1))
    gain = spectrum.variation.between_bands(at_centres, PROBES[None])
    return 1 / (spectrum.weight(PROBES)[:, None] * gain**2)


def test_the_galaxy_swells_twice_a_year_and_keeps_its_mean():
    covariance = foreground_covariance(LDC, SIDEREAL_YEAR * np.arange(48) / 48)
    power = np.trace(covariance, axis1=1, axis2=2) / 2
    assert power.mean() == pytest.approx(1, abs=1e-3)
    assert np.abs(np.fft.rfft(power))[1:].argmax() + 1 == 2 and power.max() > 2 * power.min()


def test_there_must_be_a_foreground_to_modulate():
    with pytest.raises(InputError, match="no foreground to modulate"):
        ptemri.simulate([], modulate=True, duration=1e6, dt=120)


@pytest.mark.parametrize("snr", [1, 130])
def test_steady_noise_gets_no_weights(snr):
    data = noise(1, modulate=False)
    data.channels[:] += inject(scene().source, GALAXY, SAMPLING, snr=snr).channels
    assert observe(data, TOP).spectrum.variation is None


def test_the_measured_noise_follows_the_true_one_in_each_channel():
    times = np.linspace(2e6, SAMPLING.end - 2e6, 100)
    quiet = noise_formula(LDC, PROBES)[:, None]
    levels = np.diagonal(foreground_covariance(GALAXY, times), axis1=1, axis2=2)[:, None]
    true = quiet + (noise_formula(GALAXY, PROBES)[:, None] - quiet) * levels
    assert np.log(true).std(axis=0).max() > 0.25
    assert np.sqrt((np.log(local_noise(observed().spectrum, times) / true) ** 2).mean()) < 0.06


def test_a_noisier_channel_gets_less_weight():
    data = noise(2, modulate=False)
    data.channels[1] *= 1.5
    local = local_noise(observe(data, TOP).spectrum, np.linspace(2e6, 6e7, 20))
    assert local[..., 1] / local[..., 0] == pytest.approx(2.25, rel=0.1)


def test_noise_is_drawn_like_a_measured_one():
    spectrum, times = observed().spectrum, np.linspace(2e6, 6e7, 50)
    channels = draw_noise_like(np.random.default_rng(3), GALAXY, SAMPLING, spectrum)
    again = observe(TDIData(channels, 0.0, SAMPLING.dt, GALAXY), TOP).spectrum
    assert np.sqrt((np.log(local_noise(again, times) / local_noise(spectrum, times)) ** 2).mean()) < 0.06


def test_the_weights_raise_the_snr_and_state_it_rightly():
    """The variance of <n|h> is worked out from the noise's true parts, by drawing them."""
    observation = observed()
    steady = replace(observation, spectrum=observation.spectrum._replace(variation=None))
    signal, draws = (
        observation.window * inject(scene().source, GALAXY, SAMPLING, snr=30).channels,
        noise(4).channels,
    )
    # Shifts by a few hours give independent draws with nearly the same modulation.
    spreads, snrs = [], []
    for exact in map(ExactLikelihood, (observation, steady)):
        template = exact.whiten(signal)
        weighted = exact.weighted(template)
        assert (weighted * signal).sum() == pytest.approx(inner(template, template), rel=1e-6)
        outputs = [(weighted * np.roll(draws, shift, axis=1)).sum() for shift in range(-4000, 4000, 8)]
        spreads.append(np.std(outputs) / inner(template, template) ** 0.5)
        snrs.append(inner(template, template) ** 0.5)
    assert spreads[0] == pytest.approx(1, abs=0.15)
    assert snrs[0] / spreads[0] > snrs[1] / spreads[1]


def test_the_fast_likelihoods_follow_the_exact_one():
    data, injection = noise(5), inject(scene().source, GALAXY, SAMPLING, snr=60)
    data.channels[:] += injection.channels
    workspace = Workspace(data, load_config(PRESET), World())
    workspace.tabulate(0, [])
    assert workspace.observation.spectrum.variation is not None
    point = KLUDGE.point_of(injection.source, workspace.space)[:8].copy()
    table = np.sqrt(2 * search_density((workspace.matched_filter, PHYSICAL), point)[0])
    assert table == pytest.approx(ExactLikelihood(workspace.observation).snr(injection.source), rel=0.03)
    likelihood = ptemri.Likelihood(data, near=injection.source)
    for change in ({"distance": 1.1 * injection.source.distance}, {"gamma0": injection.source.gamma0 + 0.05}):
        moved = replace(injection.source, **change)
        fast, exact = likelihood(list(moved.as_dict().values())), likelihood.exact(moved)
        assert abs(exact - likelihood.exact(injection.source)) > 3 and fast == pytest.approx(exact, abs=0.3)
