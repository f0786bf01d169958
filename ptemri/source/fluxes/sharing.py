"""The calls of a class, shared among the ranks. Rank 0 tabulates, and the others work for it meanwhile."""

import contextlib
import time
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from ptemri.arrays import Floats
from ptemri.errors import InputError
from ptemri.source.fluxes.choice import Fluxes
from ptemri.source.fluxes.trajectory import Trajectory, downloads_off, load_trajectory


class Ranks(Protocol):
    """What this needs of an `ensemble.world.World`."""

    rank: int
    size: int

    def broadcast(self, value: Any) -> Any: ...

    def gather(self, value: Any) -> list[Any] | None: ...


class _Job(NamedTuple):
    fluxes: Fluxes
    orbits: Floats
    probes: Floats  # every rank takes these too, to show that it has the same class


_WORTH_SHARING = 20.0  # s of calls; another rank takes about as long to import and compile FastEMRIWaveforms
_RANKS: ContextVar[Ranks | None] = ContextVar("ranks", default=None)


@contextlib.contextmanager
def shared_among(ranks: Ranks) -> Iterator[None]:
    """Collective. The other ranks work on any table that rank 0 makes within this, and then enter it.

    So nothing within it may be collective.
    """
    if ranks.rank:
        while (job := ranks.broadcast(None)) is not None:
            ranks.gather(_share_of(job, ranks))
        yield
        return
    token = _RANKS.set(ranks)
    try:
        yield
    finally:
        _RANKS.reset(token)
        ranks.broadcast(None)


def shared_rates(trajectory: Trajectory, orbits: Floats, probes: Floats) -> Floats:
    """Rows of rates, which are the same on any number of ranks. `probes` are a few of the orbits."""
    began, probed = time.monotonic(), trajectory.rates_of(probes)
    if (ranks := _RANKS.get()) is None or (time.monotonic() - began) * len(orbits) < _WORTH_SHARING * len(
        probes
    ):
        return trajectory.rates_of(orbits)
    ranks.broadcast(_Job(replace(trajectory.fluxes, table=None), orbits, probes))
    rates = np.empty((len(orbits), 6))
    try:
        rates[:: ranks.size] = trajectory.rates_of(orbits[:: ranks.size])
    finally:
        shares = ranks.gather(None) or []
    for rank, share in enumerate(shares[1:], 1):
        # A node may lack the module or its data file, or hold another version. Rank 0 then does its part.
        sound = share is not None and np.array_equal(share[0], probed, equal_nan=True)
        rates[rank :: ranks.size] = share[1] if sound else trajectory.rates_of(orbits[rank :: ranks.size])
    return rates


def _share_of(job: _Job, ranks: Ranks) -> tuple[Floats, Floats] | None:
    """Rank 0 has made the class already, and with that any download."""
    with contextlib.suppress(InputError), downloads_off():
        trajectory = load_trajectory(job.fluxes)
        return trajectory.rates_of(job.probes), trajectory.rates_of(job.orbits[ranks.rank :: ranks.size])
    return None
