"""The ranks of one run, and the few ways in which they talk. This class is a world of one rank."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

Value = TypeVar("Value")

_FAN_IN = 8  # ranks that report to one


@dataclass
class Traffic:
    """What communication has cost this rank so far. Times are in seconds."""

    waiting: float = 0.0
    messaging: float = 0.0
    bytes_sent: int = 0


class Failure(NamedTuple):
    """Whether every rank has failed, and whether this is the lowest that has."""

    everywhere: bool
    lowest: bool


class World:
    """Every method is collective, but for those between two ranks, `announce_failure` and `abort`."""

    rank, size = 0, 1
    first = 0  # the number that rank 0 has in the run, where these ranks are only a team
    node_rank, node_size = 0, 1
    library = "none"

    def __init__(self) -> None:
        self.traffic = Traffic()

    @property
    def _parent(self) -> int:
        return (self.rank - 1) // _FAN_IN

    @property
    def _children(self) -> range:
        return range(_FAN_IN * self.rank + 1, min(_FAN_IN * (self.rank + 1) + 1, self.size))

    def broadcast(self, value: Any) -> Any:
        """Rank 0's value."""
        return value

    def gather(self, value: Value) -> list[Value] | None:
        """Every rank's value on rank 0, and None elsewhere."""
        if self.rank == 0:
            return [value, *map(self.receive, range(1, self.size))]
        self.send(0, value)
        return None

    def reduce(self, value: Value, combine: Callable[[list[Value]], Value]) -> Value | None:
        """Every rank's value combined, on rank 0. They meet in a tree, so no rank hears from many."""
        if self._children:
            value = combine([value, *map(self.receive, self._children)])
        if self.rank == 0:
            return value
        self.send(self._parent, value)
        return None

    def send(self, receiver: int, value: object) -> None:
        """Pass a value to another rank's `receive`."""
        raise IndexError(f"there is no rank {receiver}")

    def receive(self, sender: int) -> Any:
        """The value that another rank sends next."""
        raise IndexError(f"there is no rank {sender}")

    def split(self, size: int) -> "World":
        """This rank's group, when the ranks are cut into groups of a size. The last may be smaller."""
        return World()

    def exchange(self, partner: int, value: Value) -> Value:
        """The value that the partner passes to its own call."""
        return value

    def on_any_rank(self, flag: bool) -> bool:
        """Whether the flag is set anywhere."""
        return flag

    def barrier(self) -> None:
        """Wait for every rank."""

    def node_barrier(self) -> None:
        """Wait for this node's ranks. Their writes to shared arrays are then visible."""

    def shared_array(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
        """Zeros, held once per node. Once every rank has dropped an array, the next call frees it."""
        return np.zeros(shape, dtype)

    def share(self, array: NDArray[Any] | None, spent: NDArray[Any] | None = None) -> NDArray[Any]:
        """Rank 0's array, held once per node. One that no rank reads any more may give its room."""
        assert array is not None
        return array

    def free_shared_arrays(self) -> None:
        """Free those that every rank has dropped."""

    def announce_failure(self, grace: float) -> Failure:
        """Tell the others that this rank has failed, and listen so many seconds for the same from them."""
        return Failure(everywhere=True, lowest=True)

    def abort(self, status: int) -> NoReturn:
        """End every rank now."""
        os._exit(status)
