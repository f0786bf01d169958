"""The chain that each rank owns, at its own heat. Neighbours form ladders, and swap after every sweep."""

import math
from collections.abc import Sequence

import numpy as np

from ptemri.config.settings import SearchSettings
from ptemri.ensemble.ladder import RUNGS, adapted_gap
from ptemri.ensemble.swaps import SwapMessage, swap
from ptemri.ensemble.world import World
from ptemri.sampler.annealing import UNIT_HEAT, Schedule
from ptemri.sampler.chain import Moves
from ptemri.sampler.metropolis import accepts
from ptemri.sampler.moves.base import ProposalGeometry
from ptemri.sampler.moves.constrained import constrained_jump
from ptemri.sampler.search_target import SearchTarget
from ptemri.sampler.state import State
from ptemri.search.hierarchy import alike
from ptemri.search.hops import hops
from ptemri.search.progress import Resident
from ptemri.search.rank import Rank
from ptemri.source.coordinates import DRIFT, SEARCHED
from ptemri.tracks.findings import Finding

STEPS = 50  # in a sweep
_COOLING_STEPS = 200  # from twice the rung's heat, after each restart
# In units of its temperature, a chain's log posterior lies so far below its peak on average, and at most.
_USUAL_FALL, _LARGEST_FALL = SEARCHED / 2, 14.0
_LOST = 0.5  # of the ladder's best; a chain that is lower, and not for its heat alone, has left the tracks
_MOST_BETWEEN_HOPS = 16  # sweeps
_BETWEEN_CONSTRAINED, _BETWEEN_METRICS = 8, 3  # sweeps
_RECORDED_SWEEPS = 2000


def rungs_of(world: World) -> int:
    """The number of ranks in a ladder."""
    return min(world.size, RUNGS)


def first_resident(world: World, settings: SearchSettings) -> Resident:
    """This rank's chain before it has a state."""
    gap = math.log(settings.hottest) / max(rungs_of(world) - 1, 1)
    return Resident(world.rank, math.exp(gap * (world.rank % RUNGS)), gap)


