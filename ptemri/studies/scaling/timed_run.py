"""One run of the scaling study, under mpirun, with the arguments DATA CONFIG SECONDS [KEY=VALUE]...

It drives the pipeline to its end, or for so many seconds, and prints what the rounds cost as JSON.
"""

import dataclasses
import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ptemri.config.schema import load_config
from ptemri.ensemble.failure import all_or_none
from ptemri.ensemble.startup import world
from ptemri.ensemble.world import World
from ptemri.run.driver import shared_data, start_pipeline
from ptemri.run.exit_status import report_failure
from ptemri.run.warm_up import rehearse


class Meter:
    """Splits a rank's processor time. Unlike wall time, it holds when ranks outnumber cores."""

    def __init__(self, ranks: World) -> None:
        self.seconds = {"own work": 0.0, "serial work": 0.0, "talk": 0.0}
        self._doing, self._since = "own work", time.process_time()
        # What rank 0 does between a gather and a broadcast, it does while all others wait.
        for name in ("gather", "broadcast", "exchange", "barrier", "node_barrier", "on_any_rank"):
            after = "serial work" if name == "gather" and ranks.rank == 0 else "own work"
            setattr(ranks, name, self._metered(getattr(ranks, name), after))

    def _metered(self, call: Callable[..., Any], after: str) -> Callable[..., Any]:
        def metered(*arguments: Any) -> Any:
            self._switch("talk")
            answer = call(*arguments)
            self._switch(after)
            return answer

        return metered

    def _switch(self, doing: str) -> None:
        now = time.process_time()
        self.seconds[self._doing] += now - self._since
        self._doing, self._since = doing, now


def measure(ranks: World, data: str, preset: str, seconds: str, *overrides: str) -> None:
    config = load_config(preset, overrides)
    pipeline = start_pipeline(ranks, shared_data(ranks, data, config), config, None)
    rehearse()  # loading kernels is start-up too
    ranks.barrier()
    before, meter, start, rounds = dataclasses.astuple(ranks.traffic), Meter(ranks), time.perf_counter(), 0
    while not (pipeline.finished or ranks.on_any_rank(time.perf_counter() - start > float(seconds))):
        pipeline.advance()
        rounds += 1
    wall, spent = time.perf_counter() - start, np.subtract(dataclasses.astuple(ranks.traffic), before)
    if everyone := ranks.gather([*spent, meter.seconds["own work"]]):
        waiting, messages, sent, work = np.transpose(everyone)
        figures = {
            "ranks": ranks.size,
            "seconds": wall,
            "rounds": rounds,
            "evaluations": pipeline.status()["evaluations"],
            "sources": pipeline.result()["sources"] if pipeline.finished else None,
            "waiting": waiting.mean() / wall,
            "messages": messages.mean() / wall,
            "work": work.mean() / rounds,
            "serial": (meter.seconds["serial work"] + messages[0]) / rounds,
            "root_bytes": sent[0] / rounds,
            "other_bytes": sent[1:].sum() / max(ranks.size - 1, 1) / rounds,
        }
        print(json.dumps(figures))


if __name__ == "__main__":
    with all_or_none(world(), report_failure):
        measure(world(), *sys.argv[1:])
