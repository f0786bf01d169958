"""What run_search takes, and what it refuses."""

import sys

import numpy as np
import pytest

from ptemri.ensemble.world import World
from ptemri.errors import InputError
from ptemri.run.driver import run_search
from ptemri.store.checkpoint import last_checkpoint
from tests.cluster.jobs import Job, mpirun

# Each call is one that the ranks agree on, but for one argument. The file is missing, which is found later.
DISAGREEING = """
import numpy as np, ptemri
from ptemri.ensemble.startup import world

rank = world().rank
noise = np.random.default_rng(rank).normal(0, 1e-22, (3, 1000))
agreed = {"data": "missing.h5", "config": "mldc-high-mass", "out": "run"}
for change in (
    {"data": ptemri.data_from_arrays(noise, dt=120, instrument="mldc")},
    {"data": f"{rank}.h5", "out": f"run-{rank}"},
    {"config": ptemri.load_config("mldc-high-mass", [f"seed={rank}"])},
    {"out": f"run-{rank}"},
    {"data": None if rank else "missing.h5", "out": "./run" if rank else "run"},
):
    try:
        ptemri.run_search(**agreed | change)
    except ptemri.InputError as error:
        if rank:
            print(error, flush=True)
"""


@pytest.fixture(autouse=True)
def _one_rank(monkeypatch):
    monkeypatch.setattr("ptemri.run.driver.world_on", lambda _: World())


def test_a_preset_or_a_file_will_do_for_the_configuration(small, tmp_path):
    notes = []
    assert (
        run_search(small.data, ["mldc-high-mass", small.config], tmp_path, max_time=0, display=notes.append)
        is None
    )
    assert notes[-1].startswith("stopped by --max-time")
    assert last_checkpoint(tmp_path)[0].config["prior"]["mass"] == [4.75e6, 5.25e6]
    assert '"stopped_by": "--max-time"' in (tmp_path / "status.json").read_text()  # for launch/slurm


@pytest.mark.parametrize(
    ("data", "config", "cause"),
    [
        ("data.h5", "mldc-hihg-mass", "did you mean 'mldc-high-mass'"),
        ("data.h5", {"seed": 1}, "config must be .* not dict"),
        (np.zeros((3, 100)), "mldc-high-mass", "data must be .* not ndarray"),
    ],
)
def test_arguments_of_another_kind_are_refused(tmp_path, data, config, cause):
    with pytest.raises(InputError, match=cause):
        run_search(data, config, tmp_path / "run")


@pytest.mark.parametrize("option", [{"out": None}, {"display": "print"}, {"max_time": "1h"}])
def test_options_of_another_kind_are_refused(tmp_path, option):
    with pytest.raises(InputError, match=f"{next(iter(option))} must be"):
        run_search("data.h5", "mldc-high-mass", **{"out": tmp_path} | option)


def test_ranks_that_are_asked_for_different_searches_refuse(tmp_path):
    *refusals, agreed = (
        Job(*mpirun(2), sys.executable, "-c", DISAGREEING, cwd=tmp_path).ends_with(0).out.splitlines()
    )
    assert [line.split(" than ")[0].removeprefix("rank 1 was given ") for line in refusals] == [
        "other data",
        "other data and another folder",
        "another configuration",
        "another folder",
    ]
    assert "missing.h5" in agreed and not any(tmp_path.iterdir())
