"""The memory check, on pretended limits."""

import pytest

from ptemri.ensemble import machine
from ptemri.errors import InputError
from ptemri.run import memory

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


def test_the_tightest_control_group_counts(monkeypatch, tmp_path):
    limits = {
        "job/step/memory.max": "max",
        "job/memory.max": "5000",
        "job/cpu.max": "150000 100000",
        "cpu.max": "max 100000",
    }
    (tmp_path / "job" / "step").mkdir(parents=True)
    for name, limit in (limits | {"membership": "0::/job/step"}).items():
        (tmp_path / name).write_text(limit + "\n")
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "membership")
    assert (machine.memory_limit(0), machine.core_quota(), machine.usable_cores()) == (5000, 1.5, 1)
