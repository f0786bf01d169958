"""Stage 5: the posterior. Proposals and ladder adapt for a while, then freeze into a true Markov chain."""

from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.ensemble.ladder import adapted_ladder, geometric_ladder
from ptemri.ensemble.swaps import Offer, pair_name, swap
from ptemri.errors import InputError
from ptemri.posterior import summary
from ptemri.sampler.chain import Chain, Moves
from ptemri.sampler.diagnostics import convergence
from ptemri.sampler.moves.base import Terrain
from ptemri.sampler.moves.differential_evolution import DIFFERENTIAL_EVOLUTION
from ptemri.sampler.moves.fisher import damped_fisher_jump, fisher_jump, scaled_fisher_jump
from ptemri.sampler.moves.half_turn import half_turn
from ptemri.sampler.moves.independence import independence
from ptemri.sampler.posterior_target import PosteriorTarget
from ptemri.sampler.state import State, Tally
from ptemri.sampler.transport import fit_transport
from ptemri.search.fitting import others_than_current
from ptemri.search.progress import Archive, Progress, Sampling
from ptemri.search.rank import Rank
from ptemri.source.coordinates import ALL

_DRAWS = 250  # that a chain keeps in a round
_FRESH_DRAWS = 6.0  # independence proposals for each draw
_JUMPS = 16  # in a sweep
_FRESH_PER_PERIOD = 0.06  # each such share of fresh draws accepted puts one more draw between sweeps
_LEAST_ADAPTATIONS, _MOST_ADAPTATIONS = 4, 40
_SETTLED = 0.25  # the change of the transport's log volume in one round
_HISTORY = 500  # points for differential evolution


class Report(NamedTuple):
    """One rank's round: rows of a full point and its log-likelihood."""

    draws: Floats
    tally: Tally


def target_of(rank: Rank, progress: Progress) -> PosteriorTarget:
    """The current source's posterior, in the latest transport's coordinates."""
    point = progress.sources[progress.current].point
    target = rank.workspace.posterior_about(point, others_than_current(progress))
    sampling = progress.sampling
    return (
        target
        if sampling is None or sampling.transport is None
        else target.changed(transport=sampling.transport)
    )


def markov_chain(target: PosteriorTarget, moves: Moves, tally: Tally) -> Chain:
    """A chain that keeps detailed balance."""
    if moves.unbalanced:
        raise InputError(
            f"a posterior cannot use moves that break detailed balance: {', '.join(moves.unbalanced)}"
        )
    return Chain(target, moves, tally)


def _ladder(rank: Rank, sampling: Sampling | None) -> Floats:
    settings = rank.config.posterior
    rungs = min(settings.rungs, rank.world.size)
    if sampling is not None and len(sampling.temperatures) == rungs:
        return sampling.temperatures
    return geometric_ladder(rungs, settings.spacing ** (rungs - 1))


