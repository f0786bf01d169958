"""The posterior. Proposals and ladder adapt for a while, then freeze into a true Markov chain."""

from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.ensemble.ladder import adapted_ladder, geometric_ladder
from ptemri.ensemble.swaps import SwapMessage, pair_name, swap
from ptemri.errors import InputError
from ptemri.posterior import summary
from ptemri.sampler.chain import Chain, Moves
from ptemri.sampler.diagnostics import convergence
from ptemri.sampler.moves.base import ProposalGeometry
from ptemri.sampler.moves.differential_evolution import DIFFERENTIAL_EVOLUTION
from ptemri.sampler.moves.fisher import damped_fisher_jump, fisher_jump, scaled_fisher_jump
from ptemri.sampler.moves.half_turn import half_turn
from ptemri.sampler.moves.independence import independence
from ptemri.sampler.posterior_target import PosteriorTarget
from ptemri.sampler.state import Counters, State
from ptemri.sampler.transport import fit_transport
from ptemri.search.fitting import others_than_current
from ptemri.search.progress import Archive, MarkovState, Progress
from ptemri.search.rank import Rank
from ptemri.search.transitions import Stage
from ptemri.source.coordinates import ALL

_DRAWS = 250  # that a chain keeps in a round
_FRESH_DRAWS = 6.0  # independence proposals for each draw
_JUMPS = 16  # in a sweep
_FRESH_PER_PERIOD = 0.06  # each such share of fresh draws accepted puts one more draw between sweeps
_LEAST_ADAPTATIONS, _MOST_ADAPTATIONS = 4, 40
_SETTLED = 0.25  # the change of the transport's log volume in one round
_HISTORY = 500  # points for differential evolution


class MarkovReport(NamedTuple):
    """One rank's round: rows of a full point and its log-likelihood."""

    draws: Floats
    counters: Counters


def target_of(rank: Rank, progress: Progress) -> PosteriorTarget:
    """The current source's posterior, in the latest transport's coordinates."""
    point = progress.sources[progress.current].point
    target = rank.workspace.posterior_about(point, others_than_current(progress))
    markov_state = progress.markov_state
    return (
        target
        if markov_state is None or markov_state.transport is None
        else target.changed(transport=markov_state.transport)
    )


def markov_chain(target: PosteriorTarget, moves: Moves, counters: Counters) -> Chain:
    """A chain that keeps detailed balance."""
    if moves.unbalanced:
        raise InputError(
            f"a posterior cannot use moves that break detailed balance: {', '.join(moves.unbalanced)}"
        )
    return Chain(target, moves, counters)


def _ladder(rank: Rank, markov_state: MarkovState | None) -> Floats:
    settings = rank.config.posterior
    rungs = min(settings.rungs, rank.world.size)
    if markov_state is not None and len(markov_state.temperatures) == rungs:
        return markov_state.temperatures
    return geometric_ladder(rungs, settings.spacing ** (rungs - 1))


