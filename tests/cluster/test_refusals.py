"""What must be refused is refused once, by name, before anything is written."""

import fcntl
import re
import shutil
import sysconfig
from contextlib import ExitStack
from dataclasses import replace

import h5py
import pytest

from ptemri.ensemble.launcher import library_name
from tests.cluster.jobs import contents, outcome, ptemri


def test_other_data_or_priors_are_refused(small, stopped, tmp_path):
    other = replace(small, data=shutil.copy(small.data, tmp_path))
    with h5py.File(other.data, "r+") as file:
        file["X"][100] *= 1.001
    before = contents(stopped)
    message = other.start(stopped, "--resume", "--set", "prior.mu=[9, 11]").refusal()
    assert re.search(r"prior.mu was \[.*\], and is now \[9.0, 11.0\]", message)
    assert "the samples differ" in message
    assert contents(stopped) == before


def test_a_folder_with_another_run_is_refused(small, unbroken, stopped):
    before = contents(unbroken), contents(stopped)
    assert "holds a finished run" in small.start(unbroken).refusal()
    assert "pass --resume" in small.start(stopped).refusal()
    assert "seed was 0, and is now 5" in small.start(unbroken, "--resume", "--seed", 5).refusal()
    small.start(unbroken, "--resume").ends_with(0).says("already finished")
    assert (contents(unbroken), contents(stopped)) == before


def test_a_live_run_is_not_disturbed(small, unbroken, tmp_path):
    folder, go_on = tmp_path / "run", tmp_path / "go on"
    pause = {"what": "pause", "after": 2, "until": str(go_on)}
    job = small.start(folder, "--set", "checkpoint.interval=0", mishap=pause).says("mishap strikes")
    for options in ((), ("--resume",)):
        assert "in use by a live run" in small.start(folder, *options).refusal()
    assert "running" in ptemri("status", folder).ends_with(0).out
    assert "no result yet" in ptemri("report", folder).refusal()
    go_on.touch()
    while job.process.poll() is None:
        ptemri("status", folder).ends_with(0)
    job.ends_with(0)
    assert outcome(folder) == outcome(unbroken)


def test_no_file_lock_is_asked_for(small, stopped, tmp_path):
    """With every lock held elsewhere, asking for one fails as it does on a file system without them."""
    folder = shutil.copytree(stopped, tmp_path / "run")
    with ExitStack() as held:
        for path in (small.data, *folder.iterdir()):
            fcntl.flock(held.enter_context(path.open("rb")), fcntl.LOCK_EX)
        small.start(folder, "--resume", "--max-time", 0, plain=True, HDF5_USE_FILE_LOCKING="TRUE").ends_with(
            75
        )


def test_an_unwritable_folder_is_found_at_start_up(small, tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "unmounted" / "scratch")  # permissions would not stop root
    job = small.start(tmp_path / "link" / "run")
    assert "cannot be written" in job.refusal()
    assert "round" not in job.errors


def test_bad_settings_and_arguments_get_one_message(small, tmp_path):
    folder = tmp_path / "run"
    assert (
        "did you mean 'prior.spin'"
        in small.start(folder, "--set", "prior.spni=[0,1]", ranks=3, plain=True).refusal()
    )
    assert "absent.toml cannot be read" in small.start(folder, "--truth", "absent.toml").refusal()
    assert "contradicts the launcher" in small.start(folder, "--ranks", 3, plain=True).refusal()
    assert small.start(folder, "--sede", 1, plain=True).ends_with(2).errors.count("No such option") == 1
    assert not folder.exists()


def test_a_search_that_needs_too_much_memory_is_refused(small, tmp_path):
    message = small.start(tmp_path / "run", mishap={"memory": 1_000_000, "ranks": []}).refusal()
    assert re.search(r"needs about [\d,.]+ [MG]B of memory per node .* narrow prior.mass", message)
    assert not (tmp_path / "run").exists()


def test_ranks_that_cannot_see_each_other_are_detected(small, tmp_path):
    """As under srun without a PMI plug-in: each process starts MPI alone, as rank 0."""
    first, second = (
        small.start(tmp_path / "run", launcher=[], SLURM_PROCID=rank, SLURM_STEP_NUM_TASKS=2)
        for rank in (0, 1)
    )
    assert "srun started 2 processes" in first.refusal()
    assert "ptemri:" not in second.ends_with(0).errors
    assert not (tmp_path / "run").exists()


def test_the_mpirun_of_another_mpi_is_detected(small, tmp_path):
    ours_is_open = library_name().startswith("Open MPI")
    launchers = [
        shutil.which("mpirun.openmpi"),
        shutil.which("mpiexec.hydra", path=sysconfig.get_path("scripts")),
    ]
    if (foreign := launchers[ours_is_open]) is None:
        pytest.skip("only one MPI is installed")
    message = small.start(tmp_path / "run", launcher=[foreign, "-n", 2], plain=True).refusal()
    assert library_name() in message and "--ranks 2" in message
    assert not (tmp_path / "run").exists()


def test_without_an_mpi_library_the_search_runs_as_one_rank(small, unbroken, tmp_path):
    job = small.start(tmp_path / "run", "--max-time", 0, launcher=[], MPI4PY_LIBMPI=tmp_path / "absent.so")
    assert job.ends_with(75).errors.count("runs as one rank") == 1
