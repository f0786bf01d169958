"""Each case's blind search, which is made once."""

import functools
import shutil

import ptemri
from tests.models.cases import case, config_of

SNR = 60.0
GOALS = ("posterior.effective_samples=100", "posterior.r_hat=1.1")


@functools.cache
def stopped(name, base):
    folder = base / f"search-{name}" / "stopped"
    assert ptemri.run_search(case(name, SNR).data, config_of(name, *GOALS), folder, max_time=0) is None
    return folder


@functools.cache
def finished(name, base):
    start = stopped(name, base)
    folder = shutil.copytree(start, start.with_name("finished"))
    ptemri.run_search(case(name, SNR).data, config_of(name, *GOALS), folder, resume=True)
    return folder
