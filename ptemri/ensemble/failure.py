"""A failure on any rank is told once, and never leaves the others waiting."""

import contextlib
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

from ptemri.ensemble.world import World

Value = TypeVar("Value")

_GRACE = 1.0  # s for the other ranks to meet the same failure
_LAST_RESORT = 5.0  # s after which a rank ends the job itself, in case the one that should has hung
_FLUSH = 0.2  # s for the launcher to pass the message on before the abort


@contextlib.contextmanager
def all_or_none(world: World, report: Callable[[BaseException, int], int]) -> Iterator[None]:
    """An exception leaves this context only if every rank has one, and then has `on_every_rank` set.

    Otherwise the lowest rank that failed calls `report(error, rank)`, and ends the job with its answer.
    """
    try:
        yield
    except BaseException as error:
        failure = world.announce_failure(_GRACE)
        if failure.everywhere:
            error.on_every_rank = True  # type: ignore[attr-defined]
            raise
        if not failure.lowest:
            time.sleep(_LAST_RESORT)
        status = report(error, world.rank)
        time.sleep(_FLUSH)
        world.abort(status)


def first_of(world: World, value: Value | None) -> Value | None:
    """On every rank, the value of the lowest rank that has one."""
    return world.broadcast(next(filter(None, world.gather(value) or []), None))


def on_root(world: World, task: Callable[[], Value], *expected: type[Exception]) -> Value | None:
    """Run a task on rank 0 while the others wait, and get None. An expected error is raised on every rank."""
    value, failure = None, None
    if world.rank == 0:
        try:
            value = task()
        except expected as error:
            failure = error
    if failure := world.broadcast(failure):
        raise failure
    return value
