"""Fits of known sources, residuals, and samples at another time."""

import csv
import shutil
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal.windows import tukey

import ptemri
from ptemri.ensemble.world import World
from ptemri.run.residual import residual_of
from ptemri.source.orbit import plunge_parameters
from ptemri.source.registry import model_of
from ptemri.store.sources import write_sources
from tests.cluster import jobs
from tests.store.test_stored_runs import RUNS

QUICK = ["posterior.enabled=false"]
SHORT = {"instrument": "mldc", "dt": 120, "duration": 2**15 * 120}


@pytest.fixture(autouse=True)
def _one_rank(monkeypatch):
    monkeypatch.setattr("ptemri.run.fit.world_on", lambda _: World())


@pytest.fixture(scope="module")
def truth():
    return ptemri.read_sources(jobs.SmallSearch.truth)[0]


def test_the_command_fits_from_a_start_that_is_off(small, truth, tmp_path):
    names, _, covariance = ptemri.fisher(truth, **SHORT)
    steps = (
        3 * covariance[0] / covariance[0, 0] ** 0.5
    )  # three standard deviations in the mass, along the ridge
    off = {name: getattr(truth, name) + step for name, step in zip(names[:6], steps, strict=False)}
    write_sources(tmp_path / "start.toml", [replace(truth, **off, phase0=0.0, distance=2 * truth.distance)])
    options = [
        "--start",
        tmp_path / "start.toml",
        "--out",
        tmp_path / "run",
        "--set",
        "posterior.max_samples=100",
    ]
    jobs.Job(*jobs.mpirun(2), *jobs.PTEMRI, "fit", small.data, *options).ends_with(0)
    run = ptemri.read_run(tmp_path / "run")
    assert ptemri.compare_run(tmp_path / "run", [truth])[0].recovered and run.result["blind"] is False
    assert len(ptemri.load_samples(tmp_path / "run").log_likelihood) == 2  # every rank adds a chain
    assert "1 source fitted" in (tmp_path / "run" / "report.html").read_text()


def test_a_start_that_has_lost_the_phase_gets_the_passes_of_a_search(tmp_path):
    data, (loud,) = ptemri.simulate("mldc-high-mass", snr=60, seed=0, dt=240)
    ptemri.run_fit(data, replace(loud, mu=1.02 * loud.mu), tmp_path, overrides=QUICK)
    assert ptemri.compare_run(tmp_path, [loud])[0].recovered
    assert ptemri.read_run(tmp_path).record["work"]["after_scouts"] > 0


def test_a_loud_fit_reaches_the_maximum(truth, tmp_path):
    data, (loud,) = ptemri.simulate(truth, snr=1000, seed=1, **SHORT)
    result = ptemri.run_fit(data, replace(loud, mu=1.001 * loud.mu), tmp_path, overrides=QUICK)
    (found,) = ptemri.read_run(tmp_path).sources
    likelihood = ptemri.Likelihood(data, found)
    assert 0 < likelihood.exact(found) - likelihood.exact(loud) < 20
    assert result["sources"][0]["snr"] == pytest.approx(1000, rel=0.03)


def test_a_run_restarts_on_longer_data_and_keeps_its_clock(truth, tmp_path):
    data, _ = ptemri.simulate(truth, seed=1, **SHORT)
    ptemri.write_data(tmp_path / "all.h5", data)
    ptemri.write_data(tmp_path / "part.h5", replace(data, channels=data.channels[:, :24_000]))
    later = truth.counted_from(0).counted_from(1e5)
    ptemri.run_fit(
        tmp_path / "part.h5", later, tmp_path / "first", overrides=[*QUICK, "data.time_origin=1e5"]
    )
    for name, changes, expected in (
        ("kept", [], later),
        ("moved", ["data.time_origin=0"], truth.counted_from(0)),
    ):
        ptemri.run_fit(tmp_path / "all.h5", tmp_path / "first", tmp_path / name, overrides=QUICK + changes)
        assert ptemri.compare_run(tmp_path / name, [expected])[0].recovered
    jobs.ptemri("residual", tmp_path / "kept", tmp_path / "all.h5", "--out", tmp_path / "left.h5").ends_with(
        0
    )
    left, noise = ptemri.read_data(tmp_path / "left.h5"), ptemri.simulate([], seed=1, **SHORT).data
    left = left.counted_from(0)
    assert left.sampling == data.sampling
    assert left.instrument.positions(np.ones(1)) == pytest.approx(data.instrument.positions(np.ones(1)))
    assert np.linalg.norm(left.channels - noise.channels) < 0.15 * np.linalg.norm(
        data.channels - noise.channels
    )


def test_a_residual_keeps_gaps_that_were_filled_with_zeros(small, unbroken, tmp_path):
    data = ptemri.read_data(small.data)
    data.channels[:, 5000:6000] = 0
    ptemri.write_data(tmp_path / "filled.h5", data)
    left, _, notes, _ = residual_of(unbroken, tmp_path / "filled.h5", [])
    assert np.array_equal(left.channels.any(axis=0), data.channels.any(axis=0))
    assert "not the data of the run" in notes[0]


