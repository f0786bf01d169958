"""The posterior's rounds. Proposals adapt on a ladder; then they freeze, and every chain is cold."""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.config.settings import PosteriorSettings
from ptemri.ensemble.ladder import adapted_ladder, geometric_ladder
from ptemri.ensemble.swaps import pair_name
from ptemri.posterior.chains import DRAWS, sample, spread_out, target_of
from ptemri.posterior.modes import next_mode
from ptemri.posterior.proposals import HISTORY, fit_proposals, refit_proposals
from ptemri.sampler.diagnostics import convergence
from ptemri.sampler.posterior_target import PosteriorTarget
from ptemri.sampler.state import Counters
from ptemri.search.progress import Archive, MarkovState, Progress
from ptemri.search.rank import Rank
from ptemri.search.transitions import Stage
from ptemri.source.coordinates import ALL

_LEAST_ADAPTATIONS, _MOST_ADAPTATIONS = 4, 40
_SETTLED = 0.25  # the change of the transport's log volume in one round
_FIRST_REFIT, _REFIT_GROWTH = 6, 1.4  # frozen rounds before a slow chain's proposals are fitted again
_SLOW = 0.03  # effective samples for each draw
_APART = 1.1  # an R-hat; many chains have many effective samples, even if none of them moves
_UNTHINNED, _MOST_THINNING = 64, 25  # more chains are thinned, which bounds rank 0's work
_USUALLY_KEPT = 20_000  # draws, at most
_KEPT_PER_EFFECTIVE = 4  # for a high goal; thinning keeps over half of these
_LEAST_KEPT = 100  # of each chain, for its R-hat
_COLD = np.ones(1)


class MarkovReport(NamedTuple):
    """One rank's round: rows of a full point and its log-likelihood."""

    draws: Floats
    counters: Counters


def _ladder(rank: Rank, markov_state: MarkovState | None) -> Floats:
    settings = rank.config.posterior
    if markov_state is not None and len(markov_state.points) == rank.world.size:
        return markov_state.temperatures
    rungs = 1 if markov_state is not None and markov_state.frozen else min(settings.rungs, rank.world.size)
    return geometric_ladder(rungs, settings.spacing ** (rungs - 1))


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
        state, temperature = target.evaluate(target.model.cell.centre), ladder[rank.world.rank % len(ladder)]
        return MarkovReport(spread_out(rank, target, state, temperature), rank.counters)
    start = _start(rank, markov_state, len(ladder))
    stride = min(math.ceil(rank.world.size / _UNTHINNED), _MOST_THINNING)
    return MarkovReport(
        sample(rank, target, start, markov_state, ladder)[(DRAWS - 1) % stride :: stride], rank.counters
    )


def _chains(rounds: list[Floats]) -> Floats:
    """Full points as [chain, draw, coordinate]."""
    return np.concatenate([draws[..., :ALL] for draws in rounds], axis=1)


