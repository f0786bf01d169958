"""When launch/slurm requeues, with scripts in place of the launchers and of scontrol."""

import os
import signal

import pytest

from tests.cluster.jobs import HERE, Job, is_alive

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
