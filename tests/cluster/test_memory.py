"""The memory check, on pretended limits."""

from types import SimpleNamespace

import numpy as np
import pytest

from ptemri.config.schema import Config, load_config
from ptemri.ensemble import memory as machine
from ptemri.ensemble.world import World
from ptemri.errors import InputError
from ptemri.run import memory
from ptemri.search.planning import Memory
from ptemri.source.fluxes.choice import Fluxes
from ptemri.source.fluxes.table import FluxTable

GB = 10**9


def test_the_refusal_says_how_many_ranks_would_fit(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda held: 10 * GB)
    monkeypatch.setattr(memory, "shared_memory_limit", lambda: 4 * GB)
    memory.check_memory(4 * GB, 3 * GB // 2, GB // 2, ranks=4)
    with pytest.raises(InputError, match=r"about 11.5 GB .* 10.0 GB is free; use at most 4 ranks"):
        memory.check_memory(4 * GB, 3 * GB // 2, GB // 2, ranks=5)
    memory.check_memory(5 * GB, 3 * GB // 2, GB // 2, ranks=1)
    with pytest.raises(InputError, match=r"/dev/shm has 4.0 GB free"):
        memory.check_memory(5 * GB, 3 * GB // 2, GB // 2, ranks=2)


def test_a_table_of_fluxes_counts_for_every_rank(monkeypatch):
    config, asked = load_config("mldc-mid-mass"), []
    monkeypatch.setattr(memory, "memory_needed", lambda *_: Memory(0, 1000, 0, 1))
    monkeypatch.setattr(memory, "check_memory", lambda shared, private, *_: asked.append(private))
    fluxes = Fluxes("few", table=FluxTable((), np.zeros(10**6)))
    for model in (config.ranges().model, SimpleNamespace(fluxes=fluxes, physics=(np.zeros(10**7), 2))):
        monkeypatch.setattr(Config, "ranges", lambda _, model=model: SimpleNamespace(model=model))
        memory.check_every_node(World(), object(), config, 0, 1)
    assert asked[0] == 1000 and asked[1] > 88e6


def test_the_tightest_control_group_counts_unless_the_user_knows_better(monkeypatch, tmp_path):
    limits = {"job/step/memory.max": "max", "job/memory.max": "5000", "membership": "0::/job/step"}
    (tmp_path / "job" / "step").mkdir(parents=True)
    for name, limit in limits.items():
        (tmp_path / name).write_text(limit + "\n")
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "membership")
    assert machine.memory_limit(0) == 5000
    with pytest.raises(
        InputError, match=r"drawing needs about 1.0 GB .* 0 MB is free; draw less.*PTEMRI_MEMORY"
    ):
        machine.check_room(GB, "drawing", "draw less")
    monkeypatch.setenv("PTEMRI_MEMORY", "64")
    assert machine.memory_limit(0) == 64 * GB
    monkeypatch.setenv("PTEMRI_MEMORY", "inf")
    memory.check_memory(10**6 * GB, GB, GB, ranks=2)


@pytest.mark.parametrize("text", ["64G", "0", "nan"])
def test_an_override_that_is_no_size_is_refused(text, monkeypatch):
    monkeypatch.setenv("PTEMRI_MEMORY", text)
    with pytest.raises(InputError, match="positive number of GB"):
        machine.memory_limit(0)
