"""With the cache filled, a run compiles nothing."""

import subprocess
import sys

import pytest

from ptemri.run.warm_up import warm_up

LISTENING = """
import sys
from numba.core import event
from ptemri.run.warm_up import rehearse

with event.install_recorder("numba:compile") as compiled:
    rehearse(sys.argv[1])
print(*sorted({each.data["dispatcher"].py_func.__name__ for _, each in compiled.buffer}))
"""


@pytest.mark.parametrize("model", ["kludge", "kerr"])
def test_a_second_run_compiles_nothing(model):
    warm_up(model)
    assert subprocess.check_output([sys.executable, "-c", LISTENING, model], text=True).split() == []
