"""One chain: sweeps of jumps, with leaps between them."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.sampler.annealing import UNIT_HEAT, Schedule, thermostated_heat
from ptemri.sampler.metropolis import accepts
from ptemri.sampler.moves.base import Jump, Leap, Terrain
from ptemri.sampler.state import State, Tally, Target, Walk

_SETTLING_SWEEP = 150  # steps between Fisher matrices
_REMEMBERED = 8  # one point in this many joins the history


class Moves(NamedTuple):
    """Jumps with their shares of the steps, and leaps with their mean numbers per sweep."""

    jumps: Sequence[tuple[Jump, float]]
    leaps: Sequence[tuple[Leap, float]] = ()

    @property
    def unbalanced(self) -> list[str]:
        """The moves in use that break detailed balance."""
        moves: list[tuple[Jump | Leap, float]] = [*self.jumps, *self.leaps]
        return [move.name for move, weight in moves if weight and not move.balanced]


class Run(NamedTuple):
    """Where a chain ended, and the highest state that it saw."""

    last: State
    best: State


class Chain(NamedTuple):
    """A sampler of one target. It keeps no state, but counts its work in `tally`."""

    target: Target
    moves: Moves
    tally: Tally

    def sweep(self, rng: np.random.Generator, state: State, terrain: Terrain, temperatures: Floats) -> Walk:
        """One jump at each temperature."""
        used = [(jump, share) for jump, share in self.moves.jumps if share]
        edges = list(itertools.accumulate(share for _, share in used))
        kinds = np.searchsorted(edges, edges[-1] * rng.random(len(temperatures)), side="right")
        jumps = np.empty((len(temperatures), len(state.point)))
        chosen = [(jump, (kinds == kind).nonzero()[0]) for kind, (jump, _) in enumerate(used)]
        for jump, steps in chosen:
            jumps[steps] = jump.draw(rng, terrain, temperatures.take(steps))
        walk = self.target.walk(state, jumps, rng.standard_exponential(len(jumps)), temperatures)
        for jump, steps in chosen:
            self.tally.proposed[jump.name] += len(steps)
            self.tally.accepted[jump.name] += int(np.count_nonzero(walk.accepted.take(steps)))
        self.tally.work["evaluations"] += len(jumps) - walk.refused
        self.tally.work["refused"] += walk.refused
        return walk

    def leap(self, rng: np.random.Generator, state: State, temperature: float) -> Run:
        """The leaps of one sweep."""
        best = state
        for leap, rate in self.moves.leaps:
            for _ in range(int(rate + rng.random())):
                proposal = leap.propose(rng, self.target, state)
                self.tally.proposed[leap.name] += 1
                if proposal is None:
                    continue
                gain = proposal.state.log_likelihood - state.log_likelihood
                rest = proposal.state.log_prior - state.log_prior + proposal.log_hastings
                if accepts(gain, rest, temperature, rng.standard_exponential()):
                    state = proposal.state
                    best = max(best, state, key=_height)
                    self.tally.accepted[leap.name] += 1
        return Run(state, best)

    def run(
        self, rng: np.random.Generator, state: State, schedule: Schedule, steps: range, sweep: int
    ) -> Run:
        """Some steps of a schedule. The Fisher matrix follows the chain, so this is not Markovian."""
        best, history = state, state.point[None]
        for first in steps[::sweep]:
            temperatures = schedule.temperatures(
                np.arange(first, min(first + sweep, steps.stop), 1.0), state.snr
            )
            leapt = self.leap(rng, state, temperatures[0])
            if leapt.last is not state:
                history = leapt.last.point[None]
            walk = self.sweep(
                rng, leapt.last, Terrain(self.target.metric(leapt.last.point), history), temperatures
            )
            state = walk.state(-1)
            best = max(
                best,
                leapt.best,
                walk.state(int((walk.log_likelihood + walk.log_prior).argmax())),
                key=_height,
            )
            history = np.concatenate([history[-256:], walk.points[::_REMEMBERED]])
        return Run(state, best)

    def settle(self, rng: np.random.Generator, state: State, critical_snr: float, steps: int) -> State:
        """The top of the nearest peak: cool from the thermostat's heat to below unit heat."""
        hottest = thermostated_heat(state.snr, critical_snr) / UNIT_HEAT
        cooling = Schedule(heat_index=math.log10(4 * hottest), cooling_steps=steps, rung=0.25)
        return (
            self._replace(moves=Moves(self.moves.jumps))
            .run(rng, state, cooling, range(steps), _SETTLING_SWEEP)
            .best
        )


def _height(state: State) -> float:
    return state.height
