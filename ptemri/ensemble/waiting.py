"""Waiting for a message without taking the core from a rank that has work."""

import os
import time
from collections.abc import Callable
from typing import NamedTuple, TypeVar

Value = TypeVar("Value")


class BackOff(NamedTuple):
    """Poll flat out for `spin` seconds, then nap for a `share` of the wait so far, up to `longest_nap`."""

    spin: float
    share: float
    longest_nap: float

    @classmethod
    def for_crowding(cls, ranks_per_core: float) -> "BackOff":
        """Quick answers when each rank has a core; otherwise a roughly fixed rate of polls per core."""
        if ranks_per_core <= 1:
            return cls(spin=5e-3, share=0.01, longest_nap=1e-3)
        return cls(spin=0.0, share=0.25, longest_nap=2.5e-4 * ranks_per_core)

    def wait(self, poll: Callable[[], Value | None]) -> Value:
        """The first true answer of `poll`."""
        start = time.perf_counter()
        while not (answer := poll()):
            waited = time.perf_counter() - start
            if waited < self.spin:
                os.sched_yield()
            else:
                time.sleep(min(self.share * waited, self.longest_nap))
        return answer
