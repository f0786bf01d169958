"""Independent searches, dealt out to groups of ranks. A stop signal drops those that are under way."""

from collections.abc import Callable, Sequence

from ptemri.ensemble import signals
from ptemri.ensemble.world import Value, World
from ptemri.errors import InputError
from ptemri.run.exit_status import StoppedError
from ptemri.run.pipeline import Pipeline

_MOST_SEARCHES = 10**6  # two years of a core, at a minute each


def check_count(count: int) -> None:
    """Refuse more searches than could be meant."""
    if count > _MOST_SEARCHES:
        raise InputError(f"--count {count} is above the limit of {_MOST_SEARCHES:,}")


def advance(pipeline: Pipeline, ranks: World) -> None:
    """Play a round, unless one of the search's ranks has been asked to stop. Collective."""
    if ranks.on_any_rank(signals.received() is not None):
        raise StoppedError
    pipeline.advance()


def deal(ranks: World, size: int, tasks: Sequence[Value], work: Callable[[Value, World], None]) -> None:
    """Share tasks among groups of a size. If one group is stopped, every rank raises that. Collective."""
    group, stopped = ranks.split(size), False
    try:
        for task in tasks[ranks.rank // size :: ranks.size // size]:
            work(task, group)
    except StoppedError:
        stopped = True
    if ranks.on_any_rank(stopped):
        raise StoppedError(
            "stopped by a signal; the searches that ended are saved, and the same command goes on"
        )
