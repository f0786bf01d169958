"""fluxes = "few", on a file in the layout of the real one."""

import few
import pytest
import requests
from few.trajectory.ode import KerrEccEqFlux

import ptemri
from ptemri.source.fluxes import trajectory
from ptemri.source.registry import model_of
from ptemri.store.source_fluxes import KnownFluxes
from ptemri.store.sources import sources_in
from tests.fluxes.few_table import NAME, write_few_table
from tests.fluxes.scene import SOURCE, dephasing
from tests.readers.test_catalogues import IN_DEGREES, mojito

FEW = SOURCE.with_fluxes("few")


@pytest.fixture
def options(tmp_path, monkeypatch):
    """FastEMRIWaveforms looks in an empty folder alone, and skips the real file's checksum."""
    manager = few.get_file_manager()
    changes = {"storage_path": tmp_path, "download_path": tmp_path, "extra_paths": []}
    for name, value in (changes | {"integrity_check": type(manager.options.integrity_check).NEVER}).items():
        monkeypatch.setattr(manager.options, name, value)
    monkeypatch.setattr(manager, "_cache", {})
    trajectory._instance.cache_clear()
    yield manager.options
    trajectory._instance.cache_clear()


def test_an_orbit_keeps_the_phase_of_the_file_and_mojitos_catalogue_takes_it(options, tmp_path):
    write_few_table(options.storage_path, 1.01, (65, 33, 9))
    assert dephasing(FEW, KerrEccEqFlux) < 0.01
    assert dephasing(SOURCE, KerrEccEqFlux) > 10
    mojito(tmp_path, IN_DEGREES)
    for beside in (FEW, SOURCE):
        sources = sources_in(tmp_path / "cat.h5", None, KnownFluxes(model=model_of(beside)))
        assert {source.fluxes for source in sources} == {beside.fluxes}


def test_with_downloads_off_a_missing_file_is_named(options):
    with pytest.raises(ptemri.InputError, match=f"{NAME}.* Put that in {options.storage_path}"):
        ptemri.snr(FEW)


@pytest.mark.parametrize("failure", [requests.ConnectionError, requests.ReadTimeout])
def test_a_failed_download_says_where_the_file_goes(options, monkeypatch, failure):
    asked = []

    def get(url, **_):
        asked.append(url)
        raise failure

    monkeypatch.setattr(requests, "get", get)
    monkeypatch.setattr(options, "on_missing_file", type(options.on_missing_file).DOWNLOAD)
    with pytest.raises(
        ptemri.InputError, match=f"could not get its data file. Put that in {options.storage_path}"
    ):
        ptemri.snr(FEW)
    assert asked
