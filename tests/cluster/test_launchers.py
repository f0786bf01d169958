"""How ranks start inside SLURM's steps and beside other libraries, played with variables and scripts."""

import os
import pty
import subprocess
import sys

import pytest

from ptemri.ensemble.launcher import find_mpirun, launched
from tests.cluster.jobs import Job, mpirun

STEP = {"SLURM_STEP_NUM_TASKS": "8", "SLURM_PROCID": "0", "SLURM_STEP_ID": "0", "SLURM_JOB_ID": "41"}
STEP |= {"SLURM_NODELIST": "localhost", "SLURM_NNODES": "1", "SLURM_TASKS_PER_NODE": "8"}
PMI2 = {"PMI_RANK": "0", "PMI_SIZE": "8"}
SHELL = STEP | {"SLURM_PTY_PORT": "40405"}
# Prints the size of the world that a command joins, and whether it has MPI. Its ranks run this script too.
JOINING = """
import sys, typer
from ptemri.cli import ranks

run, again = ranks.run_ranks, [sys.executable, "-c", sys.argv[-1], "None"]
ranks.run_ranks = lambda mpirun, count, _, stopped: run(mpirun, count, again, stopped)
try:
    world = ranks.join_ranks(eval(sys.argv[1]))
except typer.Exit as exit:
    sys.exit(exit.exit_code)
if world.rank == 0:
    print(world.size, world.library != "none")
"""


@pytest.mark.parametrize(
    ("variables", "ranks"),
    [
        (SHELL, 1),
        (SHELL | PMI2 | {"PMI_FD": "99"}, 2),
        (STEP | PMI2, 1),
        (STEP | PMI2, 2),
        (STEP | {"SLURM_STEP_NUM_TASKS": "2"}, 2),
        (STEP | PMI2 | {"SLURM_STEP_NUM_TASKS": "1", "PMI_SIZE": "1"}, 2),
    ],
)
def test_ranks_start_on_this_node_from_a_steps_shell_and_one_starts_no_mpi(variables, ranks, tmp_path):
    (tmp_path / "srun").write_text("#!/bin/sh\necho srun would wait >&2; exit 1\n")
    (tmp_path / "srun").chmod(0o755)
    path = os.pathsep.join([str(tmp_path), *os.get_exec_path()])
    job = Job(sys.executable, "-c", JOINING, ranks, JOINING, PATH=path, **variables)
    assert job.ends_with(0).out == f"{ranks} {ranks > 1}\n"


def test_the_other_tasks_of_a_step_do_not_drop_their_work_in_silence():
    assert (
        "leave out --ranks" in Job(sys.executable, "-c", JOINING, 1, **STEP | {"SLURM_PROCID": 1}).refusal()
    )


def test_only_a_task_with_a_terminal_is_a_shell(monkeypatch):
    for name, value in (SHELL | PMI2).items():
        monkeypatch.setenv(name, value)
    assert launched() is None
    _, terminal = descriptors = pty.openpty()
    for login, is_shell in ((lambda: os.login_tty(terminal), True), (os.setsid, False)):
        with subprocess.Popen(["sleep", "60"], preexec_fn=login) as task:
            monkeypatch.setenv("SLURM_TASK_PID", str(task.pid))
            found = launched()
            task.kill()
        assert (found is None) == is_shell
    for descriptor in descriptors:
        os.close(descriptor)


def test_mpirun_in_a_steps_shell_still_makes_one_world():
    job = Job(
        *mpirun(2),
        sys.executable,
        "-c",
        JOINING,
        None,
        HYDRA_LAUNCHER="fork",
        **SHELL | {"SLURM_STEP_NUM_TASKS": "2"},
    )
    assert job.ends_with(0).out == "2 True\n"


@pytest.mark.parametrize("named", ["lib", "lib/", "lib/libmpi.so.40", "lib/release", "absent:{}/lib"])
def test_the_launcher_is_found_beside_a_library_or_its_folder(named, tmp_path, monkeypatch):
    for name in ("lib/release/libmpi.so.12", "lib/libmpi.so.40", "bin/mpiexec"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch(0o755)
    monkeypatch.setenv("MPI4PY_LIBMPI", f"{tmp_path}/{named.format(tmp_path)}")
    assert find_mpirun() == str(tmp_path / "bin" / "mpiexec")


def test_windows_gets_one_line():
    script = "import sys, ptemri; sys.platform = 'win32'; import ptemri.cli.main"
    assert "Linux or macOS" in Job(sys.executable, "-c", script).refusal()
