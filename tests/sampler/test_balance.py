"""The shared test: a move that keeps detailed balance leaves exact draws from a target as they were."""

from types import SimpleNamespace

import numpy as np
import pytest

from ptemri.errors import InputError
from ptemri.posterior.chains import markov_chain
from ptemri.sampler.chain import Chain, Moves
from ptemri.sampler.mixture import local_mixture
from ptemri.sampler.moves.antipode import ANTIPODE
from ptemri.sampler.moves.base import Proposal, ProposalGeometry, SymmetricMove
from ptemri.sampler.moves.constrained import constrained_jump
from ptemri.sampler.moves.delayed_rejection import delayed_rejection
from ptemri.sampler.moves.differential_evolution import DIFFERENTIAL_EVOLUTION
from ptemri.sampler.moves.fisher import damped_fisher_jump, fisher_jump, scaled_fisher_jump
from ptemri.sampler.moves.half_turn import half_turn
from ptemri.sampler.moves.independence import independence
from ptemri.sampler.moves.island_hop import island_hop
from ptemri.sampler.moves.one_coordinate import ONE_COORDINATE
from ptemri.sampler.moves.sky import sky_hop
from ptemri.sampler.moves.subspace import SUBSPACES, subspace_jump
from ptemri.sampler.moves.time_slide import time_slide
from ptemri.sampler.moves.uniform import UNIFORM
from ptemri.sampler.state import Counters
from ptemri.source.coordinates import ALL
from ptemri.source.symmetry import Cell
from tests.sampler.known_target import ANGLES, KnownTarget

TARGET, TEMPERATURE, CHAINS, STEPS = KnownTarget(), 1.5, 1000, 15
FALSE_ALARM = 1e-3


class Folded(KnownTarget):
    """The same target in one period of its angles, for general moves that draw or fold them."""

    def evaluate(self, point):
        state = super().evaluate(point)
        return (
            state
            if ((point[ANGLES] >= 0) & (point[ANGLES] <= 2 * np.pi)).all()
            else state._replace(log_prior=-np.inf)
        )


def _half_turn():
    cell = Cell(np.full(ALL, np.pi), np.eye(ALL)[[ANGLES[0], *ANGLES]] * [[0], [1], [1], [1]], np.zeros(ALL))
    return half_turn(SimpleNamespace(model=SimpleNamespace(cell=cell), point=np.copy, latent=np.copy))


def _independence():
    """The general move works about the origin, so show it the target from the middle of its angles."""
    middle = np.where(np.isin(np.arange(ALL), ANGLES), 2.0, 0.0)
    mixture = local_mixture(np.full((1, ALL), 0.3), np.diag(np.linspace(0.5, 2.5, ALL))[None]).heated(1.5)
    move = independence(lambda points: np.array([Folded().evaluate(p + middle)[1:] for p in points]), mixture)

    def propose(rng, target, state):
        fresh, log_hastings = move.propose(rng, target, state._replace(point=state.point - middle))
        return Proposal(fresh._replace(point=fresh.point + middle), log_hastings)

    return move._replace(propose=propose)


BALANCED = [
    fisher_jump(2.0),
    scaled_fisher_jump(2.0),
    damped_fisher_jump(2.0),
    *(subspace_jump(name, 2.0) for name in SUBSPACES),
    DIFFERENTIAL_EVOLUTION,
    constrained_jump(np.random.default_rng(0).standard_normal((4, ALL)), 1.0),
    ONE_COORDINATE,
    UNIFORM,
    ANTIPODE,
    _independence(),
    _half_turn(),
]


def p_value_after(move):
    rng, counters, ends = np.random.default_rng(0), Counters(), []
    geometry = ProposalGeometry(TARGET.metric(None), TARGET.draw(rng, 100, TEMPERATURE))
    for point in TARGET.draw(rng, CHAINS, TEMPERATURE):
        if isinstance(move, SymmetricMove):
            chain = Chain(TARGET, Moves([(move, 1.0)]), counters)
            ends.append(
                chain.sweep(rng, TARGET.evaluate(point), geometry, np.full(STEPS, TEMPERATURE)).points[-1]
            )
        else:
            chain = Chain(Folded(), Moves([], [(move, STEPS)]), counters)
            ends.append(chain.general_steps(rng, TARGET.evaluate(point), TEMPERATURE).last.point)
    assert 0.01 < counters.accepted[move.name] / counters.proposed[move.name] < 0.999
    return TARGET.worst_p_value(np.array(ends), TEMPERATURE)


@pytest.mark.parametrize("move", BALANCED, ids=lambda move: move.name)
def test_a_balanced_move_keeps_the_target(move):
    assert move.balanced
    assert p_value_after(move) > FALSE_ALARM


def test_the_test_catches_a_missing_hastings_ratio_and_a_lopsided_jump():
    careless = UNIFORM._replace(propose=lambda *given: Proposal(UNIFORM.propose(*given).state))
    lopsided = SymmetricMove("lopsided", lambda *given: fisher_jump().draw(*given) + 0.05)
    assert p_value_after(careless) < FALSE_ALARM
    assert p_value_after(lopsided) < FALSE_ALARM


@pytest.mark.parametrize(
    "move",
    [island_hop(None, 1), sky_hop(None), time_slide(None, None), delayed_rejection(ANTIPODE, None)],
    ids=lambda move: move.name,
)
def test_the_posterior_refuses_a_move_that_breaks_balance(move):
    with pytest.raises(InputError, match=move.name):
        markov_chain(TARGET, Moves([(fisher_jump(), 1.0)], [(move, 0.1)]), Counters())
