"""A killed search resumes to the result of an unbroken one, bit for bit."""

import random
import shutil
import time

import pytest

from ptemri.run.status import read_status
from ptemri.store.checkpoint import last_checkpoint
from tests.cluster.jobs import contents, outcome, recovered

EVERY_ROUND = ("--resume", "--set", "checkpoint.interval=0")


def test_the_unbroken_search_finds_the_source(small, unbroken):
    assert recovered(unbroken, small.truth)
    assert set(contents(unbroken)[0]) == {
        "result.json",
        "run.h5",
        "best_fit.toml",
        "report.html",
        "status.json",
    }


def test_kills_in_every_stage_and_in_every_step_of_writing(small, unbroken, tmp_path):
    def killed(**mishap):
        job = small.start(tmp_path, *EVERY_ROUND, mishap=mishap).says("mishap strikes")
        assert job.status() not in (0, 75)
        assert not (tmp_path / "result.json").exists()

    killed(what="die", after=0, ranks=[1])
    assert last_checkpoint(tmp_path)[0].snapshot is None
    killed(what="die in mid-write", after=1)
    assert list(tmp_path.glob(".checkpoint.h5.*.partial"))
    killed(what="die before renaming", to="checkpoint.h5", after=0)
    assert not (tmp_path / "checkpoint.h5").exists()
    for stage in ("ladder", "polish", "vet", "posterior"):
        killed(what="die", stage=stage)
    killed(what="die before renaming", to="result.json", after=0)
    assert (tmp_path / "run.h5").exists()

    small.start(tmp_path, "--resume").ends_with(0).says("resuming after")
    assert outcome(tmp_path) == outcome(unbroken)
    assert contents(tmp_path)[0].keys() == contents(unbroken)[0].keys()


@pytest.mark.slow
def test_kills_at_random_moments(small, unbroken, tmp_path, request):
    rounds = read_status(unbroken)["progress"]["round"]
    for trial in range(request.config.getoption("kills")):
        folder, passed, delay = tmp_path / str(trial), random.randrange(rounds), random.uniform(0, 0.1)
        job = small.start(folder, *EVERY_ROUND, mishap={"what": "nothing", "after": passed})
        job.says("mishap strikes")
        time.sleep(delay)
        job.kill()
        print(f"killed {delay:.3f} s after round {passed} of {rounds}, leaving", *sorted(contents(folder)[0]))
        small.start(folder, "--resume").ends_with(0)
        assert outcome(folder) == outcome(unbroken)


def test_a_damaged_checkpoint_gives_way_to_its_predecessor(small, unbroken, stopped, tmp_path):
    folder = shutil.copytree(stopped, tmp_path / "run")
    (folder / "checkpoint.h5").write_bytes((stopped / "checkpoint.h5").read_bytes()[:-100])
    small.start(folder, "--resume").ends_with(0).says("checkpoint.h5 is damaged")
    assert outcome(folder) == outcome(unbroken)


@pytest.mark.parametrize("ranks", [1, 3])
def test_resuming_on_another_number_of_ranks(small, tmp_path, ranks):
    stage = {1: "ladder", 3: "posterior"}[ranks]
    small.start(tmp_path, mishap={"what": "signal", "name": "SIGUSR1", "stage": stage}).ends_with(75)
    job = small.start(tmp_path, "--resume", ranks=ranks).ends_with(0)
    assert f"no longer bit-identical to an unbroken run's (ranks 2 -> {ranks})" in job.errors
    assert recovered(tmp_path, small.truth)