def dealt_out(rounds: list[Floats], chains: int) -> list[Floats]:
    """Earlier rounds' draws as the beginnings of so many chains, so that every rank counts after a resume."""
    if all(len(draws) == chains for draws in rounds):
        return rounds
    most = max(len(draws) for draws in rounds)
    rows = np.concatenate([draws[chain] for chain in range(most) for draws in rounds if chain < len(draws)])
    length = len(rows) // chains
    dealt = rows[: chains * length].reshape(chains, length, rows.shape[1])
    return np.array_split(dealt, max(length // DRAWS, 1), axis=1)


def _adapt(
    rank: Rank, target: PosteriorTarget, markov_state: MarkovState, archive: Archive, counters: Counters
) -> None:
    """Fit the transport to the later part of the history, and freeze once it has stopped growing."""
    before, later = markov_state.transport, archive.draws[len(archive.draws) // 3 :]
    fit_proposals(rank.rng, target, markov_state, np.concatenate(_chains(later)))
    assert markov_state.transport is not None
    markov_state.adaptations += 1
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
        markov_state.points = markov_state.history[rank.rng.integers(HISTORY, size=rank.world.size)]
        markov_state.frozen, markov_state.temperatures, archive.draws = True, _COLD, []


def check_is_due(rounds: int) -> bool:
    """Convergence is checked eight times as the rounds double, to keep it a small share of the cost."""
    return rounds % 2 ** max(rounds.bit_length() - 4, 0) == 0


def is_exhausted(settings: PosteriorSettings, markov_state: MarkovState) -> bool:
    """Whether the chains have made as many draws as they may."""
    return markov_state.rounds * DRAWS >= settings.max_samples


def has_converged(
    settings: PosteriorSettings, markov_state: MarkovState, effective: Floats, r_hat: Floats
) -> bool:
    """Judge each parameter's diagnostics, and keep the worst for the display."""
    markov_state.effective_samples, markov_state.r_hat = float(effective.min()), float(r_hat.max())
    return (
        markov_state.effective_samples >= settings.effective_samples and markov_state.r_hat <= settings.r_hat
    )


def _after_frozen_round(
    rank: Rank, target: PosteriorTarget, markov_state: MarkovState, archive: Archive
) -> Stage:
    settings, markov_state.rounds = rank.config.posterior, max(markov_state.rounds + 1, len(archive.draws))
    exhausted = is_exhausted(settings, markov_state)
    if not (
        exhausted or (check_is_due(len(archive.draws)) and markov_state.rounds >= markov_state.next_summary)
    ):
        return Stage.POSTERIOR
    draws, free = _chains(archive.draws), np.flatnonzero(rank.workspace.prior.free)
    if has_converged(settings, markov_state, *convergence(draws[..., free])) or exhausted:
        most = max(_USUALLY_KEPT, _KEPT_PER_EFFECTIVE * settings.effective_samples, _LEAST_KEPT * len(draws))
        markov_state.kept = draws[:, :: -(-draws.shape[0] * draws.shape[1] // most)].copy()
        return Stage.SUMMARISE
    slow = markov_state.effective_samples < min(_SLOW * draws[..., 0].size, settings.effective_samples / 3)
    if (slow or markov_state.r_hat > _APART) and len(
        archive.draws
    ) >= _FIRST_REFIT * _REFIT_GROWTH**markov_state.refits:
        refit_proposals(rank.rng, target, markov_state, np.concatenate(draws))
        markov_state.refits += 1
        archive.draws = []  # so that those kept come from one Markov chain
    return Stage.POSTERIOR


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[MarkovReport]) -> Stage:
    """Adapt, or test for convergence."""
    if not reports:
        return next_mode(rank, progress, archive, None)
    ladder, counters = _ladder(rank, progress.markov_state), Counters()
    for report in reports:
        counters.add(report.counters)
    archive.posterior_counters.add(counters)
    points = np.array([report.draws[-1, :ALL] for report in reports])
    markov_state = progress.markov_state = progress.markov_state or MarkovState(points, ladder, points)
    restarted = len(markov_state.points) != len(points)
    markov_state.points, markov_state.temperatures = points, ladder
    if restarted and markov_state.frozen:  # a burn-in, for copies of a chain to part
        return Stage.POSTERIOR
    if not (markov_state.frozen and archive.draws):  # the first round of frozen proposals sets their mix
        markov_state.fresh_acceptance = counters.accepted["independence"] / max(
            counters.proposed["independence"], 1
        )
    cold = np.array([report.draws for report in reports[:: len(ladder)]])
    archive.draws = [*dealt_out(archive.draws, len(cold)), cold]
    target = target_of(rank, progress)  # whose likelihood every rank has made by now
    if markov_state.frozen:
        return _after_frozen_round(rank, target, markov_state, archive)
    _adapt(rank, target, markov_state, archive, counters)
    return Stage.POSTERIOR
