"""Gaps, lines, glitches and decimation."""

from dataclasses import replace

import numpy as np
import pytest

from ptemri.errors import InputError
from ptemri.likelihood.exact import ExactLikelihood, inner
from ptemri.lisa.data import Sampling
from ptemri.lisa.instrument import LDC, MLDC
from ptemri.lisa.observation import check_cadence, observe
from ptemri.lisa.simulation import inject, simulate_data
from tests.lisa.defects import glitches, lines, spoil, subtracted, with_gaps
from tests.lisa.known_sources import challenge_source

TWO_YEARS = Sampling(0.0, 120.0, 2**19)


def plus(data, channels):
    return replace(data, channels=data.channels + channels)


def power(observation, channels):
    whitened = ExactLikelihood(observation).whiten(channels)
    return inner(whitened, whitened)


@pytest.fixture(scope="module")
def noise():
    return simulate_data([], MLDC, TWO_YEARS, np.random.default_rng(0))


@pytest.mark.parametrize(("name", "snr"), [("1B.3.1", 135), ("1B.3.1", 1000), ("1B.3.2", 135)])
def test_a_loud_emri_is_neither_a_line_nor_a_glitch(noise, name, snr):
    signal = inject(challenge_source(name), MLDC, TWO_YEARS, snr=snr).channels
    loud, quiet = observe(with_gaps(plus(noise, signal)), 1.0), observe(with_gaps(noise), 1.0)
    assert len(loud.spectrum.lines) == len(loud.glitches) == 0
    assert power(quiet, loud.channels - quiet.channels - loud.window * signal) < (1e-3 * snr) ** 2


@pytest.mark.parametrize("moving", [False, True])
def test_lines_are_removed_with_their_sidebands(noise, moving):
    frequencies, snrs = np.linspace(4e-4, 3.8e-3, 6), [20, 3000, 50, 300, 25, 100]
    tones = lines(noise, np.random.default_rng(1), frequencies, snrs, moving=moving)
    spoilt, clean = observe(with_gaps(plus(noise, tones)), 1.0), observe(with_gaps(noise), 1.0)
    np.testing.assert_allclose(spoilt.spectrum.lines.mean(axis=1), frequencies, atol=1e-6)
    # All that may differ is the noise within the bands: four degrees of freedom for each Fourier bin.
    removed_noise = 4 * np.ptp(spoilt.spectrum.lines, axis=1).sum() * TWO_YEARS.end
    assert power(clean, spoilt.channels - clean.channels) < 1.2 * removed_noise
    assert np.ptp(spoilt.spectrum.lines, axis=1).max() < 2e-6


def test_close_pairs_of_lines_leave_no_power_beside_their_bands(noise):
    frequencies = np.linspace(5e-4, 1.8e-3, 20)
    frequencies = np.r_[frequencies, frequencies + np.linspace(5e-7, 1.2e-6, 20)]
    tones = lines(noise, np.random.default_rng(1), frequencies, np.full(40, 350), moving=True)
    spoilt, clean = observe(plus(noise, tones), 1.0), observe(noise, 1.0)
    assert power(spoilt, spoilt.channels) < power(spoilt, clean.channels)


def test_glitches_are_weighted_down_at_little_cost(noise):
    moments = np.linspace(5e6, 6e7, 8)
    kicks = glitches(noise, np.random.default_rng(2), moments, np.geomspace(15, 1e4, 8))
    observation = observe(plus(noise, kicks), 1.0)
    assert len(observation.glitches) >= 8
    assert np.abs(observation.glitches.mean(axis=1)[:, None] - moments).min(axis=1).max() < 1e5
    assert power(observation, observation.window * kicks) < 8 * 5**2
    assert observation.window.mean() > 0.99


def test_a_source_survives_every_defect_at_once(noise):
    injection = inject(challenge_source("1B.3.2"), MLDC, TWO_YEARS, snr=135)
    data = spoil(plus(noise, injection.channels), np.random.default_rng(3))
    observation = observe(data, 1.0)
    assert ExactLikelihood(observation).snr(injection.source) > 0.94 * 135
    frequency = np.linspace(3e-4, 3.9e-3, 50)
    expected = observe(noise, 1.0).spectrum.weight(frequency)
    np.testing.assert_allclose(observation.spectrum.weight(frequency), expected, rtol=0.02)
    np.testing.assert_array_equal(observe(data, 1.0).channels, observation.channels)


def test_gaps_filled_with_zeros_count_as_gaps(noise):
    marked = with_gaps(noise)
    observation = observe(replace(marked, valid=None), 1.0)
    np.testing.assert_array_equal(observation.window, observe(marked, 1.0).window)
    assert not observation.window[~marked.valid].any()


def test_an_offset_and_a_drift_do_not_leak_through_gaps(noise):
    drift = 100 * noise.channels.std() * np.linspace(1, 2, TWO_YEARS.size)
    drifting, level = observe(with_gaps(plus(noise, drift)), 1.0), observe(with_gaps(noise), 1.0)
    assert power(level, drifting.channels - level.channels) < 1


def test_dropped_samples_cost_little():
    sampling, rng = Sampling(0.0, 15.0, 2**19), np.random.default_rng(4)
    injection = inject(challenge_source("1B.3.2"), MLDC, sampling, snr=200)
    data, valid = plus(simulate_data([], MLDC, sampling, rng), injection.channels), rng.random(2**19) > 0.01
    observation = observe(replace(data, channels=data.channels * valid, valid=valid), 0.02)
    spectrum = subtracted(observation, injection.channels).spectrum
    match, norm = ExactLikelihood(replace(observation, spectrum=spectrum)).products(injection.source)
    assert match / norm**0.5 > 0.95 * 200 and match / norm == pytest.approx(1, abs=0.02)


def test_decimation_keeps_the_signal_and_its_timing():
    source, sampling = challenge_source("1B.3.2"), Sampling(12345.6, 5.0, 300_001)
    observation = observe(simulate_data([source], LDC, sampling, None), 4e-3)
    assert observation.sampling == (12345.6, 80.0, 18751)
    template = ExactLikelihood(observation).template(source)
    assert power(observation, observation.channels - template) < 1e-6 * power(observation, template)


def test_decimation_lets_no_noise_alias_into_the_band():
    data = simulate_data([], replace(LDC, generation=2), Sampling(0.0, 5.0, 2**20), np.random.default_rng(5))
    frequency = np.linspace(5e-4, 3.8e-3, 20)
    estimate, formula = (observe(data, 4e-3, estimate_noise=each).spectrum for each in (True, False))
    np.testing.assert_allclose(estimate.weight(frequency), formula.weight(frequency), rtol=0.05)


@pytest.mark.parametrize("size", [16, 101, 1009, 20011])
def test_any_length_gives_a_usable_spectrum(size):
    observation = observe(simulate_data([], LDC, Sampling(-7.0, 33.3, size), np.random.default_rng(6)), 0.01)
    assert np.isfinite(observation.channels).all()
    assert 0 < observation.spectrum.weight(np.array([3e-3]))[0] < np.inf


def test_a_slow_cadence_is_refused_with_the_one_that_would_do(noise):
    check_cadence(noise, 4e-3)
    with pytest.raises(InputError, match=r"120 s is too slow.*every 50 s"):
        check_cadence(noise, 1e-2)
