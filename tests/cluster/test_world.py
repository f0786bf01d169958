"""The world's messages and shared arrays, on however many ranks mpirun has started."""

import gc
import time
from types import SimpleNamespace

import numpy as np
import pytest

from ptemri.ensemble.failure import all_or_none, on_root
from ptemri.ensemble.huge_pages import HUGE_PAGE
from ptemri.ensemble.startup import world, world_on
from ptemri.ensemble.team import Team
from ptemri.errors import InputError

pytestmark = [pytest.mark.mpi(min_size=2), pytest.mark.timeout(120)]


def test_broadcasts_of_every_length_arrive():
    ranks = world()
    for length in (0, *range(980, 1040), 3_000_000):  # around the end of the first packet
        sent = np.random.default_rng(length).bytes(length)
        assert ranks.broadcast(sent if ranks.rank == 0 else None) == sent


def test_gathers_keep_the_order_of_ranks_and_of_calls():
    ranks = world()
    time.sleep(0.01 * (ranks.size - ranks.rank))
    answers = [ranks.gather([ranks.rank] * length) for length in (1, 100_000, 2)]
    expected = [[[rank] * length for rank in range(ranks.size)] for length in (1, 100_000, 2)]
    assert answers == (expected if ranks.rank == 0 else [None] * 3)


def test_a_reduction_meets_every_rank_once_through_a_tree(monkeypatch):
    monkeypatch.setattr("ptemri.ensemble.world._FAN_IN", 1)
    ranks, heard = world(), []

    def joined(parts):
        heard.append(len(parts))
        return [rank for part in parts for rank in part]

    assert ranks.reduce([ranks.rank], joined) == (None if ranks.rank else list(range(ranks.size)))
    assert heard == ([2] if ranks.rank + 1 < ranks.size else [])


def test_groups_talk_among_themselves():
    ranks = world()
    group = ranks.split(2)
    assert group.broadcast(ranks.rank) == ranks.rank // 2 * 2
    assert group.size == min(2, ranks.size - ranks.rank // 2 * 2)


@pytest.mark.parametrize("fan_in", [1, 8])
def test_teams_talk_among_themselves(monkeypatch, fan_in):
    monkeypatch.setattr("ptemri.ensemble.world._FAN_IN", fan_in)
    ranks = world()
    for members in (range(1, ranks.size) if ranks.rank else range(1), range(ranks.size)):
        team = Team(ranks, members)
        assert team.broadcast(team.reduce(np.array([ranks.rank]), np.concatenate)).tolist() == list(members)
        assert team.on_any_rank(ranks.rank == ranks.size - 1) == (ranks.size - 1 in members)
        assert team.exchange(team.size - 1 - team.rank, ranks.rank) == members[-1 - team.rank]


def test_neighbours_exchange_large_values_without_deadlock():
    ranks = world()
    for offset in (0, 1):
        partner = ranks.rank + (1 if (ranks.rank + offset) % 2 == 0 else -1)
        if 0 <= partner < ranks.size:
            assert (ranks.exchange(partner, np.full(500_000, ranks.rank)) == partner).all()


def test_one_flag_is_seen_everywhere():
    ranks = world()
    assert ranks.on_any_rank(ranks.rank == ranks.size - 1)
    assert not ranks.on_any_rank(False)


def test_a_shared_array_is_one_copy_per_node():
    ranks = world()
    table = ranks.shared_array((ranks.node_size, 1001), np.complex64)
    assert not table.any()
    ranks.node_barrier()
    table[ranks.node_rank] = ranks.node_rank + 1j
    ranks.node_barrier()
    assert (table == np.arange(ranks.node_size)[:, None] + 1j).all()
    given = np.arange(12.0).reshape(3, 4).T
    assert (ranks.share(given if ranks.rank == 0 else None) == given).all()


def test_an_array_of_several_huge_pages_is_zeroed_and_shared_to_its_last_byte():
    ranks = world()
    table = ranks.shared_array(3 * HUGE_PAGE + 77, np.uint8)
    assert not table.any()
    ranks.node_barrier()
    table[ranks.node_rank :: ranks.node_size] = 1
    ranks.node_barrier()
    assert table.all()


@pytest.mark.parametrize("length", [1000, HUGE_PAGE])
def test_a_shared_array_lives_until_every_rank_drops_it(length):
    ranks = world()
    gc.collect()
    row = ranks.share(np.ones((2, length)))[1]
    windows = len(ranks._windows)
    row = row if ranks.rank == 0 else None
    for _ in range(3):
        ranks.shared_array(2000, float)
    assert len(ranks._windows) == windows + 1
    assert row is None or row.sum() == length
    del row
    ranks.shared_array(2000, float)
    assert len(ranks._windows) == windows


def test_freeing_a_communicator_frees_its_shared_arrays_and_its_copies():
    from mpi4py import MPI

    for _ in range(3):
        communicator = MPI.COMM_WORLD.Split(0)
        ranks = world_on(communicator)
        ranks.shared_array(1000, float)
        communicator.Free()
        assert not ranks._windows and ranks._all == MPI.COMM_NULL


def test_an_mpi_without_shared_windows_is_refused_on_every_rank(monkeypatch):
    from mpi4py import MPI

    def refuse(*_, **__):
        raise MPI.Exception(MPI.ERR_INTERN)

    monkeypatch.setattr(MPI, "Win", SimpleNamespace(Allocate_shared=refuse))
    with pytest.raises(InputError, match=r"no shared window .* OMPI_MCA_osc=sm"):
        world().shared_array(1, float)


def test_traffic_is_counted():
    ranks = world()
    ranks.barrier()
    waiting, sent = ranks.traffic.waiting, ranks.traffic.bytes_sent
    ranks.gather(bytes(5000))
    time.sleep(0.5 if ranks.rank == 0 else 0)
    ranks.barrier()
    if ranks.rank:
        assert ranks.traffic.waiting > waiting
        assert 5000 <= ranks.traffic.bytes_sent - sent < 5100


def test_bad_input_on_rank_0_is_raised_on_every_rank():
    def refuse():
        raise InputError("no such file")

    with pytest.raises(InputError, match="no such file"), all_or_none(world(), lambda *_: 1):
        on_root(world(), refuse, InputError)
    assert world().broadcast(world().rank) == 0
