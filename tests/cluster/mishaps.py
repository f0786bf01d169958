"""The ptemri command, with something going wrong at a chosen point.

The variable MISHAP is JSON, such as {"what": "raise", "ranks": [1], "after": 2}. It strikes those ranks (or
rank 0) before the round that follows `after` rounds of this process, or before the first one of a `stage`.
With "memory", the machine seems to have so many bytes free.
The report is left empty, since it takes longer than a small search.
"""

import ctypes
import itertools
import json
import os
import resource
import signal
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import psutil

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from ptemri.cli.main import main
from ptemri.ensemble.startup import world
from ptemri.run.pipeline import Pipeline

mishap = json.loads(os.environ["MISHAP"])


def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def fail():
    raise ZeroDivisionError("a planted fault")


def pause():
    """Until the test makes a file."""
    while not Path(mishap["until"]).exists():
        time.sleep(0.01)


def fill_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))


def die_in_mid_write():
    """The kernel ends a process whose write passes the limit, and leaves the start of the file."""
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    fill_disk()


def die_before_renaming():
    replace = Path.replace
    Path.replace = lambda old, new: die() if Path(new).name == mishap["to"] else replace(old, new)


ACTIONS = {
    "nothing": lambda: None,
    "raise": fail,
    "die": die,
    "crash": lambda: ctypes.string_at(0),
    "signal": lambda: os.kill(os.getpid(), signal.Signals[mishap["name"]]),
    "pause": pause,
    "fill disk": fill_disk,
    "die in mid-write": die_in_mid_write,
    "die before renaming": die_before_renaming,
}


usual_advance, rounds = Pipeline.advance, itertools.count()


def advance(pipeline):
    if world().rank in mishap.get("ranks", [0]) and (
        pipeline.status()["stage"] == mishap["stage"]
        if "stage" in mishap
        else next(rounds) == mishap["after"]
    ):
        Pipeline.advance = usual_advance
        print("mishap strikes", file=sys.stderr, flush=True)
        ACTIONS[mishap["what"]]()
    usual_advance(pipeline)


if "memory" in mishap:
    psutil.virtual_memory = lambda: SimpleNamespace(available=mishap["memory"])
Pipeline.advance = advance
sys.modules["ptemri.report.page"] = SimpleNamespace(
    write_page=lambda _, out, __: (out / "report.html").touch()
)
main()
