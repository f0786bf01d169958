"""Swaps and the ladder, under mpirun where they need it."""

import numpy as np
import pytest

from ptemri.ensemble.ladder import adapted_gap, adapted_ladder, geometric_ladder, partner_of
from ptemri.ensemble.startup import world
from ptemri.ensemble.swaps import SwapMessage, pair_name, swap
from ptemri.sampler.chain import Chain, Moves
from ptemri.sampler.moves.base import ProposalGeometry
from ptemri.sampler.moves.fisher import fisher_jump
from ptemri.sampler.state import Counters, State
from tests.sampler.known_target import KnownTarget


@pytest.mark.parametrize(("size", "rungs"), [(1, 1), (2, 2), (3, 3), (8, 4), (7, 4)])
def test_partners_are_mutual_and_every_neighbour_gets_a_turn(size, rungs):
    pairs = {(rank, partner_of(rank, size, rungs, turn), turn) for rank in range(size) for turn in (0, 1)}
    pairs = {pair for pair in pairs if pair[1] is not None}
    assert pairs == {(partner, rank, turn) for rank, partner, turn in pairs}
    assert {rank for rank, partner, _ in pairs if partner > rank} == {
        r for r in range(size - 1) if (r + 1) % rungs
    }


def test_the_ladder_adapts_until_swap_rates_are_even():
    def rates(temperatures):
        return np.exp(-np.diff(np.log(temperatures)) * [3.0, 1.0, 0.5])

    temperatures = geometric_ladder(4, 8.0)
    assert np.ptp(rates(temperatures)) > 0.5
    for _ in range(30):
        temperatures = adapted_ladder(temperatures, rates(temperatures), 1.0)
    assert np.ptp(rates(temperatures)) < 0.01
    assert temperatures[[0, -1]] == pytest.approx([1, 8])


@pytest.mark.parametrize("gap", [0.03, 1.3])
def test_a_rung_finds_the_gap_at_which_nearly_half_of_its_swaps_succeed(gap):
    rng, outcomes = np.random.default_rng(0), []
    for _ in range(2000):
        outcomes.append(rng.random() < np.exp(-2 * gap))
        gap = adapted_gap(gap, swapped=outcomes[-1])
    assert 0.4 < np.mean(outcomes) < 0.5
    assert adapted_gap(0.0, swapped=True) == 0


@pytest.mark.mpi(min_size=2)
def test_swaps_permute_states_carry_findings_and_are_counted_per_pair():
    ranks, counters = world(), Counters()
    rng, state = np.random.default_rng(ranks.rank), State(np.array([ranks.rank]), -ranks.rank / 2, 0.0)
    held = []
    for turn in range(200):
        outcome = swap(
            rng, ranks, ranks.size, turn, SwapMessage(state, 2.0**ranks.rank, [ranks.rank]), counters
        )
        partner = partner_of(ranks.rank, ranks.size, ranks.size, turn)
        assert (outcome and (outcome.partner, *outcome.message.findings)) == (
            None if partner is None else (partner, partner)
        )
        state = outcome.message.state if outcome and outcome.accepted else state
        held.append(int(state.point[0]))
    held = np.array(ranks.broadcast(ranks.gather(held)))
    assert (np.arange(ranks.size) == np.sort(held, axis=0).T).all()
    assert len(set(held[0])) == ranks.size
    if ranks.rank + 1 < ranks.size:
        assert counters.proposed == {pair_name(ranks.rank): 100}
        assert 0 < counters.accepted[pair_name(ranks.rank)] < 100


@pytest.mark.mpi(min_size=2)
def test_every_temperature_of_a_ladder_keeps_its_target():
    ranks, target, counters, ends = world(), KnownTarget(), Counters(), []
    rng, temperature = np.random.default_rng(ranks.rank), geometric_ladder(ranks.size, 5.0)[ranks.rank]
    chain, geometry = (
        Chain(target, Moves([(fisher_jump(2.0), 1.0)]), counters),
        ProposalGeometry(target.metric(None), np.empty(0)),
    )
    for point in target.draw(rng, 1000, temperature):
        state = target.evaluate(point)
        for turn in range(4):
            state = chain.sweep(rng, state, geometry, np.full(3, temperature)).state(-1)
            outcome = swap(rng, ranks, ranks.size, turn, SwapMessage(state, temperature), counters)
            state = outcome.message.state if outcome and outcome.accepted else state
        ends.append(state.point)
    assert target.worst_p_value(np.array(ends), temperature) > 1e-3
