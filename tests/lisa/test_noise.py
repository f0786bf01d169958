"""The noise formulas, simulated noise, and the estimate of the spectrum."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.signal

from ptemri.lisa.data import Sampling, TDIData
from ptemri.lisa.instrument import INSTRUMENTS, LDC, MLDC
from ptemri.lisa.noise.formula import noise_formula
from ptemri.lisa.noise.models import NOISE_MODELS
from ptemri.lisa.noise.spectrum import nominal_spectrum
from ptemri.lisa.observation import observe, with_own_spectrum
from ptemri.lisa.simulation import inject, simulate_data
from ptemri.store.readers import read_data
from tests.lisa.known_sources import SHARED, challenge_source, needs_shared

TWO_YEARS = Sampling(0.0, 120.0, 2**19)
FREQUENCY = np.geomspace(1e-4, 2.5e-2, 30)
MIDDLE = np.linspace(5e-4, 3.9e-3, 60)


def noise(instrument=MLDC, sampling=TWO_YEARS, seed=0):
    return simulate_data([], instrument, sampling, np.random.default_rng(seed))


def level(observation, frequency, instrument=MLDC):
    return 1 / (observation.spectrum.weight(frequency) * noise_formula(instrument, frequency))


def test_the_mldc_formula():
    f, x = FREQUENCY, 2 * np.pi * FREQUENCY * 16.6782
    proof_mass, optical = 2.5e-48 * (1 + (1e-4 / f) ** 2) / f**2, 1.8e-37 * f**2
    links = 2 * (3 + 2 * np.cos(x) + np.cos(2 * x)) * proof_mass + (2 + np.cos(x)) * optical
    np.testing.assert_allclose(noise_formula(MLDC, f), 16 / 3 * np.sin(x) ** 2 * links, rtol=1e-10)


@pytest.mark.parametrize(("name", "p", "a"), [("scirdv1", 15e-12, 3e-15), ("sangria", 7.9e-12, 2.4e-15)])
def test_the_ldc_formulas(name, p, a):
    f, c = FREQUENCY, 299792458.0
    x = 2 * np.pi * f * 2.5e9 / c
    proof_mass = a**2 * (1 + (4e-4 / f) ** 2) * (1 + (f / 8e-3) ** 4) / (2 * np.pi * f * c) ** 2
    optical = p**2 * (1 + (2e-3 / f) ** 4) * (2 * np.pi * f / c) ** 2
    links = 2 * proof_mass * (3 + 2 * np.cos(x) + np.cos(2 * x)) + optical * (2 + np.cos(x))
    first = 2 / 3 * 8 * np.sin(x) ** 2 * links  # the LDC's A is larger by sqrt(3/2)
    instrument = replace(LDC, noise=NOISE_MODELS[name])
    np.testing.assert_allclose(noise_formula(instrument, f), first, rtol=1e-10)
    second = noise_formula(replace(instrument, generation=2), f)
    np.testing.assert_allclose(second, 4 * np.sin(2 * x) ** 2 * first, rtol=1e-10)


def test_the_galaxy_matters_near_one_millihertz_and_thins_with_time():
    f = np.array([1.5e-3, 1e-2])
    early, late = (noise_formula(replace(LDC, foreground=t), f) / noise_formula(LDC, f) for t in (1, 4))
    assert early[0] > late[0] > 1.5
    assert early[1] == pytest.approx(1)


def test_simulated_noise_follows_the_formula():
    data = noise(INSTRUMENTS["ldc-tdi2"], Sampling(0.0, 30.0, 2**18))
    frequency, density = scipy.signal.welch(data.channels, 1 / 30, nperseg=4096)
    ratio = density[:, 48:2048] / noise_formula(data.instrument, frequency[48:2048])
    np.testing.assert_allclose(ratio.reshape(2, 4, -1).mean(axis=2), 1, atol=0.025)


@pytest.mark.parametrize("seed", range(3))
def test_the_estimate_is_good_to_half_a_percent(seed):
    observation = observe(noise(seed=seed), 1.0)
    assert np.sqrt(np.mean((level(observation, MIDDLE) - 1) ** 2)) < 0.005
    assert observation.band[1] == 1 / 240
    assert len(observation.spectrum.lines) == len(observation.glitches) == 0


def test_the_estimate_follows_a_foreground_that_the_formula_lacks():
    galaxy = replace(LDC, noise=NOISE_MODELS["sangria"], foreground=1.0)
    observation = observe(replace(noise(galaxy, Sampling(0.0, 30.0, 2**20)), instrument=LDC), 5e-3)
    assert np.sqrt(np.mean((level(observation, MIDDLE, galaxy) - 1) ** 2)) < 0.02
    assert observation.band[1] > 5e-3


@pytest.mark.parametrize("name", ["1B.3.1", "1B.3.2"])
def test_a_loud_emri_barely_biases_the_estimate(name):
    quiet, signal = noise(), inject(challenge_source(name), MLDC, TWO_YEARS, snr=135).channels
    alone, loud = observe(quiet, 1.0), observe(replace(quiet, channels=quiet.channels + signal), 1.0)
    assert np.abs(level(loud, MIDDLE) / level(alone, MIDDLE) - 1).max() < 0.01
    residual = with_own_spectrum(replace(loud, channels=loud.channels - loud.window * signal))
    np.testing.assert_allclose(level(residual, MIDDLE), level(alone, MIDDLE), rtol=1e-3)


@needs_shared
def test_the_generators_noise_is_measured_where_it_departs_from_the_formula():
    observation = observe(read_data(SHARED / "data" / "1B.3.5.h5"), 1.0)
    for low, high, expected in ((1e-3, 2e-3, 1.04), (5e-3, 1e-2, 0.94), (1e-2, 1.6e-2, 0.87)):
        assert level(observation, np.linspace(low, high, 50)).mean() == pytest.approx(expected, abs=0.015)
    assert observation.band[1] == 1 / 60


@pytest.mark.parametrize("kind", ["fir", "iir"])
def test_the_band_ends_where_an_anti_alias_filter_bites(kind):
    channels = scipy.signal.decimate(noise(sampling=Sampling(0.0, 30.0, 2**19)).channels, 4, ftype=kind)
    observation = observe(TDIData(channels, 0.0, 120.0, MLDC), 1.0)
    assert 0.7 < observation.band[1] * 240 < 0.92
    assert level(observation, np.array([0.95 * observation.band[1]])) > 0.9


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_the_nulls_are_masked(name):
    instrument = INSTRUMENTS[name]
    spectrum, null = nominal_spectrum(instrument, (5e-5, 0.2)), instrument.null_spacing * np.arange(1, 4)
    assert np.abs(instrument.transfer(null)).max() < 1e-12
    assert not spectrum.weight(np.outer([0.98, 1, 1.02], null)).any()
    assert spectrum.weight(null - instrument.null_spacing / 2).all()
    assert np.isfinite(spectrum.inverse).all()


def test_the_formula_stands_in_when_asked_and_when_there_is_no_noise():
    silent = simulate_data([challenge_source("1B.3.2")], MLDC, TWO_YEARS, None)
    doubled = replace(noise(), channels=2 * noise().channels)
    for observation in (observe(silent, 1.0), observe(doubled, 1.0, estimate_noise=False)):
        np.testing.assert_allclose(level(with_own_spectrum(observation), MIDDLE), 1, rtol=1e-4)
    observation = observe(silent, 1.0)
    np.testing.assert_array_equal(observation.channels, silent.channels * observation.window)
