"""Units are converted, labels are read, and nothing in an argument or a source file is ignored."""

from collections import namedtuple
from dataclasses import replace
from pathlib import Path

import astropy.table
import numpy as np
import pandas as pd
import pytest
import tomli_w
import xarray as xr
from astropy import units

import ptemri
from ptemri.cli.simulate import simulate
from ptemri.store.run_folder import WriteError
from ptemri.store.sources import write_sources
from tests.analysis.scene import SPAN, kerr, simulated
from tests.store.test_stored_runs import RUNS


def test_quantities_are_converted():
    given = {"dist": 600 * units.Mpc, "plunge_time": 1000 * units.hour, "qS": np.degrees(1) * units.deg}
    assert kerr(**given, m1=4e6 * units.M_sun).as_dict() == pytest.approx(kerr().as_dict(), rel=1e-12)
    assert replace(kerr(), dist=600 * units.Mpc) == kerr()
    seconds = ptemri.waveform(kerr(), 86400.0 * np.arange(10))
    for days in (np.arange(10).astype("timedelta64[D]"), np.arange(10) * units.day):
        assert np.array_equal(ptemri.waveform(kerr(), days), seconds)
    span = {"dt": np.timedelta64(1, "m"), "duration": 4e3 * units.ks}
    assert ptemri.snr(kerr(), **span) == ptemri.snr(kerr(), **SPAN)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: kerr(dist=3 * units.s), "dist = 3.0 s cannot be converted to Gpc"),
        (lambda: replace(kerr(), a="high"), "a = high"),
        (lambda: replace(kerr(), e0=[0.1, 0.2]), "e0 = .* is not a finite number"),
        (lambda: ptemri.waveform(kerr(), np.arange(3).astype("datetime64[D]")), "times"),
        (lambda: ptemri.simulate(kerr(), seed=1.5), "whole numbers"),
        (lambda: replace(kerr(), m2=2.7e6, p0=14), "mass ratios"),
        (lambda: kerr(m2=5e5), "any above 0.1"),
    ],
)
def test_what_cannot_be_meant_is_refused(call, cause):
    with pytest.raises(ptemri.InputError, match=cause):
        call()


def test_labelled_parameters_are_read_by_name():
    data, source = simulated()
    likelihood, values = ptemri.Likelihood(data, source), dict(sorted(source.as_dict().items()))
    frame, expected = pd.DataFrame([values] * 2), likelihood(source)
    labels = np.array(list(values), np.dtypes.StringDType())
    table = astropy.table.QTable.from_pandas(frame)
    table["dist"] = 1000 * source.dist * np.ones(2) * units.Mpc
    single = [frame.iloc[0], namedtuple("Row", values)(**values), frame.to_records()[0], table[0]]
    single += [
        xr.DataArray(list(values.values()), {"name": labels}),
        pd.Series(list(source.as_dict().values())),
    ]
    several = [frame, frame.to_records(), table, frame.to_xarray(), frame.to_xarray().to_array()]
    for given in single:
        assert likelihood(given) == pytest.approx(expected, abs=1e-6)
    for given in several:
        assert likelihood(given) == pytest.approx([expected] * 2, abs=1e-6)
    with pytest.raises(ptemri.InputError, match="lack m1"):
        likelihood(frame.iloc[0].rename({"m1": "M"}))


def saved(folder, values):
    (folder / "source.toml").write_text(f"[[source]]\n{tomli_w.dumps({'model': 'kerr'} | values)}")
    return folder / "source.toml"


@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        ({"plunge_time": 3e6}, "plunge_time = 3000000 contradicts the other parameters, which give 3600000"),
        ({"plunge_eccentricity": 0.1}, "plunge_eccentricity = 0.1 contradicts"),
        ({"redshift": 0.5}, "m1 and m2 must be redshifted"),
        ({"reference_time": 9e7}, "reference_time"),
        ({"M": 3e6}, "the black hole's mass is m1"),
    ],
)
def test_no_number_in_a_source_file_is_ignored(tmp_path, extra, cause):
    with pytest.raises(ptemri.InputError, match=cause):
        ptemri.read_sources(saved(tmp_path, kerr().as_dict() | extra))


def test_m_is_the_large_mass(tmp_path):
    values = {"M" if name == "m1" else name: value for name, value in kerr().as_dict().items()}
    assert ptemri.read_sources(saved(tmp_path, values | {"name": "a remark"})) == [kerr()]


def test_an_snr_that_the_distance_does_not_give_is_refused(tmp_path):
    path, truth = saved(tmp_path, kerr().as_dict() | {"snr": 300.0}), tmp_path / "truth.toml"
    with pytest.raises(ptemri.InputError, match="snr = 300 contradicts its distance"):
        simulate(path, tmp_path / "data.h5", **SPAN)
    simulate(path, tmp_path / "data.h5", snr=30.0, truth=truth, **SPAN)
    for number, recorded in enumerate(
        (truth, RUNS / "format-1/truth.toml", RUNS / "format-1/finished/best_fit.toml")
    ):
        simulate(recorded, tmp_path / f"{number}.h5", dt=120.0, duration=1e6)
    truth.write_text(truth.read_text().replace("snr = 30.0", "snr = 60.0"))
    with pytest.raises(ptemri.InputError, match="snr = 60 contradicts"):
        ptemri.read_sources(truth)


def test_the_instrument_is_todays_unless_a_preset_has_the_challenges(tmp_path):
    assert ptemri.snr(kerr(), **SPAN) == ptemri.snr(kerr(), **SPAN, instrument="ldc-tdi2")
    for preset, name in (("kerr", "ldc-tdi2"), ("mldc-high-mass", "mldc"), ("ldc-radler", "ldc")):
        assert ptemri.simulate(preset, count=0, **SPAN).data.instrument.name == name
        simulate(Path(preset), tmp_path / name, count=0, **SPAN)
        assert ptemri.read_data(tmp_path / name).instrument.name == name
    assert ptemri.simulate("mldc-high-mass", count=0, instrument="ldc", **SPAN).data.instrument.name == "ldc"


def test_simulate_gives_both_files_or_neither_and_spares_its_input(tmp_path, monkeypatch):
    write_sources(path := tmp_path / "source.toml", [kerr()])
    before, out, truth = path.read_bytes(), tmp_path / "data.h5", tmp_path / "truth.toml"
    for outputs in ({"out": path}, {"out": out, "truth": path}, {"out": out, "truth": path / "truth.toml"}):
        with pytest.raises(ptemri.InputError):
            simulate(path, overwrite=True, **outputs, **SPAN)

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("ptemri.store.data_file._write_instrument", full_disk)
    with pytest.raises(WriteError, match="no space"):
        simulate(path, out, truth=truth, **SPAN)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == before


@pytest.mark.parametrize("function", [ptemri.simulate, ptemri.snr, ptemri.fisher])
def test_a_span_that_does_not_fit_in_memory_is_refused(function, monkeypatch):
    monkeypatch.setenv("PTEMRI_MEMORY", "4")
    with pytest.raises(ptemri.InputError, match=r"251,658,240 samples needs about .* raise dt"):
        function(kerr(), dt=0.25)
