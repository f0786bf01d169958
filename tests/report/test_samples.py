"""The posterior's ways out: Python, ArviZ, CSV, and the best fit as a source file."""

import arviz
import numpy as np
import pytest

import ptemri as api
from ptemri.errors import InputError
from ptemri.sampler.diagnostics import convergence
from ptemri.source.kludge.parameters import Source
from tests.cluster.jobs import ptemri


def test_the_samples_give_the_published_intervals(unbroken):
    samples, (found,) = api.load_samples(unbroken), api.read_run(unbroken).result["sources"]
    assert tuple(samples.parameters) == Source.names()
    for name, values in samples.parameters.items():
        assert np.quantile(values, [0.05, 0.95]).tolist() == found["intervals"][name]
    # A Gaussian posterior lies half its dimension below its peak, on average.
    assert found["snr"] ** 2 / 2 - samples.log_likelihood.mean() == pytest.approx(
        len(Source.names()) / 2, abs=5
    )


def test_arviz_gets_every_chain_and_draw(unbroken):
    samples = api.load_samples(unbroken)
    converted = samples.to_arviz()
    for name, values in samples.parameters.items():
        assert converted.posterior[name].dims == ("chain", "draw")
        np.testing.assert_array_equal(converted.posterior[name], values)
    np.testing.assert_array_equal(converted.sample_stats["log_likelihood_ratio"], samples.log_likelihood)
    assert list(arviz.summary(converted, kind="stats").index) == list(Source.names())


def test_one_chain_is_judged_by_its_parts():
    draws = np.random.default_rng(0).standard_normal((1, 2001, 3))
    draws[0, 1000:, 1] += 1
    draws[..., 2] = 5
    effective, r_hat = convergence(draws)
    assert effective[0] == pytest.approx(2000, rel=0.2) and r_hat[0] < 1.01
    assert effective[1] < 100 and r_hat[1] > 1.05
    assert effective[2] == 1 and r_hat[2] == np.inf


def test_r_hat_sees_chains_of_unequal_width():
    draws = np.random.default_rng(0).standard_normal((4, 1000, 1))
    assert convergence(draws)[1] < 1.01
    draws[0] *= 3
    assert convergence(draws)[1] > 1.05


def test_the_csv_holds_the_samples_exactly(unbroken, tmp_path):
    out, samples = tmp_path / "samples.csv", api.load_samples(unbroken)
    ptemri("export", unbroken, "--out", out).ends_with(0)
    rows = np.genfromtxt(out, delimiter=",", names=True, dtype=None)
    others = ("log_likelihood", "plunge_time", "plunge_eccentricity", "log_prior", "mode", "reference_time")
    assert rows.dtype.names == ("source", "chain", "draw", *Source.names(), *others)
    assert len(rows) == samples.log_likelihood.size and not rows["source"].any()
    for name, values in (samples.parameters | {"log_likelihood": samples.log_likelihood}).items():
        np.testing.assert_array_equal(rows[name], values[rows["chain"], rows["draw"]])
    assert "exists already" in ptemri("export", unbroken, "--out", out).refusal()


def test_another_format_is_refused(unbroken, tmp_path):
    assert "must end in .csv" in ptemri("export", unbroken, "--out", tmp_path / "samples.h5").refusal()


def test_absent_samples_are_refused_with_the_cause(unbroken, pair, noise):
    cases = [(noise, 0, "found no source"), (pair, 1, "switched off"), (unbroken, 1, "sources 0 to 0")]
    for folder, source, cause in cases:
        with pytest.raises(InputError, match=cause):
            api.load_samples(folder, source)


def test_simulate_reads_the_best_fit(pair, tmp_path):
    options = ["--dt", 120, "--duration", 2**15 * 120, "--no-noise", "--truth", tmp_path / "injected.toml"]
    ptemri("simulate", pair / "best_fit.toml", "--out", tmp_path / "fit.h5", *options).ends_with(0)
    assert api.read_sources(tmp_path / "injected.toml") == api.read_run(pair).sources
