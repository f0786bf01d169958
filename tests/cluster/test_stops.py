"""Signals, failures and full disks end a job promptly, and lose nothing."""

import json
import shutil
import signal

import pytest

from ptemri.ensemble.launcher import library_name
from ptemri.store.checkpoint import last_checkpoint
from tests.cluster.jobs import is_alive, outcome, ptemri, wait_until


def rounds_done(folder):
    return json.loads((folder / "status.json").read_text())["progress"]["round"]


def test_a_signal_to_any_one_rank_stops_all_after_that_round(small, unbroken, stopped, tmp_path):
    folder = shutil.copytree(stopped, tmp_path / "run")
    for name, rank in (("SIGTERM", 1), ("SIGUSR1", 0), ("SIGINT", 1)):
        before = rounds_done(folder)
        mishap = {"what": "signal", "name": name, "ranks": [rank], "after": 0}
        job = small.start(folder, "--resume", mishap=mishap).ends_with(75)
        assert job.errors.count(f"stopped by {name}; the run is resumable") == 1
        assert rounds_done(folder) == before + 1
    assert "resumable" in ptemri("status", folder).ends_with(0).out
    small.start(folder, "--resume").ends_with(0)
    assert outcome(folder) == outcome(unbroken)


@pytest.mark.parametrize(("under_mpirun", "name"), [(True, "SIGUSR1"), (True, "SIGTERM"), (False, "SIGINT")])
def test_a_signal_to_the_launcher_reaches_the_ranks(small, unbroken, tmp_path, under_mpirun, name):
    if under_mpirun and name == "SIGTERM" and library_name().startswith("Open MPI"):
        pytest.skip("Open MPI's mpirun answers SIGTERM by killing its ranks")
    endless = ("--set", "posterior.effective_samples=1e9", "--set", "posterior.max_samples=1e9")
    job = small.start(tmp_path, "--ranks", 2, *endless, launcher=None if under_mpirun else [])
    wait_until((tmp_path / "status.json").exists)
    job.process.send_signal(signal.Signals[name])
    job.ends_with(75)
    checkpoint, _ = last_checkpoint(tmp_path)
    assert checkpoint.ranks == 2 and checkpoint.snapshot is not None


def test_ranks_end_with_the_command_that_started_them(small, unbroken, tmp_path):
    endless = ("--set", "posterior.effective_samples=1e9", "--set", "posterior.max_samples=1e9")
    job = small.start(tmp_path, "--ranks", 2, *endless, launcher=[])
    wait_until((tmp_path / "status.json").exists)
    family = job.family()
    job.process.kill()
    try:
        wait_until(lambda: not any(map(is_alive, family)), 10)
    finally:
        for process in filter(is_alive, family):
            process.kill()


@pytest.mark.parametrize("failing", [[0], [1, 2], [0, 1, 2]])
def test_an_exception_is_printed_once_and_ends_the_job(small, unbroken, tmp_path, failing):
    job = small.start(tmp_path, ranks=3, mishap={"what": "raise", "ranks": failing, "after": 0})
    family = job.says("mishap strikes").family()
    assert job.status(seconds=10) not in (0, 2, 75)
    assert f"rank {failing[0]} failed" in job.errors
    assert job.errors.count("Traceback") == job.errors.count("ZeroDivisionError: a planted fault") == 1
    wait_until(lambda: not any(map(is_alive, family)), 10)


def test_a_crash_in_compiled_code_is_placed_and_ends_the_job(small, unbroken, tmp_path):
    job = small.start(tmp_path, mishap={"what": "crash", "ranks": [1], "after": 1}).says("mishap strikes")
    assert job.status(seconds=10) not in (0, 2, 75)
    assert job.errors.count("Fatal Python error: Segmentation fault") == 1
    assert "rank 1" in job.errors and "in advance" in job.errors


def test_a_full_disk_leaves_the_last_checkpoint_whole(small, unbroken, stopped, tmp_path):
    folder = shutil.copytree(stopped, tmp_path / "run")
    options = ("--resume", "--set", "checkpoint.interval=0")
    job = small.start(folder, *options, mishap={"what": "fill disk", "after": 0}).ends_with(74)
    assert job.errors.count("the search goes on") == job.errors.count("make room, and pass --resume") == 1
    assert "Traceback" not in job.errors
    assert (folder / "checkpoint.h5").read_bytes() == (stopped / "checkpoint.h5").read_bytes()
    assert not list(folder.glob(".*"))
    small.start(folder, "--resume").ends_with(0)
    assert outcome(folder) == outcome(unbroken)
