"""Every cell of time and frequency is weighted by its own noise, alike in the three likelihoods."""

import functools
from dataclasses import replace

import numpy as np
import pytest

import ptemri
from ptemri.config.schema import load_config
from ptemri.ensemble.world import World
from ptemri.likelihood.exact import ExactLikelihood, inner
from ptemri.likelihood.table.statistic import search_density
from ptemri.lisa.data import Sampling
from ptemri.lisa.instrument import MLDC
from ptemri.lisa.observation import observe
from ptemri.lisa.simulation import inject, simulate_data
from ptemri.search.hierarchy import PHYSICAL
from ptemri.search.workspace import Workspace
from tests.lisa.defects import DAY, glitches, lines, subtracted, times_of, with_gaps
from tests.lisa.known_sources import challenge_source
from tests.scene import KLUDGE, PRESET, SAMPLING, scene

SHORT = Sampling(0.0, 120.0, 2**15)


def noise(sampling=SAMPLING, seed=0):
    return simulate_data([], MLDC, sampling, np.random.default_rng(seed))


def plus(data, channels):
    return replace(data, channels=data.channels + channels)


def thicket(data, count=300):
    """Lines of an SNR near 100, some 2 microhertz apart."""
    rng, spectrum = np.random.default_rng(1), np.fft.rfft(data.channels)
    span = data.sampling.size * data.dt
    level = np.abs(spectrum[0, int(1.3e-3 * span) :][:1000]).mean()
    added = np.zeros_like(spectrum)
    added[:, (rng.uniform(1e-3, 1.6e-3, count) * span).astype(int)] = (
        80 * level * np.exp(2j * np.pi * rng.random((2, count)))
    )
    return np.fft.irfft(added)


def whitened(observation):
    return np.fft.irfft(ExactLikelihood(observation).data)


@pytest.mark.parametrize(("days", "factor"), [(7, 3), (2, 5), (0.2, 10), (30, 1.5)])
def test_noisy_days_are_as_loud_as_the_rest_once_weighted(days, factor):
    data = noise(Sampling(0.0, 240.0, 2**17))
    noisy = (times_of(data) + 40 * DAY) % (70 * DAY) < days * DAY
    power = whitened(observe(replace(data, channels=data.channels * np.where(noisy, factor, 1)), 1.0)) ** 2
    usual = np.mean(whitened(observe(data, 1.0)) ** 2)
    assert power[:, noisy].mean() < 1.1 * usual
    assert power[:, ~noisy].mean() == pytest.approx(usual, rel=0.03)


@pytest.mark.parametrize("sampling", [SHORT, Sampling(0.0, 240.0, 2**18)], ids=["weeks", "years"])
def test_a_thicket_of_lines_goes_and_no_stretch_gets_louder(sampling):
    data = with_gaps(noise(sampling))
    spoilt = observe(with_gaps(plus(data, thicket(data))), 1.0)
    power, usual = ((whitened(each) ** 2).sum(axis=0) for each in (spoilt, observe(data, 1.0)))
    assert power.reshape(-1, 1024).mean(axis=1).max() < 1.3 * usual.mean()
    assert spoilt.band[1] == 0.5 / sampling.dt and not len(spoilt.spectrum.filtered)


def test_lines_in_short_data_go_and_an_emri_stays():
    data, frequencies = noise(SHORT), np.array([1.3e-3, 2.1e-3, 3.4e-3])
    signal = inject(challenge_source("1B.3.2"), MLDC, SHORT, snr=300).channels
    assert not len(observe(plus(data, signal), 1.0).spectrum.lines)
    tones = lines(data, np.random.default_rng(2), frequencies, [30, 500, 60], moving=True)
    assert observe(plus(data, tones), 1.0).spectrum.clear_share(frequencies) == pytest.approx(0, abs=1e-6)


def test_bursts_of_a_source_are_glitches_only_until_it_is_subtracted():
    data = noise(SHORT)
    kicks = glitches(data, np.random.default_rng(3), np.linspace(2e5, 3.7e6, 20), np.full(20, 25.0))
    observation = observe(plus(data, kicks), 1.0)
    left = subtracted(observation, kicks)
    assert len(observation.glitches) >= 15 and not len(left.glitches) and left.spectrum.variation is None


@functools.cache
def spoilt_scene():
    """Lines and noisy weeks where the source is loud, and many glitches."""
    data, rng, injection = noise(), np.random.default_rng(4), inject(scene().source, MLDC, SAMPLING, snr=80)
    data.channels[:, (times_of(data) + 20 * DAY) % (45 * DAY) < 12 * DAY] *= 3
    extra = lines(data, rng, rng.uniform(1.2e-3, 3e-3, 12), np.full(12, 200.0), moving=False) + thicket(
        data, 100
    )
    extra += glitches(data, rng, rng.uniform(0, SAMPLING.end, 10), np.geomspace(30, 3000, 10))
    return plus(data, extra + injection.channels), injection.source


def test_the_weighted_series_is_the_transpose_of_the_whitening():
    data, source = spoilt_scene()
    exact = ExactLikelihood(observe(data, 1.0))
    template = exact.template(source)
    assert (exact.weighted(exact.data) * template).sum() == pytest.approx(
        inner(exact.data, exact.whiten(template)), rel=1e-6
    )


def test_the_table_has_the_exact_likelihoods_weights():
    data, source = spoilt_scene()
    workspace = Workspace(data, load_config(PRESET), World())
    workspace.tabulate(0, [])
    point = KLUDGE.point_of(source, workspace.space)[:8].copy()
    table = np.sqrt(2 * search_density((workspace.matched_filter, PHYSICAL), point)[0])
    exact = ExactLikelihood(workspace.observation).snr(source)
    assert 55 < exact < 75 and table == pytest.approx(exact, rel=0.03)


def test_the_heterodyne_has_the_exact_likelihoods_weights():
    data, source = spoilt_scene()
    likelihood = ptemri.Likelihood(data, near=source)
    for change in ({"distance": 1.15 * source.distance}, {"gamma0": source.gamma0 + 0.05}):
        moved = replace(source, **change)
        fast, exact = likelihood(moved), likelihood.exact(moved)
        assert abs(exact - likelihood.exact(source)) > 3 and fast == pytest.approx(exact, abs=0.3)
