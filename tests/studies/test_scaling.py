"""The critical path."""

from types import SimpleNamespace

import pytest

from ptemri.ensemble.startup import world
from ptemri.studies.scaling import clocked


@pytest.mark.mpi(min_size=2)
def test_the_critical_path_adds_what_must_wait_and_no_more(monkeypatch):
    spent = [0.0]
    monkeypatch.setattr(clocked, "time", SimpleNamespace(process_time=lambda: spent[0]))
    ranks = clocked.ClockedWorld(world())
    spent[0] += 1 + ranks.rank  # side by side
    total = ranks.reduce(1, sum)
    spent[0] += 10 * (ranks.rank == 0)  # while the others wait
    assert ranks.broadcast(total) == ranks.size
    spent[0] += 100 * (ranks.rank == 1)
    ranks.barrier()
    assert ranks.clock == ranks.size + 110
    assert ranks.work == spent[0]
