"""One run of the scaling study, under mpirun, with the arguments DATA CONFIG SECONDS [KEY=VALUE]...

It drives the pipeline to its end, or for so many seconds, and prints what the rounds cost as JSON.
"""

import json
import sys
import time

import numpy as np
import psutil

from ptemri.config.schema import load_config
from ptemri.ensemble.failure import all_or_none
from ptemri.ensemble.startup import world
from ptemri.ensemble.world import World
from ptemri.run.exit_status import report_failure
from ptemri.run.pipeline import Pipeline
from ptemri.run.warm_up import warm_up
from ptemri.sampler.moves.island_hop import best_on_constraint
from ptemri.search.hierarchy import hierarchy_of
from ptemri.search.rank import Rank
from ptemri.search.slides import slid_scouts
from ptemri.search.workspace import Workspace
from ptemri.store.readers import read_data
from ptemri.studies.scaling.clocked import ClockedWorld
from ptemri.tracks.constraints import constrain


def _load_kernels(workspace: Workspace) -> None:
    """Each process loads a kernel on its first use, which would count as work."""
    rank = Rank(workspace, np.random.default_rng(0))
    points = np.array([scout.state.point for scout in slid_scouts(rank, 8, 8)])
    for statistic in hierarchy_of(workspace):
        target = rank.target(statistic)
        for state in target.ranked(points, 1):
            for finding in target._replace(matched_filter=workspace.scouting_filter).findings(
                rank.anneal(target, state, 150).point
            )[:1]:
                best_on_constraint(
                    rank.rng, target, constrain(workspace.space, [finding], target.coherence), state.point, 2
                )


def measure(plain: World, data: str, preset: str, seconds: str, *overrides: str) -> None:
    """Start-up is left out: conditioning the data, the first table, and loading kernels."""
    config, ranks = load_config(preset, overrides), ClockedWorld(plain)
    warm_up(plain, config.waveform.model)
    pipeline = Pipeline(None if ranks.rank else read_data(data, config.data), config, ranks)
    _load_kernels(pipeline.workspace)
    ranks.barrier()
    ranks.restart()
    start, rounds, sent = time.perf_counter(), 0, ranks.traffic.bytes_sent
    while not (pipeline.finished or ranks.on_any_rank(time.perf_counter() - start > float(seconds))):
        pipeline.advance()
        rounds += 1
    ranks.barrier()
    wall, own = time.perf_counter() - start, [ranks.work, ranks.traffic.bytes_sent - sent]
    if everyone := plain.gather([*own, psutil.Process().memory_full_info().uss]):
        work, bytes_sent, private = np.transpose(everyone)
        figures = {
            "ranks": ranks.size,
            "seconds": wall,
            "critical_path": ranks.clock,
            "work": work.sum(),
            "rounds": rounds,
            "evaluations": pipeline.status()["evaluations"],
            "slides": pipeline.archive.counters.work["slides"],
            "sources": pipeline.result()["sources"] if pipeline.finished else None,
            "root_bytes": bytes_sent[0] / rounds,
            "last_rank_memory": private[-1],
        }
        print(json.dumps(figures))


if __name__ == "__main__":
    with all_or_none(world(), report_failure):
        measure(world(), *sys.argv[1:])
