"""Some neighbouring ranks of a world, which work apart from the rest for a while."""

import pickle
from typing import Any

from ptemri.ensemble.world import Value, World


class Team(World):
    """It talks only by messages between two ranks, so teams cost nothing to form. It has no shared arrays."""

    def __init__(self, whole: World, ranks: range) -> None:
        self._whole, self.traffic = whole, whole.traffic
        self.first, self.rank, self.size = ranks.start, whole.rank - ranks.start, len(ranks)

    def send(self, receiver: int, value: object) -> None:
        self._whole.send(self.first + receiver, value)

    def receive(self, sender: int) -> Any:
        return self._whole.receive(self.first + sender)

    def exchange(self, partner: int, value: Value) -> Value:
        return self._whole.exchange(self.first + partner, value)

    def broadcast(self, value: Any) -> Any:
        content = self.receive(self._parent) if self.rank else pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        for child in self._children:
            self.send(child, content)
        return pickle.loads(content) if self.rank else value

    def on_any_rank(self, flag: bool) -> bool:
        return bool(self.broadcast(self.reduce(flag, any)))

    def barrier(self) -> None:
        self.on_any_rank(flag=False)
