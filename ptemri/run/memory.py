"""Refuse a search that would not fit, before anything large is made."""

from ptemri.ensemble.memory import free_address_space, memory_limit, shared_memory_limit, size_in_words
from ptemri.errors import InputError

_SMALLER = "narrow prior.mass, prior.mu or prior.plunge_time, or use shorter or decimated data"


def check_memory(shared: int, private: int, loaded: int, ranks: int, exact: int = 0) -> None:
    """Sizes are in bytes: one node's arrays, all that each rank holds alone, and how much of that it has.

    `exact` is what the ranks that make exact templates need besides.
    """
    needed, limit = shared + exact + ranks * private, memory_limit(ranks * loaded)
    if needed > limit:
        fitting = int((limit - shared - exact) // max(private, 1))
        advice = f"use at most {fitting} ranks per node, or {_SMALLER}" if fitting > 0 else _SMALLER
        raise InputError(
            f"this search needs about {size_in_words(needed)} of memory per node "
            f"({size_in_words(shared + exact)} for the data, and "
            f"{ranks} x {size_in_words(private)} for the ranks), but {size_in_words(limit)} is free; {advice}"
        )
    if ranks > 1 and shared > shared_memory_limit():
        raise InputError(
            f"this search needs about {size_in_words(shared)} of shared memory per node, but /dev/shm has "
            f"{size_in_words(shared_memory_limit())} free; enlarge it (Docker: --shm-size), "
            f"use one rank, or {_SMALLER}"
        )
    # Several ranks map the shared arrays twice, for huge pages.
    mapped = shared * min(ranks, 2) + max(private + exact - loaded, 0)
    if mapped > (mappable := free_address_space()):
        raise InputError(
            f"this search needs about {size_in_words(mapped)} more memory mapped per rank, but "
            f"`ulimit -v` leaves {size_in_words(mappable)}; raise that, or {_SMALLER}"
        )