def _first_round(rank: Rank, target: PosteriorTarget, state: State, temperature: float) -> Floats:
    """Spread out from the best fit, with a Fisher matrix that follows the chain."""
    chain = Chain(target, Moves([(fisher_jump(2.0), 1.0), (damped_fisher_jump(2.0), 2.0)]), rank.counters)
    draws = []
    for _ in range(_DRAWS // 10):
        geometry = ProposalGeometry(target.metric(state.point), np.empty((0, ALL)))
        walk = chain.sweep(rank.rng, state, geometry, np.full(200, temperature))
        state = walk.state(-1)
        draws.append(np.column_stack([walk.points, walk.log_likelihood])[19::20])
    return np.concatenate(draws)


def sample(
    rank: Rank, target: PosteriorTarget, start: Floats, markov_state: MarkovState, ladder: Floats
) -> Floats:
    """One round of this rank's chain, with a swap after every sweep of jumps. Collective."""
    temperature = float(ladder[rank.world.rank % len(ladder)])
    jumps = [(fisher_jump(2.0), 4.0), (scaled_fisher_jump(5.0), 2.0), (DIFFERENTIAL_EVOLUTION, 3.0)]
    moves = Moves(
        jumps, [(independence(target.densities, temperature), _FRESH_DRAWS), (half_turn(target), 0.05)]
    )
    chain, state = markov_chain(target, moves, rank.counters), target.evaluate(target.latent(start))
    geometry = ProposalGeometry(target.metric(state.point), target.latent(markov_state.history))
    temperatures, draws = np.full(_JUMPS, temperature), np.empty((_DRAWS, ALL + 1))
    # Where fresh draws are often accepted, jumps add little.
    period = 1 + int(markov_state.fresh_acceptance / _FRESH_PER_PERIOD)
    for draw in range(_DRAWS):
        state = chain.general_steps(rank.rng, state, temperature).last
        if draw % period == 0:
            state = chain.sweep(rank.rng, state, geometry, temperatures).state(-1)
            turn = draw // period * (len(ladder) > 2)
            state, _ = swap(
                rank.rng, rank.world, len(ladder), turn, SwapMessage(state, temperature), rank.counters
            )
        draws[draw] = *target.point(state.point), state.log_likelihood
    return draws


def _start(rank: Rank, markov_state: MarkovState, rungs: int) -> Floats:
    """Where this rank's chain was. After a resume on other ranks, where some cold chain was."""
    if len(markov_state.points) == rank.world.size:
        return markov_state.points[rank.world.rank]
    cold = markov_state.points[:: len(markov_state.temperatures)]
    return cold[rank.world.rank // rungs % len(cold)]


def work(rank: Rank, progress: Progress) -> MarkovReport | None:
    """One round. A source outside the prior has no posterior."""
    source, markov_state = progress.sources[progress.current], progress.markov_state
    if source.is_residual or not source.inside_prior:
        return None
    target, ladder = target_of(rank, progress), _ladder(rank, markov_state)
    if markov_state is None:
        temperature = ladder[rank.world.rank % len(ladder)]
        return MarkovReport(
            _first_round(rank, target, target.evaluate(source.point), temperature), rank.counters
        )
    start = _start(rank, markov_state, len(ladder))
    return MarkovReport(sample(rank, target, start, markov_state, ladder), rank.counters)


def _adapt(rank: Rank, markov_state: MarkovState, archive: Archive, counters: Counters) -> None:
    """Fit the transport to the later half of the history, and freeze once it has stopped growing."""
    history = np.concatenate(
        [draws.reshape(-1, ALL + 1) for draws in archive.draws[len(archive.draws) // 3 :]]
    )[:, :ALL]
    before, markov_state.transport = (
        markov_state.transport,
        fit_transport(history[:: max(len(history) // 20000, 1)], rank.workspace.prior.free),
    )
    markov_state.history = history[rank.rng.integers(len(history), size=_HISTORY)]
    markov_state.adaptations += 1
    markov_state.fresh_acceptance = counters.accepted["independence"] / max(
        counters.proposed["independence"], 1
    )
    if rank.config.posterior.adapt_ladder and before is not None:
        pairs = [pair_name(rung) for rung in range(len(markov_state.temperatures) - 1)]
        rates = np.array([counters.accepted[pair] / max(counters.proposed[pair], 1) for pair in pairs])
        markov_state.temperatures = adapted_ladder(
            markov_state.temperatures, rates, 4 / markov_state.adaptations
        )
    settled = before is not None and abs(markov_state.transport.log_jacobian - before.log_jacobian) < _SETTLED
    if markov_state.adaptations >= _MOST_ADAPTATIONS or (
        settled and markov_state.adaptations >= _LEAST_ADAPTATIONS
    ):
        markov_state.frozen, archive.draws = True, []


def check_is_due(rounds: int) -> bool:
    """Convergence is checked eight times as the rounds double, to keep it a small share of the cost."""
    return rounds % 2 ** max(rounds.bit_length() - 4, 0) == 0


def _finish(rank: Rank, progress: Progress, markov_state: MarkovState, archive: Archive) -> bool:
    """Summarise the draws if there are enough."""
    settings, rounds = rank.config.posterior, len(archive.draws)
    # A run that was resumed on fewer ranks has fewer chains.
    chains = min(len(draws) for draws in archive.draws)
    draws = np.concatenate([draws[:chains] for draws in archive.draws], axis=1)
    count = draws.shape[0] * draws.shape[1]
    exhausted = count >= settings.max_samples
    if not exhausted and not check_is_due(rounds):
        return False

    def converged(effective: Floats, r_hat: Floats) -> bool:
        least, most = float(effective.min()), float(r_hat.max())
        markov_state.effective_samples, markov_state.r_hat = least, most
        return least >= settings.effective_samples and most <= settings.r_hat

    if not exhausted and not converged(*convergence(draws[..., np.flatnonzero(rank.workspace.prior.free)])):
        return False
    posterior = summary.summarise(rank.rng, target_of(rank, progress), draws, settings.effective_samples)
    posterior["converged"] = converged(posterior["effective_samples"], posterior["r_hat"])
    if posterior["converged"] or exhausted:
        archive.posteriors.append(posterior | {"temperatures": _ladder(rank, progress.markov_state)})
    return posterior["converged"] or exhausted


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[MarkovReport | None]) -> Stage:
    """Adapt, or test for convergence."""
    rounds = [report for report in reports if report is not None]
    if rounds:
        ladder, counters = _ladder(rank, progress.markov_state), Counters()
        for report in rounds:
            counters.add(report.counters)
        points = np.array([report.draws[-1, :ALL] for report in rounds])
        markov_state = progress.markov_state = progress.markov_state or MarkovState(points, ladder, points)
        restarted = len(markov_state.points) != len(points)
        markov_state.points, markov_state.temperatures = points, ladder
        if restarted and markov_state.frozen:  # a burn-in, for hot chains to warm up and copies to part
            return Stage.POSTERIOR
        archive.draws.append(np.array([report.draws for report in rounds[:: len(ladder)]]))
        if not markov_state.frozen:
            _adapt(rank, markov_state, archive, counters)
            return Stage.POSTERIOR
        archive.posterior_counters.add(counters)
        if not _finish(rank, progress, markov_state, archive):
            return Stage.POSTERIOR
    else:
        archive.posteriors.append({})
    progress.markov_state, archive.draws, progress.current = None, [], progress.current + 1
    return Stage.POSTERIOR if progress.current < len(progress.sources) else Stage.DONE