def test_a_residual_undoes_a_taper_and_marks_a_filled_gap(small, unbroken, tmp_path):
    data = ptemri.read_data(small.data)
    channels = data.channels * tukey(data.sampling.size, 0.5)
    channels[:, 15_000:16_000] = channels[:, 14_999, None]
    ptemri.write_data(tmp_path / "prepared.h5", replace(data, channels=channels))
    left, clean = (residual_of(unbroken, path, []) for path in (tmp_path / "prepared.h5", small.data))
    assert "the data's taper is undone" in left.notes and not left.data.valid[15_000:16_000].any()
    (found,) = ptemri.read_run(unbroken).sources
    likelihoods = [ptemri.Likelihood(each.data, found) for each in (left, clean)]
    # ln L(h) - 4 ln L(h / 2) is -<d|h>, and with the source in the data that would be 6400.
    matches = [each.exact(found) - 4 * each.exact(found.farther(2)) for each in likelihoods]
    assert matches[0] == pytest.approx(matches[1], abs=150)


def test_a_start_that_contradicts_a_fixed_parameter_is_refused(small, truth, tmp_path):
    with pytest.raises(ptemri.InputError, match=r"outside prior\.mu = \[20, 20\]"):
        ptemri.run_fit(small.data, truth, tmp_path, overrides=["prior.mu=20"])


def test_a_short_signal_has_its_sky_modes_at_their_weights(truth, tmp_path):
    data, (faint,) = ptemri.simulate(truth, snr=25, noise=False, **SHORT)
    goals = ["posterior.effective_samples=50", "posterior.r_hat=1.2", "posterior.max_samples=1000"]
    (found,) = ptemri.run_fit(data, faint, tmp_path, overrides=goals)["sources"]
    weights = np.array([mode["weight"] for mode in found["posterior"]["modes"]])
    assert "rival_sky_position" in found["flags"] and np.sort(weights)[-2] > 0.01
    for samples in (ptemri.load_samples(tmp_path), ptemri.load_samples(tmp_path, reference_time=1e5)):
        assert np.bincount(samples.mode.ravel(), minlength=len(weights)) / samples.mode.size == pytest.approx(
            weights, abs=0.08
        )
        for mode in np.flatnonzero(weights > 0.01):
            longitudes = samples.parameters["longitude"][samples.mode == mode]
            assert np.median(longitudes) == pytest.approx(
                found["posterior"]["modes"][mode]["parameters"]["longitude"], abs=0.5
            )
    assert f"{weights.max():.1%}" in ptemri.write_report(tmp_path, [faint]).read_text()


def test_two_sources_are_fitted_and_one_that_is_not_there_is_flagged(small, truth, tmp_path):
    absent = replace(truth, mass=1e7, nu0=1.83346e-4, e0=0.22)
    sources = ptemri.run_fit(small.data, [absent, truth], tmp_path, overrides=QUICK)["sources"]
    assert ["below_threshold" in source["flags"] for source in sources] == [False, True]
    assert ptemri.compare_run(tmp_path, [truth])[0].recovered


def test_a_fit_resumes_to_the_same_result_and_only_as_itself(small, truth, tmp_path):
    def fit(start, folder, **options):
        return ptemri.run_fit(small.data, start, tmp_path / folder, small.config, **options)

    fit(truth, "unbroken")
    while fit(truth, "broken", resume=True, max_time=0) is None:
        pass
    assert jobs.outcome(tmp_path / "broken") == jobs.outcome(tmp_path / "unbroken")
    with pytest.raises(ptemri.InputError, match="a fit from another start"):
        fit(truth.farther(2), "broken", resume=True)
    assert "holds a fit" in small.start(tmp_path / "broken", "--resume").refusal()


@pytest.mark.parametrize(
    ("start", "config", "cause"),
    [
        ([], (), "holds no source"),
        ({"mass": 1e6}, (), "not dict"),
        (None, "mldc-high-mass", r"outside prior\.mass"),
        (None, "kerr", "kludge source"),
    ],
)
def test_a_bad_start_is_refused_before_anything_is_written(small, truth, tmp_path, start, config, cause):
    with pytest.raises(ptemri.InputError, match=cause):
        ptemri.run_fit(small.data, truth if start is None else start, tmp_path / "run", config)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("release", ["format-1", None])
def test_samples_carry_their_plunge_and_prior_at_any_time(unbroken, tmp_path, release):
    folder = shutil.copytree(RUNS / release / "finished" if release else unbroken, tmp_path / "run")
    now, later = ptemri.load_samples(folder), ptemri.load_samples(folder, reference_time=1e6)
    first, moved = (
        ptemri.Source(*(column[0, 0] for column in each.parameters.values())) for each in (now, later)
    )
    times = 100.0 * np.arange(50)
    assert ptemri.waveform(moved, times) == pytest.approx(
        ptemri.waveform(first, times + 1e6), rel=0, abs=1e-24
    )
    for samples, source in ((now, first), (later, moved)):
        stated = samples.plunge_eccentricity[0, 0], samples.plunge_time[0, 0]
        assert stated == pytest.approx(plunge_parameters(model_of(source).orbit_of(source))[3:5], rel=1e-6)
    values = now.parameters
    density = (
        np.sin(values["inclination"])
        * np.sin(values["spin_theta"])
        * np.cos(values["latitude"])
        / values["distance"]
    )
    assert np.ptp(now.log_prior - np.log(density)) < 1e-9
    jobs.ptemri("export", folder, "--out", tmp_path / "s.csv", "--reference-time", 1e6).ends_with(0)
    row = next(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    assert [float(row[name]) for name in ("e0", "plunge_time", "reference_time")] == [
        moved.e0,
        later.plunge_time[0, 0],
        1e6,
    ]
    with pytest.raises(ptemri.InputError, match="plunges"):
        ptemri.load_samples(folder, reference_time=1e7)
