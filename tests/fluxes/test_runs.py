"""The worked example of docs/fluxes.md in six weeks of data, and what its run folder can do."""

import inspect
import math
import pickle
import shutil
import sys

import h5py
import numpy as np
import pytest
from typer.testing import CliRunner

import ptemri
from ptemri import InputError
from ptemri.cli.main import _application
from ptemri.run.residual import residual_of
from ptemri.source.registry import model_of
from ptemri.store.checkpoint import last_checkpoint
from ptemri.store.sources import write_sources
from tests.cluster.jobs import contents
from tests.docs.pages import blocks
from tests.fluxes.classes import PowerLaw
from tests.models.cases import POWER_LAW, SAMPLING, case, config_of
from tests.models.runs import GOALS, SNR, finished, stopped

NAME = "kerr+power-law"
SETUP = {"instrument": "mldc", "dt": SAMPLING.dt, "duration": SAMPLING.end}


@pytest.fixture
def folder(tmp_path_factory, tmp_path):
    return shutil.copytree(finished(NAME, tmp_path_factory.getbasetemp()), tmp_path / "run")


@pytest.fixture
def source():
    """The truth as a user writes it, with no table."""
    return case(NAME, SNR).source.with_fluxes(POWER_LAW)


@pytest.fixture
def _no_class(folder, source, monkeypatch):
    for module in ("few.trajectory.ode.base", "tests.fluxes.classes"):
        monkeypatch.setitem(sys.modules, module, None)


def command(*words):
    outcome = CliRunner().invoke(_application(), list(map(str, words)), catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.output
    return outcome.output


def test_the_page_has_this_class():
    assert inspect.getsource(PowerLaw.modify_rhs_before_Jacobian) in blocks("fluxes.md", "python")[0]


def test_the_evidence_prefers_the_right_fluxes_to_the_vacuum(folder, source, tmp_path):
    vacuum = ptemri.run_search(case(NAME, SNR).data, config_of("kerr", *GOALS), tmp_path / "vacuum")
    right, wrong = (each["sources"][0]["posterior"] for each in (ptemri.read_run(folder).result, vacuum))
    doubt = math.hypot(right["log_evidence_error"], wrong["log_evidence_error"])
    assert right["log_evidence"] - wrong["log_evidence"] > 5 + 3 * doubt
    assert "fluxes" not in vacuum
    write_sources(truth := tmp_path / "truth.toml", [source])
    with pytest.raises(InputError, match="--allow-import"):
        command("compare", tmp_path / "vacuum", truth)
    said = command("compare", tmp_path / "vacuum", truth, "--allow-import", POWER_LAW.name)
    assert f"the true fluxes are {POWER_LAW}, not builtin" in said


@pytest.mark.usefixtures("_no_class")
def test_a_run_folder_needs_neither_the_class_nor_the_extra(folder, source, tmp_path):
    run, data = ptemri.read_run(folder), case(NAME, SNR).data
    record = run.result["fluxes"]
    assert ptemri.Fluxes(record["name"], record["arguments"]) == run.sources[0].fluxes == POWER_LAW
    assert record["sha256"] == run.config["flux_table"] and 0 < record["error"] <= record["largest_error"]
    write_sources(truth := tmp_path / "truth.toml", [source])
    ptemri.write_data(path := tmp_path / "data.h5", data)
    assert "finished" in command("status", folder)
    assert "1 of 1 recovered" in command("compare", folder, truth)
    command("report", folder, "--truth", truth)
    assert record["sha256"][:12] in (folder / "report.html").read_text(encoding="utf-8")
    command("export", folder, "--out", tmp_path / "samples.csv")
    signal = ptemri.waveform(run.sources[0], SAMPLING.dt * np.arange(SAMPLING.size), instrument="mldc")
    assert (
        np.abs(residual_of(folder, path, [])[0].channels + signal - data.channels).max() < 1e-6 * signal.max()
    )
    assert ptemri.Likelihood(data, run.sources[0], estimate_noise=False).exact(
        run.sources[0]
    ) == pytest.approx(run.result["sources"][0]["snr"] ** 2 / 2, abs=1)
    (best,) = ptemri.read_sources(folder / "best_fit.toml")
    for attempt in (lambda: ptemri.run_fit(data, folder, tmp_path / "fit"), lambda: ptemri.snr(best)):
        with pytest.raises(InputError, match="--allow-import"):
            attempt()
    with pytest.raises(InputError, match="hold for no others"):
        residual_of(folder, path, ["waveform.flux_arguments=[0.1, 4]"])


def test_a_table_that_is_not_the_results_is_refused(folder):
    with h5py.File(folder / "run.h5", "r+") as file:
        file["record/fluxes/series"][0, 0, 0, 0] += 1e-9
    with pytest.raises(InputError, match="not the one that result"):
        ptemri.compare_run(folder, [])


def test_a_resume_under_another_table_is_refused(folder, tmp_path_factory, monkeypatch):
    monkeypatch.setattr(PowerLaw, "modify_rhs_before_Jacobian", lambda *_: None)
    for each in (stopped(NAME, tmp_path_factory.getbasetemp()), folder):
        before = contents(each)
        with pytest.raises(InputError, match=f"the table of {POWER_LAW.name} had the hash"):
            ptemri.run_search(case(NAME, SNR).data, config_of(NAME, *GOALS), each, resume=True)
        assert contents(each) == before


def test_a_fit_takes_the_fluxes_of_its_start_unless_the_settings_name_others(folder, tmp_path):
    data, config = case(NAME, SNR).data, config_of("kerr")
    for name, changes in ((POWER_LAW.name, []), ("builtin", ["waveform.fluxes=builtin"])):
        out, allowed = tmp_path / name.replace(":", "."), [] if changes else [name]
        ptemri.run_fit(data, folder, out, config, changes, max_time=0, allow_import=allowed)
        assert last_checkpoint(out)[0].config["waveform"]["fluxes"] == name


def test_the_python_api_follows_a_sources_fluxes(source, tmp_path):
    data, vacuum = case(NAME, SNR).data, source.with_fluxes("builtin")
    assert ptemri.snr(source, **SETUP) == pytest.approx(SNR, rel=1e-4)
    likelihood = pickle.loads(pickle.dumps(ptemri.Likelihood(data, source, estimate_noise=False)))
    assert likelihood(source.as_dict()) == pytest.approx(SNR**2 / 2, abs=4 * SNR)
    assert likelihood.exact(source.as_dict()) == pytest.approx(likelihood(source), abs=0.01)
    assert ptemri.Likelihood(data, vacuum, estimate_noise=False)(vacuum) < 0
    with pytest.raises(InputError, match="likelihood under the fluxes"):
        likelihood(vacuum)
    loud = [ptemri.fisher(each.farther(0.01), **SETUP).errors["m2"] for each in (source, vacuum)]
    assert 1e-3 < abs(loud[0] / loud[1] - 1) < 0.5
    others = {name: value for name, value in source.as_dict().items() if name not in ("p0", "e0")}
    time, eccentricity = model_of(source).orbit_of(source)[2:]
    again = ptemri.source_at_plunge(
        "kerr", plunge_time=time, plunge_eccentricity=eccentricity, fluxes=POWER_LAW, **others
    )
    assert again.fluxes == POWER_LAW and again.as_dict() == pytest.approx(source.as_dict(), rel=1e-7)
    assert ptemri.simulate(config_of(NAME), seed=0, **SETUP).sources[0].fluxes == POWER_LAW
