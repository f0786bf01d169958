"""Data and sources keep their clock and their channels, through every file and function."""

import json
import shutil
from dataclasses import astuple, replace

import numpy as np
import pytest

import ptemri
from ptemri.cli.simulate import simulate
from ptemri.ensemble.world import World
from ptemri.lisa.instrument import LDC
from ptemri.run.residual import residual_of
from ptemri.store.sources import write_sources
from tests.analysis.scene import LATE, SPAN, kerr, misfit, orbit_file, simulated
from tests.store.test_stored_runs import RUNS

QUICK = ["posterior.enabled=false"]


@pytest.fixture(autouse=True)
def _one_rank(monkeypatch):
    monkeypatch.setattr("ptemri.run.fit.world_on", lambda _: World())


def test_a_source_is_one_signal_at_any_time_origin():
    data, source = simulated(t0=9e7, time_origin="start")
    later = source.counted_from(9.1e7)
    assert (source.time_origin, later.farther(2).time_origin, len(astuple(later))) == (9e7, 9.1e7, 14)
    assert later.p0 < source.p0 and later != replace(later, time_origin=9e7)
    signal = ptemri.simulate(later, noise=False, t0=9e7, time_origin=9e7, **SPAN).data.channels
    assert misfit(ptemri.waveform(later, data), signal) < 1e-3
    assert misfit(ptemri.waveform(later, data.times, instrument="ldc-tdi2"), signal) < 1e-3
    for times in (data.times[:100], data.times):
        strain = ptemri.waveform(replace(source, time_origin=None), times - 9e7)
        assert misfit(ptemri.waveform(later, times), strain) < 1e-3
    assert ptemri.snr(source, **SPAN) == pytest.approx(50)
    assert ptemri.snr(later, t0=9e7, **SPAN) == pytest.approx(50, rel=1e-4)
    with pytest.raises(ptemri.InputError, match=r"time origin 99000000 s: it plunges"):
        source.counted_from(9.9e7)


def test_the_likelihood_takes_a_source_at_any_time_origin():
    data, source = simulated(t0=9e7, time_origin="start")
    later, expected = source.counted_from(9.1e7), ptemri.Likelihood(data, source)(source)
    likelihood = ptemri.Likelihood(data.counted_from(0.0), later)
    assert likelihood.time_origin == 9.1e7 and expected > 1000
    for given in (source, later, astuple(later)):
        assert likelihood(given) == pytest.approx(expected, abs=0.05)


def test_orbits_may_be_on_the_missions_clock(tmp_path):
    early = SPAN | {"orbits": orbit_file(tmp_path / "early.h5", LDC.positions)}
    late = SPAN | {"orbits": orbit_file(tmp_path / "late.h5", LDC.positions, LATE)}
    source = kerr(dist=0.05)
    for clock in ({"t0": LATE, "time_origin": "start"}, {"time_origin": LATE}):
        assert ptemri.snr(source, **late, **clock) == pytest.approx(ptemri.snr(source, **early), rel=1e-9)
    errors = ptemri.fisher(kerr(dist=0.05, time_origin=LATE), **late).errors
    assert errors == pytest.approx(ptemri.fisher(source, **early).errors, rel=1e-3)
    times = 0.1 * np.arange(1000)  # which the late clock rounds unevenly
    signal = ptemri.waveform(source, LATE + times, orbits=late["orbits"], time_origin="start")
    assert misfit(signal, ptemri.waveform(source, times, orbits=early["orbits"])) < 1e-6


@pytest.mark.parametrize("tabulated", [False, True])
def test_written_data_keep_their_clock(tmp_path, tabulated):
    orbits = orbit_file(tmp_path / "orbits.h5", LDC.positions, 9e7) if tabulated else None
    data, source = simulated(t0=9e7, time_origin=9.01e7, orbits=orbits)
    ptemri.write_data(tmp_path / "data.h5", data)
    again = ptemri.read_data(tmp_path / "data.h5")
    assert (again.times[0], again.time_origin) == (9e7, 9.01e7)
    assert misfit(ptemri.waveform(source, again), ptemri.waveform(source, data)) < 1e-9


def test_a_waveform_comes_in_the_datas_own_channels():
    source, times = kerr(), 60.0 * np.arange(2000)
    x, y, z = ptemri.waveform(source, times, convention="XYZ")
    theirs = np.array([(z - x) / 2**0.5, (x - 2 * y + z) / 6**0.5])
    theirs[:, 500:600] = np.nan
    data = ptemri.data_from_arrays(
        dict(zip("AE", theirs, strict=True)), dt=60, t0=0, instrument="ldc-tdi2", convention="ldc"
    )
    assert misfit(ptemri.waveform(source, data, convention=data.convention), np.nan_to_num(theirs)) < 1e-9
    assert misfit(ptemri.waveform(source, data), data.channels) < 1e-9
    with pytest.raises(ptemri.InputError, match="convention"):
        ptemri.waveform(source, times, convention="aet")


def test_a_source_file_gives_simulated_data_its_clock(tmp_path):
    write_sources(tmp_path / "source.toml", [source := kerr(time_origin=LATE)])
    simulate(
        tmp_path / "source.toml", tmp_path / "data.h5", noise=False, truth=tmp_path / "truth.toml", **SPAN
    )
    data = ptemri.read_data(tmp_path / "data.h5")
    assert ptemri.read_sources(tmp_path / "truth.toml") == [source] and data.times[0] == LATE
    assert misfit(data.channels, ptemri.waveform(source, data)) < 1e-9


def test_the_best_fit_of_an_earlier_release_has_its_runs_time_origin(tmp_path):
    folder = shutil.copytree(RUNS / "format-2-checkpoint-6" / "finished", tmp_path / "run")
    result = json.loads((folder / "result.json").read_text())
    (folder / "result.json").write_text(json.dumps(result | {"time_origin": 9e7}))
    assert ptemri.read_sources(folder / "best_fit.toml")[0].time_origin == 9e7


def test_a_fit_keeps_the_clock_and_the_reading_of_its_start(tmp_path):
    orbits = orbit_file(tmp_path / "orbits.h5", LDC.positions, LATE)
    data, source = simulated(time_origin=LATE, orbits=orbits)
    np.savez(tmp_path / "bare.npz", A=data.channels[0], E=data.channels[1])
    reading = {"t0": LATE, "dt": 60, "orbits": orbits, "instrument": "ldc-tdi2", "convention": "mldc"}
    changes = [f"data.{key}={value}" for key, value in (reading | {"time_origin": LATE + 1e6}).items()]
    ptemri.run_fit(tmp_path / "bare.npz", source, tmp_path / "first", overrides=QUICK + changes)
    run = ptemri.read_run(tmp_path / "first")
    assert ptemri.read_sources(tmp_path / "first" / "best_fit.toml") == run.sources
    assert run.sources[0].time_origin == LATE + 1e6 and ptemri.compare_run(run, source)[0].recovered

    ptemri.write_data(tmp_path / "data.h5", data)
    for name, path, start in (("of_run", "bare.npz", "first"), ("of_file", "data.h5", "first/best_fit.toml")):
        ptemri.run_fit(tmp_path / path, tmp_path / start, tmp_path / name, overrides=QUICK)
        assert ptemri.compare_run(tmp_path / name, source)[0].recovered
    left = residual_of(tmp_path / "first", tmp_path / "bare.npz", []).data
    assert np.array_equal(left.times, data.times)
    assert misfit(data.channels - left.channels, ptemri.waveform(source, data)) < 0.2
