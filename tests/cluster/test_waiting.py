"""How often a waiting rank polls, on a pretended clock."""

import pytest

from ptemri.ensemble import waiting
from ptemri.ensemble.waiting import BackOff


class Clock:
    now, polls = 0.0, 0

    def perf_counter(self):
        self.now += 1e-6
        return self.now

    def sleep(self, seconds):
        self.now += seconds

    def wait(self, ranks_per_core, arrival):
        def poll():
            self.polls += 1
            return self.now >= arrival

        BackOff.for_crowding(ranks_per_core).wait(poll)


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(waiting, "time", Clock())
    monkeypatch.setattr(waiting.os, "sched_yield", lambda: None)
    return waiting.time


@pytest.mark.parametrize("arrival", [1e-4, 4e-3, 0.1])
def test_a_rank_with_its_own_core_answers_at_once(clock, arrival):
    clock.wait(1, arrival)
    assert clock.now - arrival <= 0.02 * arrival


@pytest.mark.parametrize("ranks_per_core", [1.5, 8, 32])
def test_crowded_ranks_poll_a_core_at_a_bounded_rate(clock, ranks_per_core):
    clock.wait(ranks_per_core, 10.0)
    assert ranks_per_core * clock.polls / clock.now < 4500
