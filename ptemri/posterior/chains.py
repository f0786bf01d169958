"""One rank's chain on the posterior, for one round."""

import numpy as np

from ptemri.arrays import Floats
from ptemri.ensemble.swaps import SwapMessage, swap
from ptemri.errors import InputError
from ptemri.likelihood.exact import ExactLikelihood
from ptemri.sampler.chain import Chain, Moves
from ptemri.sampler.mixture import Mixture
from ptemri.sampler.modes import has_other_labels
from ptemri.sampler.moves.base import ProposalGeometry
from ptemri.sampler.moves.differential_evolution import DIFFERENTIAL_EVOLUTION
from ptemri.sampler.moves.fisher import damped_fisher_jump, fisher_jump, scaled_fisher_jump
from ptemri.sampler.moves.half_turn import half_turn
from ptemri.sampler.moves.independence import independence
from ptemri.sampler.moves.one_coordinate import ONE_COORDINATE
from ptemri.sampler.posterior_target import PosteriorTarget
from ptemri.sampler.state import Counters, State
from ptemri.search.fitting import others_than_current
from ptemri.search.progress import MarkovState, Progress
from ptemri.search.rank import Rank
from ptemri.source.coordinates import ALL

DRAWS = 250  # that a chain keeps in a round
_FRESH_DRAWS = 6.0  # independence proposals for each draw
_JUMPS = 16  # in a sweep
_FRESH_PER_PERIOD = 0.06  # each such share of fresh draws accepted puts one more draw between sweeps


def modes_of(progress: Progress) -> Floats:
    """The current source's maxima, best first."""
    source = progress.sources[progress.current]
    return np.vstack([source.point, source.other_modes])


def reference_of(progress: Progress) -> Floats:
    """The full point at which the current mode's likelihood is exact."""
    moved = progress.markov_state.reference if progress.markov_state else None
    return modes_of(progress)[progress.mode] if moved is None else moved


def target_of(rank: Rank, progress: Progress) -> PosteriorTarget:
    """The current mode's posterior, in the latest transport's coordinates. Collective."""
    workspace, modes, markov_state = rank.workspace, modes_of(progress), progress.markov_state
    likelihood = workspace.heterodyned(reference_of(progress), others_than_current(progress), modes[0])
    target = PosteriorTarget.about(likelihood, workspace.prior, workspace.space, modes[progress.mode])
    # Another labelling is too far away to need a wall.
    walled = [not has_other_labels(modes[progress.mode], mode, likelihood.loudest) for mode in modes]
    target = target.changed(other_modes=modes[walled & (np.arange(len(modes)) != progress.mode)])
    return (
        target.changed(transport=markov_state.transport)
        if markov_state and markov_state.transport
        else target
    )


def exact_likelihood_of(rank: Rank, progress: Progress) -> ExactLikelihood:
    """That which every mode of the current source approximates. Only the first ranks have the memory."""
    return rank.workspace.residuals.likelihood_about(modes_of(progress)[0], others_than_current(progress))


def mixture_of(markov_state: MarkovState) -> Mixture:
    """The law of the independence draws."""
    assert markov_state.transport is not None
    return markov_state.mixture or Mixture.unit(len(markov_state.transport.order))


def markov_chain(target: PosteriorTarget, moves: Moves, counters: Counters) -> Chain:
    """A chain that keeps detailed balance."""
    if moves.unbalanced:
        raise InputError(
            f"a posterior cannot use moves that break detailed balance: {', '.join(moves.unbalanced)}"
        )
    return Chain(target, moves, counters)


def spread_out(rank: Rank, target: PosteriorTarget, state: State, temperature: float) -> Floats:
    """The first draws, from the best fit on, with a Fisher matrix that follows the chain."""
    chain = Chain(target, Moves([(fisher_jump(2.0), 1.0), (damped_fisher_jump(2.0), 2.0)]), rank.counters)
    draws = []
    for _ in range(DRAWS // 10):
        geometry = ProposalGeometry(target.metric(state.point), np.empty((0, ALL)))
        walk = chain.sweep(rank.rng, state, geometry, np.full(200, temperature))
        state = walk.state(-1)
        draws.append(np.column_stack([walk.points, walk.log_likelihood])[19::20])
    return np.concatenate(draws)


def sample(
    rank: Rank, target: PosteriorTarget, start: Floats, markov_state: MarkovState, ladder: Floats
) -> Floats:
    """Rows of a full point and its log-likelihood. A swap follows every sweep of jumps. Collective."""
    temperature = float(ladder[rank.world.rank % len(ladder)])
    jumps = [
        (fisher_jump(2.0), 2.0),
        (scaled_fisher_jump(5.0), 1.0),
        (DIFFERENTIAL_EVOLUTION, 2.0),
        (ONE_COORDINATE, 5.0),
    ]
    fresh = independence(target.densities, mixture_of(markov_state).heated(temperature))
    chain = markov_chain(
        target, Moves(jumps, [(fresh, _FRESH_DRAWS), (half_turn(target), 0.25)]), rank.counters
    )
    state = target.evaluate(target.latent(start))
    geometry = ProposalGeometry(target.metric(state.point), target.latent(markov_state.history))
    temperatures, draws = np.full(_JUMPS, temperature), np.empty((DRAWS, ALL + 1))
    # Where fresh draws are often accepted, jumps add little.
    period = 1 + int(markov_state.fresh_acceptance / _FRESH_PER_PERIOD)
    for draw in range(DRAWS):
        state = chain.general_steps(rank.rng, state, temperature).last
        if draw % period == 0:
            state = chain.sweep(rank.rng, state, geometry, temperatures).state(-1)
            turn, own = draw // period * (len(ladder) > 2), SwapMessage(state, temperature)
            outcome = swap(rank.rng, rank.world, len(ladder), turn, own, rank.counters)
            state = outcome.message.state if outcome and outcome.accepted else state
        draws[draw] = *target.point(state.point), state.log_likelihood
    return draws
