"""Refuse a search that would not fit, before anything large is made."""

import numpy as np

from ptemri.config.schema import Config
from ptemri.ensemble.failure import first_of, on_root
from ptemri.ensemble.memory import HINT, free_address_space, memory_limit, shared_memory_limit
from ptemri.ensemble.memory import size_in_words as _size
from ptemri.ensemble.world import World
from ptemri.errors import InputError
from ptemri.lisa.data import TDIData
from ptemri.run.warm_up import is_cold
from ptemri.search.planning import Memory, memory_needed
from ptemri.source.model import Model

_SMALLER = "narrow prior.mass, prior.mu or prior.plunge_time, or use shorter or decimated data"
_COPIES_OF_FLUXES = 3  # the table, its bytes as the key of a cache, and its pickle on the way from rank 0


def check_every_node(ranks: World, data: TDIData | None, config: Config, loaded: int, size: int) -> None:
    """Raise InputError on every rank if a node cannot hold its part of searches on `size` ranks each.

    Only rank 0 needs the data, and not their values. Each rank holds `loaded` bytes already. Collective.
    """

    def needed() -> Memory:
        assert data is not None
        memory = memory_needed(data, config, size)
        return memory._replace(private=memory.private + flux_bytes(config.ranges().model))

    if ranks.rank:
        is_cold(config.waveform.model)  # loads the rest of numba, while rank 0 surveys the prior
    (shared, private, exact, tables), refusal = ranks.broadcast(on_root(ranks, needed, InputError)), None
    if size < ranks.size:  # searches side by side share nothing
        shared, private, exact = 0, private + (shared + exact) // size, 0
    try:
        if size > 1:
            ranks.shared_array(1, np.uint8)  # refuses an MPI that has no shared memory
    except InputError as error:
        refusal = error
    try:
        if ranks.node_rank == 0:
            check_memory(shared, private, loaded, ranks.node_size, exact if ranks.rank == 0 else 0)
    except InputError as error:
        advice = f"; or lower search.table_memory, which lets it hold {tables} mass bands' tables"
        refusal = InputError(f"{error}{advice * (tables > 1)}. {HINT}")
    if refusal := first_of(ranks, refusal):
        raise refusal


def flux_bytes(model: Model) -> int:
    """What each rank holds for a table of fluxes, and for the inspirals that are integrated from it."""
    if (table := model.fluxes.table) is None:
        return 0
    inspirals = sum(part.nbytes for part in model.physics if isinstance(part, np.ndarray))
    return _COPIES_OF_FLUXES * table.series.nbytes + inspirals


def check_memory(shared: int, private: int, loaded: int, ranks: int, exact: int = 0) -> None:
    """Sizes are in bytes: one node's arrays, all that each rank holds alone, and how much of that it has.

    `exact` is what the ranks that make exact templates need besides.
    """
    needed, limit = shared + exact + ranks * private, memory_limit(ranks * loaded)
    if needed > limit:
        fitting = int((limit - shared - exact) // max(private, 1))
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
    mapped = shared * min(ranks, 2) + max(private + exact - loaded, 0)
    if mapped > (mappable := free_address_space()):
        raise InputError(
            f"this search needs about {_size(mapped)} more memory mapped per rank, but "
            f"`ulimit -v` leaves {_size(mappable)}; raise that, or {_SMALLER}"
        )
