"""What a source, a run or a configuration brings with it is used, and reaches no further than it holds."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
import xarray

import ptemri
from ptemri.store.readers.lisaxml.sources import LISAXML_NAMES
from ptemri.studies.injection import trial_setup

SPAN = {"dt": 240.0, "duration": 2e6}
AT_PLUNGE = {
    **{
        "mass": 8e6,
        "mu": 10,
        "spin": 0.6,
        "plunge_time": 1.9e6,
        "plunge_eccentricity": 0.2,
        "distance": 0.03,
    },
    **{"inclination": 1, "latitude": 0.5, "longitude": 2, "spin_theta": 1, "spin_phi": 3},
}
SOURCE = ptemri.source_at_plunge(**AT_PLUNGE)


@pytest.mark.parametrize(
    ("change", "unit"),
    [({"longitude": 115}, "radians"), ({"spin_phi": -90}, "radians"), ({"plunge_time": 1.5}, "seconds")],
)
def test_a_source_in_degrees_or_years_is_refused(change, unit):
    with pytest.raises(ptemri.InputError, match=f"it is in {unit}"):
        ptemri.source_at_plunge(**AT_PLUNGE | change)


def test_xarrays_unit_is_used():
    days = xarray.DataArray([0.0, 1.0, 2.0], attrs={"units": "days"})
    np.testing.assert_array_equal(
        ptemri.waveform(SOURCE, days), ptemri.waveform(SOURCE, 86400.0 * np.arange(3))
    )


def test_a_challenges_catalogue_holds_at_its_clocks_zero(tmp_path):
    with h5py.File(tmp_path / "key.h5", "w") as file:
        fields = [(name, "f8") for name, _ in LISAXML_NAMES.values()]
        file["sky/emri/cat"] = np.array([tuple(getattr(SOURCE, key) for key in LISAXML_NAMES)], fields)
        file["sky/emri/cat"].attrs["Distance"] = "Gpc"
    (later,) = ptemri.read_sources(tmp_path / "key.h5", time_origin=1e6)
    assert later.nu0 == pytest.approx(replace(SOURCE, time_origin=0.0).counted_from(1e6).nu0, rel=1e-9)
    assert later.nu0 > SOURCE.nu0


def test_simulations_have_every_part_of_a_configurations_instrument():
    config = ptemri.load_config("mldc-high-mass", ["data.tdi_generation=2", "data.foreground=2"])
    for instrument in (ptemri.simulate(config, count=0, **SPAN).data.instrument, trial_setup(config, 2e6)[0]):
        assert (instrument.name, instrument.generation, instrument.foreground) == ("mldc", 2, 2)


def test_a_row_that_holds_at_another_time_is_refused():
    likelihood = ptemri.Likelihood(ptemri.simulate(SOURCE, seed=0, **SPAN).data, SOURCE)
    assert likelihood(SOURCE.as_dict() | {"reference_time": 0.0}) == likelihood(SOURCE)
    with pytest.raises(ptemri.InputError, match="reference_time is not 0 s"):
        likelihood(SOURCE.as_dict() | {"reference_time": 1e6})


def test_a_runs_way_of_reading_its_file_does_not_overrule_another_file(tmp_path):
    quick = ["posterior.enabled=false"]
    for instrument in ("mldc", "ldc-tdi2"):
        ptemri.write_data(
            tmp_path / instrument, ptemri.simulate(SOURCE, seed=0, instrument=instrument, **SPAN).data
        )
    ptemri.run_fit(tmp_path / "mldc", SOURCE, tmp_path / "first", overrides=[*quick, "data.instrument=mldc"])
    ptemri.run_fit(tmp_path / "ldc-tdi2", tmp_path / "first", tmp_path / "second", overrides=quick)
    assert ptemri.read_run(tmp_path / "second").data["instrument"]["name"] == "ldc-tdi2"
    with pytest.raises(ptemri.InputError, match="record of a run"):
        ptemri.read_data(tmp_path / "first/run.h5")


@pytest.mark.parametrize(
    "call",
    [lambda: ptemri.run_fit("data.h5", SOURCE, "out", overrides=None), lambda: ptemri.simulate([], seed=0.0)],
)
def test_an_argument_of_the_wrong_type_is_refused(call):
    with pytest.raises(ptemri.InputError):
        call()
