"""The arrays that a search stores for its report."""

from dataclasses import replace

import numpy as np
import pytest

from ptemri.lisa.observation import observe
from ptemri.report.data import fundamentals
from ptemri.run.illustration import whitened_power
from ptemri.store.packing import pack
from ptemri.store.readers import read_data
from ptemri.store.run_file import read_run


def test_noise_has_unit_power_and_a_gap_has_none(noise):
    data = read_data(noise.parent / "data.h5")
    times = data.t0 + data.dt * np.arange(data.sampling.size)
    observation = observe(replace(data, valid=np.abs(times - 2e6) > 3e5), 4e-3, estimate_noise=False)
    time, frequency, power = whitened_power(observation, observation.spectrum, 3e-3)
    clear = power[frequency > 5e-4].astype(float)
    assert clear[:, np.abs(time - 2e6) > 4e5].mean() == pytest.approx(1, abs=0.03)
    assert not clear[:, np.abs(time - 2e6) < 2e5].any()


def test_the_tracks_are_in_the_data_and_not_in_the_residual(pair):
    illustration = read_run(pair).record["illustration"]
    spectrogram = illustration["spectrogram"]
    assert len(illustration["sources"]) == 2
    for source in illustration["sources"]:
        columns = np.flatnonzero(spectrogram["time"] < source["time"][-1])
        track = np.interp(
            spectrogram["time"][columns], source["time"], source["fundamentals"] @ source["harmonics"][0]
        )
        rows = np.abs(spectrogram["frequency"][:, None] - track).argmin(axis=0)
        assert spectrogram["data"][rows, columns].astype(float).mean() > 3
        assert spectrogram["residual"][rows, columns].astype(float).mean() == pytest.approx(1, abs=0.35)


def test_the_harmonics_add_up_to_each_source(pair):
    run = read_run(pair)
    for source, found in zip(run.record["illustration"]["sources"], run.result["sources"], strict=True):
        expected, measured = source["expected_snr"], source["measured_snr"]
        assert np.linalg.norm(expected) == pytest.approx(found["snr"], rel=0.05)
        assert 0.4 < np.sqrt(np.mean((measured - expected) ** 2)) < 2  # noise gives 1
        np.testing.assert_allclose(source["match"][-1].sum(axis=1), (measured * expected)[:4], rtol=1e-5)
        assert source["time"][-1] == pytest.approx(found["plunge_time"], abs=100)


def test_the_frequencies_are_those_of_the_reported_parameters(pair):
    run = read_run(pair)
    for source, fit in zip(run.record["illustration"]["sources"], run.sources, strict=True):
        times = source["time"][:-1]
        exact = fundamentals(fit, times)
        np.testing.assert_allclose(source["fundamentals"][:-1], exact, rtol=1e-6)
        # The best finding follows a harmonic to within the resolution of the data.
        misses = np.abs(source["identified"][0, :-1] - source["harmonics"] @ exact.T)
        assert np.nanmedian(misses, axis=1).min() < 1 / times[-1]


def test_it_is_small(pair, noise):
    for folder in (pair, noise):
        assert sum(map(len, pack(read_run(folder).record["illustration"]))) < 500_000
