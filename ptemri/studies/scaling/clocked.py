"""A world that times a run as if each rank had a core of its own, and messages took no time.

Each rank keeps a clock that its own processor time advances. A message carries the sender's reading, and puts
the receiver's clock forward to it. The last reading is the length of the critical path.
"""

import contextlib
import pickle
import time
from collections.abc import Iterator
from typing import Any

from numpy.typing import DTypeLike, NDArray

from ptemri.ensemble.world import Value, World


class ClockedWorld(World):
    """`clock` and `work` are in seconds. Packing and unpacking messages is work, and waiting is not."""

    def __init__(self, ranks: World) -> None:
        self._ranks, self.traffic = ranks, ranks.traffic
        self.rank, self.size, self.node_rank, self.node_size = (
            ranks.rank,
            ranks.size,
            ranks.node_rank,
            ranks.node_size,
        )
        self.restart()

    def restart(self) -> None:
        """Count from now."""
        self.clock, self.work, self._since = 0.0, 0.0, time.process_time()

    @contextlib.contextmanager
    def _talking(self) -> Iterator[None]:
        spent = time.process_time() - self._since
        self.clock, self.work = self.clock + spent, self.work + spent
        yield
        self._since = time.process_time()

    def _opened(self, message: tuple[float, bytes]) -> Any:
        self.clock = max(self.clock, message[0])
        return pickle.loads(message[1])

    def broadcast(self, value: Any) -> Any:
        content = pickle.dumps(value if self.rank == 0 and self.size > 1 else None)
        with self._talking():
            message = self._ranks.broadcast((self.clock, content))
        return self._opened(message) if self.rank else value

    def send(self, receiver: int, value: object) -> None:
        content = pickle.dumps(value)
        with self._talking():
            self._ranks.send(receiver, (self.clock, content))

    def receive(self, sender: int) -> Any:
        with self._talking():
            message = self._ranks.receive(sender)
        return self._opened(message)

    def exchange(self, partner: int, value: Value) -> Value:
        content = pickle.dumps(value)
        with self._talking():
            message = self._ranks.exchange(partner, (self.clock, content))
        return self._opened(message)

    def barrier(self) -> None:
        with self._talking():
            self.clock = self._ranks.broadcast(self._ranks.reduce(self.clock, max))

    def on_any_rank(self, flag: bool) -> bool:
        self.barrier()
        with self._talking():
            return self._ranks.on_any_rank(flag)

    def node_barrier(self) -> None:
        self.barrier()
        with self._talking():
            self._ranks.node_barrier()

    def shared_array(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
        self.barrier()
        with self._talking():
            return self._ranks.shared_array(shape, dtype)

    def share(self, array: NDArray[Any] | None, spent: NDArray[Any] | None = None) -> NDArray[Any]:
        self.barrier()
        with self._talking():
            return self._ranks.share(array, spent)
