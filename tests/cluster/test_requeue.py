"""When launch/slurm requeues, with scripts in place of the launchers and of scontrol."""

import os
import signal
import time

import pytest

from tests.cluster.jobs import HERE, Job, is_alive, wait_until

WAITS = "trap '{}' USR1; echo started >&2; while :; do sleep 0.02; done"
STOPPED = """echo '{"stopped_by": "--max-time"}' > run/status.json"""


@pytest.fixture
def submit(tmp_path):
    """Starts the job with some programs, each given as shell text."""

    def submit(programs, out=("--out", "run"), **variables):
        for name, text in ({"scontrol": 'echo "$@" >> calls'} | programs).items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
            (tmp_path / name).chmod(0o755)
        path, script = os.pathsep.join([str(tmp_path), *os.get_exec_path()]), HERE.parents[1] / "launch/slurm"
        return Job(script, "data.h5", *out, cwd=tmp_path, PATH=path, SLURM_JOB_ID=41, **variables)

    (tmp_path / "run").mkdir()
    (tmp_path / "calls").touch()
    return submit


@pytest.mark.parametrize("out", [("--out", "run"), ("--out=run",)])
@pytest.mark.parametrize(
    ("sent", "ending", "status", "requeued"),
    [
        pytest.param(signal.SIGUSR1, "exit 137", 75, True, id="srun kills the slower ranks"),
        pytest.param(signal.SIGUSR1, "exit 1", 75, True, id="a rank fails as it stops"),
        pytest.param(signal.SIGUSR1, "touch run/result.json; exit 0", 0, False, id="just finished"),
        pytest.param(signal.SIGTERM, "exit 75", 75, False, id="cancelled"),
    ],
)
def test_a_warning_requeues_a_job_without_a_result(submit, tmp_path, out, sent, ending, status, requeued):
    job = submit({"srun": WAITS.format(ending)}, out).says("started")
    job.process.send_signal(sent)
    assert job.status(20) == status
    assert (tmp_path / "calls").read_text() == "requeue 41\n" * requeued


def test_max_time_requeues_and_a_later_failure_does_not(submit, tmp_path):
    submit({"srun": f"{STOPPED}; exit 137"}).ends_with(75)
    submit({"srun": "exit 137"}).ends_with(137)
    assert (tmp_path / "calls").read_text() == "requeue 41\n"


@pytest.mark.parametrize(
    ("warned", "left", "requeued"),
    [(True, None, True), (True, -1, True), (False, -1, True), (True, 100, False)],
)
def test_the_limit_in_mid_round_requeues_before_the_kill_and_scancel_does_not(
    submit, tmp_path, warned, left, requeued
):
    end = {} if left is None else {"SLURM_JOB_END_TIME": int(time.time()) + left}
    in_a_round = "echo new > run/checkpoint.h5; " + WAITS.format("echo heard >&2").replace(
        "while :", "until [ -e end ]"
    )
    job = submit({"srun": in_a_round}, SLURM_RESTART_COUNT=3, **end).says("started")
    for count, number in enumerate([signal.SIGUSR1] * warned + [signal.SIGTERM], 1):
        job.process.send_signal(number)
        wait_until(lambda count=count: job.errors.count("heard") == count, 20)
    wait_until(lambda: (tmp_path / "calls").read_text() or not requeued, 20)
    (tmp_path / "end").touch()
    assert job.status(20) == 75 and (tmp_path / "calls").read_text() == "requeue 41\n" * requeued


@pytest.mark.parametrize(("restarts", "has_checkpoint"), [(0, True), (1, True), (1, False)])
def test_a_job_that_saves_nothing_is_not_requeued(submit, tmp_path, restarts, has_checkpoint):
    if has_checkpoint:
        (tmp_path / "run" / "checkpoint.h5").write_text("old")
    job = submit({"srun": WAITS.format("exit 137")}, SLURM_RESTART_COUNT=restarts).says("started")
    job.process.send_signal(signal.SIGUSR1)
    job.ends_with(75).says("saved nothing")
    assert not (tmp_path / "calls").read_text()


def test_an_mpirun_that_is_a_script_gives_way_to_its_mpiexec(submit, tmp_path):
    programs = {"mpirun": 'mpiexec "$@"; exit $?', "mpiexec": WAITS.format('echo with "$@" > saved; exit 75')}
    job = submit(programs, PTEMRI_LAUNCHER="mpirun -n 2").says("started")
    family = job.family()
    job.process.send_signal(signal.SIGUSR1)
    status = job.status(20)
    for orphan in family:
        if is_alive(orphan):
            orphan.kill()
    assert status == 75 and (tmp_path / "saved").read_text().startswith("with -n 2 ptemri search --resume")
    assert (tmp_path / "calls").read_text() == "requeue 41\n"
