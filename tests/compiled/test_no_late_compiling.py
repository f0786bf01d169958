"""With the cache filled, a run compiles nothing."""

import subprocess
import sys

import pytest

from ptemri.ensemble.world import World
from ptemri.run.warm_up import warm_up

LISTENING = """
import sys
from numba.core import event
import ptemri
from ptemri.ensemble.world import World
from ptemri.run.pipeline import Pipeline
from ptemri.run.warm_up import rehearse

with event.install_recorder("numba:compile") as compiled:
    rehearse(sys.argv[1])
    prior = ["prior.mass=[4e6, 1e7]", "prior.mu=[9, 11]", "prior.plunge_time=[6e6, 7e6]"]
    config = ptemri.load_config("mldc-high-mass", [*prior, f'waveform.model="{sys.argv[1]}"'])
    data, _ = ptemri.simulate(config, snr=60, seed=1, dt=120, duration=8e6)
    pipeline = Pipeline(data, config, World())
    while pipeline.looking and pipeline.progress.round < 12:
        pipeline.advance()
print(*sorted({each.data["dispatcher"].py_func.__name__ for _, each in compiled.buffer}))
"""


@pytest.mark.parametrize("model", ["kludge", "kerr"])
def test_a_second_run_compiles_nothing(model):
    warm_up(World(), model)
    assert subprocess.check_output([sys.executable, "-c", LISTENING, model], text=True).split() == []
