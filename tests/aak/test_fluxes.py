"""Where the aak model's rates come from, and what a run keeps of them."""

import subprocess
import sys

import numpy as np
import pytest
from few.trajectory.ode import PN5

import ptemri
from ptemri.source.aak import rates
from ptemri.source.registry import model_named
from tests.models.cases import case, config_of

WITHOUT_FEW = """
import importlib.metadata, sys
def absent(name, version=importlib.metadata.version):
    return version("no-such-package" if name == "fastemriwaveforms" else name)
sys.modules["few"], importlib.metadata.version = None, absent
from ptemri.cli.main import main
main()
"""


class Faster(PN5):
    def modify_rhs(self, ydot, y, **kwargs):
        ydot[:3] *= self.additional_args[0]


def without_few(*arguments):
    return subprocess.run(
        [sys.executable, "-c", WITHOUT_FEW, *map(str, arguments)], capture_output=True, text=True
    )


def test_a_subclass_of_pn5_is_tabulated_with_its_arguments(monkeypatch):
    tables = [rates.builtin_fluxes().table]
    monkeypatch.setattr(rates, "_SHAPE", (12, 10, 14, 14))  # a fifteenth of the calls
    tables.append(rates.tabulated(ptemri.Fluxes("tests.aak.test_fluxes:Faster", [1.5])).table)
    for branch, cosine in enumerate((0.4, -0.7)):
        orbit = np.array([[12.0], [0.3], [cosine]])
        own, faster = (rates.at_spin(table, branch, 0.6) for table in tables)
        assert faster.rates(*orbit) == pytest.approx(1.5 * own.rates(*orbit), rel=1e-2)
        assert faster.frequencies(*orbit) == pytest.approx(own.frequencies(*orbit), rel=1e-3)


def test_equatorial_fluxes_are_refused():
    with pytest.raises(ptemri.InputError, match="equatorial orbits only"):
        model_named("aak").with_fluxes(ptemri.Fluxes("ptemri.source.kerr.ode:BuiltinFlux"))


def test_without_the_extra_a_run_still_opens_and_a_new_one_is_refused(tmp_path):
    source, data, _ = case("aak", 60.0)
    folder, file = tmp_path / "run", tmp_path / "data.h5"
    ptemri.write_data(file, data)
    ptemri.run_fit(data, [source], folder, config=config_of("aak"), overrides=["posterior.enabled=false"])
    assert ptemri.read_run(folder).result["fluxes"]["sha256"] == rates.builtin_fluxes().table.sha256

    subtracted = without_few("residual", folder, file, "--out", tmp_path / "residual.h5")
    assert subtracted.returncode == 0, subtracted.stderr
    refused = without_few("search", file, "--config", "aak", "--ranks", "1", "--out", tmp_path / "new")
    assert refused.returncode == 2
    assert "pip install 'ptemri[few]'" in refused.stderr
