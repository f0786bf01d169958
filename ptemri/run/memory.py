"""Refuse a search that would not fit, before anything large is made."""

import resource

import psutil

from ptemri.ensemble.machine import memory_limit, shared_memory_limit
from ptemri.errors import InputError

_SMALLER = "narrow prior.mass, prior.mu or prior.plunge_time, or use shorter or decimated data"


def check_memory(shared: int, private: int, loaded: int, ranks: int, exact: int = 0) -> None:
    """Sizes are in bytes: one node's arrays, all that each rank holds alone, and how much of that it has.

    `exact` is what the ranks that make exact templates need besides.
    """
    needed, limit = shared + exact + ranks * private, memory_limit(ranks * loaded)
    if needed > limit:
        fitting = (limit - shared - exact) // max(private, 1)
        advice = f"use at most {fitting} ranks per node, or {_SMALLER}" if fitting > 0 else _SMALLER
        raise InputError(
            f"this search needs about {_size(needed)} of memory per node "
            f"({_size(shared + exact)} for the data, and "
            f"{ranks} x {_size(private)} for the ranks), but {_size(limit)} is free; {advice}"
        )
    if ranks > 1 and shared > shared_memory_limit():
        raise InputError(
            f"this search needs about {_size(shared)} of shared memory per node, but /dev/shm has "
            f"{_size(shared_memory_limit())} free; enlarge it (Docker: --shm-size), "
            f"use one rank, or {_SMALLER}"
        )
    # Several ranks map the shared arrays twice, for huge pages.
    mapped, allowed = (
        shared * min(ranks, 2) + max(private + exact - loaded, 0) + psutil.Process().memory_info().vms,
        resource.getrlimit(resource.RLIMIT_AS)[0],
    )
    if allowed != resource.RLIM_INFINITY and mapped > allowed:
        raise InputError(
            f"this search needs about {_size(mapped)} of memory mapped per rank, but `ulimit -v` allows "
            f"{_size(allowed)}; raise that, or {_SMALLER}"
        )


def _size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"
