"""launch/slurm, with mpirun for srun and a stand-in for scontrol."""

import os
import signal
import sysconfig

import pytest

from tests.cluster.jobs import HERE, Job, mpirun


@pytest.fixture
def submit(small, unbroken, tmp_path):
    (tmp_path / "scontrol").write_text(f'#!/bin/sh\necho "$@" >> {tmp_path}/calls\n')
    (tmp_path / "scontrol").chmod(0o755)
    (tmp_path / "calls").touch()
    path = os.pathsep.join([str(tmp_path), *os.get_exec_path(), sysconfig.get_path("scripts")])
    variables = {
        "PATH": path,
        "SLURM_JOB_ID": 41,
        "HYDRA_RMK": "user",
        "PTEMRI_LAUNCHER": " ".join(mpirun(2)),
    }
    return lambda *options: Job(
        HERE.parents[1] / "launch" / "slurm", *small.arguments(tmp_path / "run")[1:], *options, **variables
    )


def test_the_time_limit_requeues_and_a_cancellation_does_not(submit, tmp_path):
    endless = ("--set", "posterior.effective_samples=1e9", "--set", "posterior.max_samples=1e9")
    for number, note in ((signal.SIGUSR1, "starts afresh"), (signal.SIGTERM, "resuming after")):
        job = submit(*endless).says(note).says("round")
        job.process.send_signal(number)
        job.ends_with(75)
        assert (tmp_path / "calls").read_text() == "requeue 41\n"
