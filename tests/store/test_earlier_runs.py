"""What is done with the folders that earlier releases stored, short of searching."""

import dataclasses
import json
import shutil
from pathlib import Path

import arviz
import corner
import h5py
import numpy as np
import pytest

import ptemri
from ptemri.cli.export import export
from ptemri.cli.status import status
from ptemri.run.measured_odds import identity
from ptemri.run.status import read_status
from ptemri.store.claim import Claim

RUNS = Path(__file__).parent / "runs"
STORED = RUNS / "format-2-checkpoint-6"


@pytest.mark.parametrize("folder", sorted(RUNS.glob("*/finished")), ids=lambda folder: folder.parent.name)
def test_every_run_is_read_with_todays_keys_and_exported(folder, tmp_path):
    run, samples = ptemri.read_run(folder), ptemri.load_samples(folder)
    assert run.result["blind"] and run.result["time_origin"] == run.sources[0].time_origin == 0
    (entry,) = run.result["sources"]
    assert len(entry["posterior"]["modes"]) > samples.mode.max()
    assert np.median(samples.plunge_time) == pytest.approx(entry["plunge_time"], rel=1e-3)
    export(folder, tmp_path / "samples.csv")
    table = np.genfromtxt(tmp_path / "samples.csv", delimiter=",", names=True)
    columns = dataclasses.asdict(samples)
    for name, values in (columns.pop("parameters") | columns).items():
        assert (table[name] == np.ravel(values if name != "reference_time" else [0] * len(table))).all()


def test_fixed_parameters_are_constant_data_which_a_corner_plot_leaves_out():
    samples = ptemri.load_samples(STORED / "finished")
    ones, free = np.ones_like(samples.log_prior), {name: samples.parameters[name] for name in ("mass", "mu")}
    rounded = np.where(free["mu"] > np.median(free["mu"]), 1.0, np.nextafter(1.0, 2))
    converted = dataclasses.replace(
        samples, parameters=free | {"x0": rounded, "Phi_theta0": 0 * ones}
    ).to_arviz()
    assert float(converted.constant_data["x0"].squeeze()) == pytest.approx(1)
    assert list(arviz.summary(converted, kind="stats").index) == ["mass", "mu"]
    assert len(corner.corner(converted).axes) == 4


def test_a_run_that_is_open_in_a_notebook_is_read(tmp_path):
    folder = shutil.copytree(STORED / "finished", tmp_path / "run")
    with h5py.File(folder / "run.h5"):
        assert ptemri.read_run(folder).sources


def test_status_tells_damaged_checkpoints_from_whole_ones(tmp_path, capsys):
    folder = shutil.copytree(STORED / "stopped", tmp_path / "run")
    whole = (folder / "checkpoint.h5").read_bytes()
    (folder / "checkpoint.h5").write_bytes(whole[:-100])
    for previous, state in ((whole, "resumable"), (whole[:1000], "damaged")):
        (folder / "checkpoint-previous.h5").write_bytes(previous)
        status(folder)
        assert capsys.readouterr().out.splitlines()[0].endswith(state)
    for path in folder.glob("checkpoint*"):
        path.unlink()
    assert read_status(folder)["state"] == "damaged"


def test_escape_codes_in_a_folders_name_or_a_stored_warning_stay_text(tmp_path, capsys):
    folder = shutil.copytree(STORED / "finished", tmp_path / "\x1b[2J")
    result = json.loads((folder / "result.json").read_text()) | {"warnings": ["\x1b]0;title\x07"]}
    (folder / "result.json").write_text(json.dumps(result))
    status(folder)
    with pytest.raises(ptemri.InputError) as refusal:
        status(folder / "absent")
    said = capsys.readouterr().out + str(refusal.value)
    assert "\x1b" not in said and said.count(r"\x1b") == 3


@pytest.mark.parametrize("named_in", ["summary.json", "search-00000.json"])
@pytest.mark.parametrize("own", [True, False])
def test_only_a_runs_own_background_gives_its_odds(tmp_path, named_in, own):
    folder = shutil.copytree(STORED / "finished", tmp_path / "run")
    odds = {"probability": 0.5, "interval": [0.4, 0.6], "statistic": 1.0}
    files = {"summary.json": {"searches": 5, "sources": [odds], "tracks": []}, "search-00000.json": {}}
    files[named_in]["run"] = identity(ptemri.read_run(folder)) | ({} if own else {"sha256": "0" * 64})
    (folder / "background").mkdir()
    for name, body in files.items():
        (folder / "background" / name).write_text(json.dumps({"format": 2} | body))
    assert (read_status(folder)["sources"][0]["false_alarm"] == odds) == own


def test_a_rerun_clears_what_a_kill_just_after_the_result_left(tmp_path):
    folder = shutil.copytree(STORED / "finished", tmp_path / "run")
    before = set(folder.iterdir())
    shutil.copy(STORED / "stopped" / "checkpoint.h5", folder)
    (folder / ".status.json.77.partial").touch()
    with Claim(tmp_path):
        dead = json.loads((tmp_path / ".claim-1").read_text()) | {"started": -1e3}
    (folder / ".claim-1").write_text(json.dumps(dead))
    assert ptemri.run_search(STORED / "data.h5", STORED / "config.toml", folder, resume=True)["sources"]
    assert set(folder.iterdir()) == before
