"""The table of a run's fluxes: rank 0 makes it, with the other ranks' help."""

from collections.abc import Callable

from ptemri.ensemble.failure import on_root
from ptemri.ensemble.world import Value, World
from ptemri.errors import InputError
from ptemri.source.fluxes.sharing import shared_among


def tabulating_on_root(ranks: World, task: Callable[[], Value]) -> Value | None:
    """As `on_root`, for a task that may tabulate fluxes. Collective."""

    def helped() -> Value | None:
        with shared_among(ranks):
            return None if ranks.rank else task()

    if ranks.rank:
        helped()
    return on_root(ranks, helped, InputError)
