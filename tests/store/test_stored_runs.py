"""Every run in runs/ was written by an earlier version, with launch/store-run. All must still open."""

import json
import shutil
from pathlib import Path

import h5py
import pytest

from ptemri.errors import InputError
from ptemri.store.checkpoint import last_checkpoint
from ptemri.store.run_file import read_run
from ptemri.store.run_folder import CHECKPOINT_FORMAT, FORMAT
from ptemri.store.sources import read_sources
from tests.cluster.jobs import SmallSearch, contents, ptemri, recovered

RUNS = Path(__file__).parent / "runs"
CURRENT = f"format-{FORMAT}-checkpoint-{CHECKPOINT_FORMAT}"


@pytest.fixture(params=sorted({"format-1", CURRENT, *(path.name for path in RUNS.iterdir())}))
def stored(request, tmp_path):
    return shutil.copytree(RUNS / request.param, tmp_path / "stored")


def test_a_stored_run_is_read_compared_and_reported(stored):
    folder = stored / "finished"
    (stored / "data.h5").unlink()
    assert read_run(folder).sources == read_sources(folder / "best_fit.toml")
    assert recovered(folder, stored / "truth.toml")
    assert "finished" in ptemri("status", folder).ends_with(0).out
    ptemri("report", folder, "--truth", stored / "truth.toml").ends_with(0)
    assert "<html" in (folder / "report.html").read_text()


def test_a_stored_checkpoint_is_resumed(stored):
    search = SmallSearch(stored / "data.h5", stored / "config.toml")
    folders = [path.parent for path in stored.glob("*/checkpoint.h5")]
    assert stored / "stopped" in folders
    for folder in folders:
        search.start(folder, "--resume").ends_with(0).says("resuming after")
        assert recovered(folder, stored / "truth.toml")


@pytest.mark.parametrize("name", ["result.json", "run.h5", "checkpoint.h5"])
def test_a_newer_format_is_refused(unbroken, stopped, tmp_path, name):
    original, read = (stopped, last_checkpoint) if name == "checkpoint.h5" else (unbroken, read_run)
    folder = shutil.copytree(original, tmp_path / "run")
    newer = 1 + (CHECKPOINT_FORMAT if name == "checkpoint.h5" else FORMAT)
    if name.endswith(".json"):
        (folder / name).write_text(json.dumps({"format": newer}))
    else:
        with h5py.File(folder / name, "r+") as file:
            file.attrs["format"] = newer
    before = contents(folder)
    with pytest.raises(InputError, match=rf"{name} has format {newer}.*upgrade ptemri"):
        read(folder)
    assert contents(folder) == before
