"""Stopwatches."""

import cProfile
import pstats
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

# The functions through which a search reaches its likelihoods.
_LIKELIHOODS = ("_walk", "_densities", "search_density", "posterior_density", "_slide", "phase_metric")


class Profile(NamedTuple):
    """A task's time (s), and the shares of it in the likelihoods and in all of ptemri's compiled kernels."""

    seconds: float
    likelihood_share: float
    kernel_share: float


def fastest(task: Callable[[], object], repeats: int = 5) -> float:
    """The least time (s) that a task takes, once it has been compiled."""
    task()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        task()
        times.append(time.perf_counter() - began)
    return min(times)


def _kernels() -> set[tuple[str, int, str]]:
    """As the profiler names them."""
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("ptemri.")]
    codes = [
        each.py_func.__code__
        for module in modules
        for each in vars(module).values()
        if hasattr(each, "py_func")
    ]
    return {(code.co_filename, code.co_firstlineno, code.co_name) for code in codes}


def profiled(task: Callable[[], object]) -> Profile:
    """Run a task twice, since the profiler slows all but the kernels."""
    seconds, profile = -time.perf_counter(), cProfile.Profile()
    task()
    seconds += time.perf_counter()
    profile.runcall(task)
    calls, kernels = pstats.Stats(profile).stats, _kernels()  # type: ignore[attr-defined]
    shares = {key: entry[2] / seconds for key, entry in calls.items() if key in kernels}
    return Profile(
        seconds, sum(shares[key] for key in shares if key[2] in _LIKELIHOODS), sum(shares.values())
    )
