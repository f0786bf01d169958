"""The commands and the Python API, as a user meets them."""

import json
import sys
import zipfile
from pathlib import Path

import pytest

import ptemri as api
from ptemri.config.presets import presets
from tests.cluster.jobs import Job, outcome
from tests.cluster.jobs import ptemri as command


def test_help_loads_nothing_heavy():
    job = Job(sys.executable, "-X", "importtime", "-m", "ptemri", "--help").ends_with(0)
    loaded = {line.rpartition("|")[2].strip() for line in job.errors.splitlines()}
    assert "typer" in loaded and not loaded & {"numpy", "numba", "pydantic", "mpi4py", "h5py", "matplotlib"}
    assert all(name in job.out for name in ("search", "simulate", "config", "status", "compare", "demo"))


def test_a_command_has_help_and_names_a_missing_argument():
    """Older versions of typer crash on both, with newer ones of click."""
    assert "--config" in command("search", "--help").ends_with(0).out
    assert "Missing argument" in command("status").ends_with(2).errors


def test_the_public_api_is_small():
    assert len(api.__all__) <= 24
    assert all(getattr(api, name).__name__ == name for name in api.__all__)


def test_config_lists_the_presets_and_prints_one():
    assert [line.split()[0] for line in command("config").ends_with(0).out.splitlines()] == list(presets())
    assert "mass = [950000.0, 1050000.0]" in command("config", "mldc-low-mass").ends_with(0).out


@pytest.mark.parametrize("name", ["status", "report"])
def test_a_folder_without_a_run_is_refused(name, tmp_path):
    assert "holds no run" in command(name, tmp_path / "absent").refusal()


def test_the_result_holds_what_scripts_rely_on(unbroken):
    result, run = json.loads((unbroken / "result.json").read_text()), api.read_run(unbroken)
    (found,) = result["sources"]
    assert result["format"] == 2 and result["timing"]["ranks"] == 2
    assert len(found["parameters"]) == 14 and found["intervals"]["mass"][0] < found["intervals"]["mass"][1]
    assert run.versions["ptemri"] == api.__version__ and len(run.data["sha256"]) == 64
    assert run.config["prior"]["plunge_time"] == [3.3e6, 3.8e6]
    assert api.read_sources(unbroken / "best_fit.toml") == run.sources


def test_the_truth_and_the_way_of_launching_change_nothing(small, unbroken, tmp_path):
    job = small.start(tmp_path, "--ranks", 2, "--truth", small.truth, launcher=[]).ends_with(0)
    assert outcome(tmp_path) == outcome(unbroken)
    assert job.out.count("source 1: SNR") == 1 and "\x1b" not in job.errors


def test_the_api_searches_arrays_and_finds_nothing_in_noise(small, unbroken, tmp_path):
    script = f"""
import numpy as np, ptemri

channels = np.random.default_rng(0).normal(0, 1e-22, (3, 2**15))
noise = ptemri.data_from_arrays(channels, dt=120, instrument="mldc")
config = ptemri.load_config({str(small.config)!r}, ["search.effort=0.1"])
assert ptemri.run_search(noise, config, "run", max_time=0) is None
assert ptemri.run_search(noise, config, "run", resume=True)["sources"] == []
"""
    Job(sys.executable, "-c", script, cwd=tmp_path).ends_with(0)
    assert not (tmp_path / "run" / "best_fit.toml").exists()
    assert "0 of 1 recovered" in command("compare", tmp_path / "run", small.truth).ends_with(0).out


def test_the_wheel_carries_the_presets(tmp_path):
    root = Path(api.__file__).parents[1]
    Job(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=root).ends_with(0)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    script = "from ptemri.config.presets import presets; print(*presets().values())"
    paths = Job(sys.executable, "-c", script, cwd=tmp_path / "site").ends_with(0).out.split()
    assert paths == [str(tmp_path / "site" / "ptemri" / "configs" / path.name) for path in presets().values()]
