"""What is said about noise that is absent, weak or unlike the formula, and that nothing else is."""

from dataclasses import replace

import numpy as np
import pytest

import ptemri
from ptemri.likelihood.exact import ExactLikelihood
from ptemri.lisa.data import Sampling, TDIData
from ptemri.lisa.instrument import INSTRUMENTS, LDC, MLDC
from ptemri.lisa.noise.formula import noise_formula
from ptemri.lisa.observation import observe
from ptemri.lisa.simulation import inject, simulate_data
from ptemri.lisa.summary import summarise
from ptemri.store.readers import read_data
from tests.lisa.defects import DAY, HOUR, with_gaps
from tests.lisa.known_sources import challenge_source

SAMPLING = Sampling(0.0, 120.0, 2**16)


def noise(instrument=MLDC, sampling=SAMPLING):
    return simulate_data([], instrument, sampling, np.random.default_rng(0))


@pytest.fixture(scope="module")
def signal():
    return inject(challenge_source("1B.3.2"), MLDC, SAMPLING, snr=100).channels


@pytest.mark.parametrize(
    ("of_noise", "of_signal"), [(1e-2, 1e-2), (1e-9, 1e-9), (1e-2, 1), (1e-2, 0), (0.3, 0.3), (1e3, 1e3)]
)
def test_noise_of_any_level_is_measured_and_warned_of(signal, of_noise, of_signal):
    observation = observe(TDIData(of_noise * noise().channels + of_signal * signal, 0.0, 120.0, MLDC), 1.0)
    (warning,) = observation.warnings
    assert "far from the formula" in warning
    frequency = np.linspace(3e-4, 3.9e-3, 50)
    level = 1 / (observation.spectrum.weight(frequency) * noise_formula(MLDC, frequency))
    assert np.median(level) / of_noise**2 == pytest.approx(1, rel=0.3)


@pytest.mark.parametrize("kind", ["plain", "faint", "rounded", "gaps", "daily gaps", "zeros"])
def test_data_without_noise_are_known_as_such(signal, kind):
    step = 1e-3 * np.abs(signal).max()
    channels = {"faint": signal / 100, "rounded": np.round(signal / step) * step, "zeros": 0 * signal}
    data = TDIData(channels.get(kind, signal), 0.0, 120.0, MLDC)
    data = {"gaps": with_gaps(data), "daily gaps": with_gaps(data, HOUR, DAY)}.get(kind, data)
    observation = observe(data, 1.0)
    assert not observation.estimated
    assert "every SNR is against the mldc formula" in observation.warnings[0]


@pytest.mark.parametrize(
    ("p0", "e0", "snr", "dt"), [(12, 0.78, 300, 30.0), (12, 0.78, 3000, 120.0), (5.2, 0.4, 300, 30.0)]
)
def test_the_dense_harmonics_of_an_eccentric_source_are_no_noise(p0, e0, snr, dt):
    source = ptemri.KerrSource(4e6, 30, 0.9, p0, e0, 1, 1, 1, 2, 0.5, 4, 0, 0, 0)
    data, (source,) = ptemri.simulate(source, snr=snr, noise=False, dt=dt, duration=2e6)
    observation = observe(data, 1.0)
    assert not observation.noisy
    assert ExactLikelihood(observation).snr(source) == pytest.approx(snr, rel=0.03)


@pytest.mark.parametrize("true", INSTRUMENTS)
@pytest.mark.parametrize("assumed", INSTRUMENTS)
def test_the_wrong_instrument_is_warned_of_and_the_right_one_is_not(true, assumed):
    data = replace(noise(INSTRUMENTS[true]), instrument=INSTRUMENTS[assumed])
    assert bool(observe(data, 1.0).warnings) == (true != assumed)


def test_less_is_allowed_where_the_formula_is_used():
    data = replace(noise(), channels=2**0.5 * noise().channels)
    assert not observe(data, 1.0).warnings
    assert "every SNR is wrong" in observe(data, 1.0, estimate_noise=False).warnings[0]


def test_the_challenge_data_raise_no_warning(shared_data):
    assert not observe(read_data(shared_data / "1B.3.1.h5"), 1.0).warnings


@pytest.mark.parametrize("instrument", [MLDC, LDC, INSTRUMENTS["ldc-tdi2"]], ids=lambda each: each.name)
@pytest.mark.parametrize("gaps", [False, True])
def test_a_null_of_the_noise_is_no_line(instrument, gaps):
    data = noise(instrument, Sampling(0.0, 7.5, 2**20))
    observation = observe(with_gaps(data) if gaps else data, 0.065)
    assert observation.band[1] > instrument.null_spacing
    assert not len(observation.spectrum.lines) and not observation.warnings


def test_inspect_repeats_the_warning():
    assert "far from" in dict(summarise(replace(noise(), channels=noise().channels / 100)))["warning"]