class ResidentRun:
    """A rank's chain during one round, on that round's statistic."""

    def __init__(self, rank: Rank, target: SearchTarget, pool: Sequence[State]) -> None:
        """Each ladder follows its own candidate of the pool, and restarts there if it is getting nowhere."""
        assert rank.resident is not None
        self._rank, self._target, self._chain = rank, target, rank.resident
        place = rank.world.rank // RUNGS % len(pool)
        self._state = pool[place] if self._chain.state is None else target.evaluate(self._chain.state.point)
        behind = pool[place].log_posterior - self._state.log_posterior > _LARGEST_FALL * self._temperature
        if behind or any(self._alike(other) for other in pool[:place]):
            self._state, self._chain.step, self._chain.borrowed = pool[place], 0, []
        self._chain.state = self.best = self._state
        self._geometry: ProposalGeometry | None = None

    @property
    def _schedule(self) -> Schedule:
        return Schedule(
            math.log10(2), _COOLING_STEPS, self._rank.config.search.critical_snr, self._chain.rung
        )

    @property
    def _temperature(self) -> float:
        return float(self._schedule.temperatures(np.array(self._chain.step), self._state.snr))

    def _alike(self, other: State) -> bool:
        return alike(self._rank.workspace, self._target.statistic, self._state, other)

    def _keep(self, state: State) -> None:
        self.best = max(self.best, state, key=lambda each: each.log_posterior)

    def _move_to(self, state: State) -> None:
        self._chain.state = self._state = state
        self._keep(state)

    def _return_if_lost(self) -> None:
        """A hot chain soon leaves a faint source's tracks for the whole prior, and never finds them again."""
        top = self.best.log_posterior
        if self._state.log_posterior < min(_LOST * top, top - 2 * _USUAL_FALL * self._temperature):
            self._move_to(self.best)
            self._geometry = None
            self._rank.counters.work["returns"] += 1

    def offer(self, name: str, peak: State | None) -> bool:
        """Propose an annealed state, which is judged as if it had warmed to this chain's heat."""
        counters, temperature = self._rank.counters, self._temperature
        counters.proposed[name] += 1
        if peak is None:
            return False
        self._keep(peak)
        # The top of the chain's own peak would only quench it.
        fall = _LARGEST_FALL if self._alike(peak) else _USUAL_FALL
        gain = peak.log_posterior - self._state.log_posterior
        if accepted := accepts(gain, -fall, temperature, self._rank.rng.standard_exponential()):
            self._move_to(peak)
            self._geometry = None
        counters.accepted[name] += accepted
        return accepted

    def _hop(self) -> None:
        rank, chain = self._rank, self._chain
        for move in hops(rank, self._target, chain.borrowed):
            proposal, before = move.propose(rank.rng, self._target, self._state), self._state.log_posterior
            if self.offer(move.name, proposal and proposal.state) and move.name == "borrowed_hop":
                held, gain = chain.borrowed[0], self._state.log_posterior - before
                rank.rows["uptake"].append(
                    np.array([chain.sweeps, chain.lender, held.n, held.k, held.significance, gain])
                )

    def _sweep(self, held: Finding | None) -> None:
        """Jumps at this rank's heat. With a finding, they keep that harmonic's frequency."""
        rank, chain, sampler = self._rank, self._chain, self._rank.chain(self._target)
        if held is not None:
            gradient = np.pad(held.label, (0, SEARCHED - DRIFT))[None] * self._target.coherence
            sampler = sampler._replace(moves=Moves([(constrained_jump(gradient, 0.1), 1.0)]))
        if self._geometry is None or chain.sweeps % _BETWEEN_METRICS == 0:
            self._geometry = ProposalGeometry(self._target.metric(self._state.point), self._state.point[None])
        temperatures = self._schedule.temperatures(chain.step + np.arange(float(STEPS)), self._state.snr)
        walk = sampler.sweep(rank.rng, self._state, self._geometry, temperatures)
        self._move_to(walk.state(int((walk.log_likelihood + walk.log_prior).argmax())))
        self._move_to(walk.state(-1))
        chain.step, chain.sweeps = chain.step + STEPS, chain.sweeps + 1
        rank.counters.work["resident_jumps"] += STEPS - walk.refused

    def _swap(self, findings: Sequence[Finding]) -> None:
        """Collective, over the ladder."""
        rank, chain, rungs = self._rank, self._chain, rungs_of(self._rank.world)
        own = SwapMessage(self._state, self._temperature, findings, chain.walker, chain.rung, self.best)
        if (
            outcome := swap(rank.rng, rank.world, rungs, chain.sweeps * (rungs > 2), own, chain.swaps)
        ) is None:
            return
        if outcome.partner < rank.world.rank:  # each rung sets its own distance from the one below
            chain.gap = adapted_gap(chain.gap, swapped=outcome.accepted)
            chain.rung = outcome.message.rung * math.exp(chain.gap)
        self._keep(outcome.message.best or self.best)
        if outcome.message.findings:
            chain.borrowed, chain.lender = list(outcome.message.findings), rank.world.first + outcome.partner
        if outcome.accepted:
            if not self._alike(outcome.message.state):
                self._geometry = None
            chain.walker = outcome.message.walker
            self._move_to(outcome.message.state)

    def run(self, sweeps: int) -> State:
        """Sweep, swap and now and then hop, and give the last state. Collective, over the ladder."""
        rank, chain, settings = self._rank, self._chain, self._rank.config.search
        period, findings = min(max(sweeps // 2, 2), _MOST_BETWEEN_HOPS), []
        before = rank.counters.work["evaluations"]
        for index in range(sweeps):
            if index % period == 0:
                findings = self._target.findings(self._state.point)
            tracks = chain.borrowed or findings
            constrained = settings.constraints and tracks and (chain.sweeps + 1) % _BETWEEN_CONSTRAINED == 0
            self._sweep(tracks[0] if constrained else None)
            if settings.swaps:  # two turns reach both neighbours
                self._swap(findings if settings.share_findings and index % period < 2 else [])
            if rank.world.size > 1:  # a lone chain is on the cold rung
                self._return_if_lost()
            if index % period == 1:  # on every rung at once, so that none waits for another
                self._hop()
            if chain.sweeps <= _RECORDED_SWEEPS:
                row = [chain.sweeps, UNIT_HEAT * self._temperature, chain.walker, self._state.log_likelihood]
                rank.rows["ladder"].append(np.array(row))
        rank.counters.work["resident"] += rank.counters.work["evaluations"] - before
        rank.note(self._target.statistic, self._state, self._temperature)
        return self._state
