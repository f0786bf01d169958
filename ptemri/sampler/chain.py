"""One chain: sweeps of jumps, with general moves between them."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.sampler.annealing import UNIT_HEAT, Schedule, thermostated_heat
from ptemri.sampler.metropolis import accepts
from ptemri.sampler.moves.base import GeneralMove, ProposalGeometry, SymmetricMove
from ptemri.sampler.state import Counters, State, Target, Walk

_ANNEALING_SWEEP = 150  # steps between Fisher matrices
_REMEMBERED = 8  # one point in this many joins the history


class Moves(NamedTuple):
    """Symmetric moves with their shares of the steps, and general moves with their mean numbers per sweep."""

    symmetric: Sequence[tuple[SymmetricMove, float]]
    general: Sequence[tuple[GeneralMove, float]] = ()

    @property
    def unbalanced(self) -> list[str]:
        """The moves in use that break detailed balance."""
        moves: list[tuple[SymmetricMove | GeneralMove, float]] = [*self.symmetric, *self.general]
        return [move.name for move, weight in moves if weight and not move.balanced]


class ChainResult(NamedTuple):
    """Where a chain ended, and the highest state that it saw."""

    last: State
    best: State


class Chain(NamedTuple):
    """A sampler of one target. It keeps no state, but counts its work in `counters`."""

    target: Target
    moves: Moves
    counters: Counters

    def sweep(
        self, rng: np.random.Generator, state: State, geometry: ProposalGeometry, temperatures: Floats
    ) -> Walk:
        """One jump at each temperature."""
        used = [(jump, share) for jump, share in self.moves.symmetric if share]
        edges = list(itertools.accumulate(share for _, share in used))
        kinds = np.searchsorted(edges, edges[-1] * rng.random(len(temperatures)), side="right")
        jumps = np.empty((len(temperatures), len(state.point)))
        chosen = [(jump, (kinds == kind).nonzero()[0]) for kind, (jump, _) in enumerate(used)]
        for jump, steps in chosen:
            jumps[steps] = jump.draw(rng, geometry, temperatures.take(steps))
        walk = self.target.walk(state, jumps, rng.standard_exponential(len(jumps)), temperatures)
        for jump, steps in chosen:
            self.counters.proposed[jump.name] += len(steps)
            self.counters.accepted[jump.name] += int(np.count_nonzero(walk.accepted.take(steps)))
        self.counters.work["evaluations"] += len(jumps) - walk.refused
        self.counters.work["refused"] += walk.refused
        return walk

    def general_steps(self, rng: np.random.Generator, state: State, temperature: float) -> ChainResult:
        """The general moves of one sweep."""
        best = state
        for move, rate in self.moves.general:
            for _ in range(int(rate + rng.random())):
                proposal = move.propose(rng, self.target, state)
                self.counters.proposed[move.name] += 1
                if proposal is None:
                    continue
                gain = proposal.state.log_likelihood - state.log_likelihood
                rest = proposal.state.log_prior - state.log_prior + proposal.log_hastings
                if accepts(gain, rest, temperature, rng.standard_exponential()):
                    state = proposal.state
                    best = max(best, state, key=_log_posterior)
                    self.counters.accepted[move.name] += 1
        return ChainResult(state, best)

    def run(
        self, rng: np.random.Generator, state: State, schedule: Schedule, steps: range, sweep: int
    ) -> ChainResult:
        """Some steps of a schedule. The Fisher matrix follows the chain, so this is not Markovian."""
        best, history = state, state.point[None]
        for first in steps[::sweep]:
            temperatures = schedule.temperatures(
                np.arange(first, min(first + sweep, steps.stop), 1.0), state.snr
            )
            moved = self.general_steps(rng, state, temperatures[0])
            if moved.last is not state:
                history = moved.last.point[None]
            walk = self.sweep(
                rng, moved.last, ProposalGeometry(self.target.metric(moved.last.point), history), temperatures
            )
            state = walk.state(-1)
            best = max(
                best,
                moved.best,
                walk.state(int((walk.log_likelihood + walk.log_prior).argmax())),
                key=_log_posterior,
            )
            history = np.concatenate([history[-256:], walk.points[::_REMEMBERED]])
        return ChainResult(state, best)

    def anneal(self, rng: np.random.Generator, state: State, critical_snr: float, steps: int) -> State:
        """The top of the nearest peak: cool from the thermostat's heat to below unit heat."""
        hottest = thermostated_heat(state.snr, critical_snr) / UNIT_HEAT
        cooling = Schedule(heat_index=math.log10(4 * hottest), cooling_steps=steps, rung=0.25)
        return (
            self._replace(moves=Moves(self.moves.symmetric))
            .run(rng, state, cooling, range(steps), _ANNEALING_SWEEP)
            .best
        )


def _log_posterior(state: State) -> float:
    return state.log_posterior