def _first_round(rank: Rank, target: PosteriorTarget, state: State, temperature: float) -> Floats:
    """Spread out from the best fit, with a Fisher matrix that follows the chain."""
    chain = Chain(target, Moves([(fisher_jump(2.0), 1.0), (damped_fisher_jump(2.0), 2.0)]), rank.tally)
    draws = []
    for _ in range(_DRAWS // 10):
        terrain = Terrain(target.metric(state.point), np.empty((0, ALL)))
        walk = chain.sweep(rank.rng, state, terrain, np.full(200, temperature))
        state = walk.state(-1)
        draws.append(np.column_stack([walk.points, walk.log_likelihood])[19::20])
    return np.concatenate(draws)


def sample(rank: Rank, target: PosteriorTarget, start: Floats, sampling: Sampling, ladder: Floats) -> Floats:
    """One round of this rank's chain, with a swap after every sweep of jumps. Collective."""
    temperature = float(ladder[rank.world.rank % len(ladder)])
    jumps = [(fisher_jump(2.0), 4.0), (scaled_fisher_jump(5.0), 2.0), (DIFFERENTIAL_EVOLUTION, 3.0)]
    moves = Moves(
        jumps, [(independence(target.densities, temperature), _FRESH_DRAWS), (half_turn(target), 0.05)]
    )
    chain, state = markov_chain(target, moves, rank.tally), target.evaluate(target.latent(start))
    terrain = Terrain(target.metric(state.point), target.latent(sampling.history))
    temperatures, draws = np.full(_JUMPS, temperature), np.empty((_DRAWS, ALL + 1))
    # Where fresh draws are often accepted, jumps add little.
    period = 1 + int(sampling.fresh_acceptance / _FRESH_PER_PERIOD)
    for draw in range(_DRAWS):
        state = chain.leap(rank.rng, state, temperature).last
        if draw % period == 0:
            state = chain.sweep(rank.rng, state, terrain, temperatures).state(-1)
            turn = draw // period * (len(ladder) > 2)
            state, _ = swap(rank.rng, rank.world, len(ladder), turn, Offer(state, temperature), rank.tally)
        draws[draw] = *target.point(state.point), state.log_likelihood
    return draws


def work(rank: Rank, progress: Progress) -> Report | None:
    """One round. A source outside the prior has no posterior."""
    source, sampling = progress.sources[progress.current], progress.sampling
    if source.leftover or not source.inside_prior:
        return None
    target, ladder = target_of(rank, progress), _ladder(rank, sampling)
    if sampling is None:
        temperature = ladder[rank.world.rank % len(ladder)]
        return Report(_first_round(rank, target, target.evaluate(source.point), temperature), rank.tally)
    start = sampling.points[rank.world.rank % len(sampling.points)]
    return Report(sample(rank, target, start, sampling, ladder), rank.tally)


def _adapt(rank: Rank, sampling: Sampling, archive: Archive, tally: Tally) -> None:
    """Fit the transport to the later half of the history, and freeze once it has stopped growing."""
    history = np.concatenate(
        [draws.reshape(-1, ALL + 1) for draws in archive.draws[len(archive.draws) // 3 :]]
    )[:, :ALL]
    before, sampling.transport = sampling.transport, fit_transport(history[:: max(len(history) // 20000, 1)])
    sampling.history = history[rank.rng.integers(len(history), size=_HISTORY)]
    sampling.adaptations += 1
    sampling.fresh_acceptance = tally.accepted["independence"] / max(tally.proposed["independence"], 1)
    if rank.config.posterior.adapt_ladder and before is not None:
        pairs = [pair_name(rung) for rung in range(len(sampling.temperatures) - 1)]
        rates = np.array([tally.accepted[pair] / max(tally.proposed[pair], 1) for pair in pairs])
        sampling.temperatures = adapted_ladder(sampling.temperatures, rates, 4 / sampling.adaptations)
    settled = before is not None and abs(sampling.transport.log_jacobian - before.log_jacobian) < _SETTLED
    if sampling.adaptations >= _MOST_ADAPTATIONS or (settled and sampling.adaptations >= _LEAST_ADAPTATIONS):
        sampling.frozen, archive.draws = True, []


def check_is_due(rounds: int) -> bool:
    """Convergence is checked eight times as the rounds double, to keep it a small share of the cost."""
    return rounds % 2 ** max(rounds.bit_length() - 4, 0) == 0


def _finish(rank: Rank, progress: Progress, archive: Archive) -> bool:
    """Summarise the draws if there are enough."""
    settings, rounds = rank.config.posterior, len(archive.draws)
    # A run that was resumed on fewer ranks has fewer chains.
    chains = min(len(draws) for draws in archive.draws)
    draws = np.concatenate([draws[:chains] for draws in archive.draws], axis=1)
    count = draws.shape[0] * draws.shape[1]
    exhausted = count >= settings.max_samples
    if not exhausted and (count < settings.effective_samples or not check_is_due(rounds)):
        return False

    def converged(effective: Floats, r_hat: Floats) -> bool:
        return bool(effective.min() >= settings.effective_samples and r_hat.max() <= settings.r_hat)

    if not exhausted and not converged(*convergence(draws[..., :ALL])):
        return False
    posterior = summary.summarise(rank.rng, target_of(rank, progress), draws)
    posterior["converged"] = converged(posterior["effective_samples"], posterior["r_hat"])
    if posterior["converged"] or exhausted:
        archive.posteriors.append(posterior | {"temperatures": _ladder(rank, progress.sampling)})
    return posterior["converged"] or exhausted


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[Report | None]) -> None:
    """Adapt, or test for convergence."""
    rounds = [report for report in reports if report is not None]
    if rounds:
        ladder, tally = _ladder(rank, progress.sampling), Tally()
        for report in rounds:
            tally.add(report.tally)
        points = np.array([report.draws[-1, :ALL] for report in rounds])
        sampling = progress.sampling = progress.sampling or Sampling(points, ladder, points)
        sampling.points, sampling.temperatures = points, ladder
        archive.draws.append(np.array([report.draws for report in rounds[:: len(ladder)]]))
        if not sampling.frozen:
            _adapt(rank, sampling, archive, tally)
            return
        archive.posterior_tally.add(tally)
        if not _finish(rank, progress, archive):
            return
    else:
        archive.posteriors.append({})
    progress.sampling, archive.draws, progress.current = None, [], progress.current + 1
    if progress.current == len(progress.sources):
        progress.stage = "done"
