"""One rank's means for one round: its generator, its share of the jobs, and its chains."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from ptemri.arrays import Floats
from ptemri.config.schema import Config
from ptemri.ensemble.world import World
from ptemri.likelihood.table.centring import central_time, restated
from ptemri.likelihood.table.filter import Filter
from ptemri.likelihood.table.statistic import MAXIMISED, Statistic
from ptemri.sampler.annealing import UNIT_HEAT
from ptemri.sampler.chain import Chain, Moves
from ptemri.sampler.moves.antipode import ANTIPODE
from ptemri.sampler.moves.base import GeneralMove
from ptemri.sampler.moves.differential_evolution import DIFFERENTIAL_EVOLUTION
from ptemri.sampler.moves.fisher import damped_fisher_jump, fisher_jump, scaled_fisher_jump
from ptemri.sampler.moves.subspace import SUBSPACES, subspace_jump
from ptemri.sampler.moves.time_slide import time_slide
from ptemri.sampler.moves.uniform import UNIFORM
from ptemri.sampler.search_target import SearchTarget
from ptemri.sampler.state import Counters, State, Target
from ptemri.search.progress import Resident
from ptemri.search.workspace import Workspace
from ptemri.source.coordinates import SEARCHED

Job = TypeVar("Job")
_FEW_RANKS = 4
SWEEP = 100  # steps between general moves


@dataclass
class Rank:
    """Its generator comes from the seed, the round and the rank, so a resumed run draws the same."""

    workspace: Workspace
    rng: np.random.Generator
    counters: Counters = field(default_factory=Counters)
    resident: Resident | None = None
    # For the run's record, by the archive's name for them, and without their first three columns.
    rows: defaultdict[str, list[Floats]] = field(default_factory=lambda: defaultdict(list))

    @property
    def config(self) -> Config:
        """The run's configuration."""
        return self.workspace.config

    @property
    def world(self) -> World:
        """The ranks of the run."""
        return self.workspace.world

    def share_of(self, jobs: Sequence[Job]) -> Sequence[Job]:
        """This rank's share of some jobs. A rank that would have none repeats one."""
        return jobs[self.world.rank % max(len(jobs), 1) :: self.world.size]

    def share(self, total: float, least: int = 1) -> int:
        """This rank's share of some amount of work."""
        return max(math.ceil(total / self.world.size), least)

    def share_of_tracks(self, total: float) -> int:
        """Two at least, since one rank may hold the best two; but one where many ranks outnumber them."""
        return self.share(total, 1 if self.world.size > max(total, _FEW_RANKS) else 2)

    def target(self, statistic: Statistic, matched_filter: Filter | None = None) -> SearchTarget:
        """A statistic's target, by default of as many harmonics as count in it."""
        usual = (
            self.workspace.semicoherent_filter
            if statistic.form < MAXIMISED
            else self.workspace.matched_filter
        )
        return SearchTarget(matched_filter or usual, statistic, self.workspace.mass_band, self.counters)

    def chain(self, target: Target, general: Sequence[tuple[GeneralMove, float]] = ()) -> Chain:
        """A chain with the configured moves, and further general moves."""
        moves = self.config.moves
        jumps = [
            fisher_jump(moves.scale),
            damped_fisher_jump(moves.scale),
            scaled_fisher_jump(moves.scale),
            *(subspace_jump(name, moves.scale) for name in SUBSPACES),
            DIFFERENTIAL_EVOLUTION,
        ]
        own = [UNIFORM, ANTIPODE, time_slide(self.workspace.spectrogram, self.workspace.scouting_filter)]
        return Chain(
            target,
            Moves(
                [(jump, share) for jump in jumps if (share := getattr(moves, jump.name))],
                [*((move, rate) for move in own if (rate := getattr(moves, move.name))), *general],
            ),
            self.counters,
        )

    def centred(self, target: Target, state: State, climb: Callable[[Chain, State], State]) -> State:
        """Where a chain of jumps climbs to, in coordinates that hold where the state's signal is."""
        if not isinstance(target, SearchTarget) or len(state.point) != SEARCHED or not self.workspace.is_wide:
            return climb(self.chain(target), state)
        space, time = target.matched_filter.space, central_time(target.matched_filter, state.point)
        local = target._replace(
            matched_filter=target.matched_filter._replace(space=space._replace(reference=time))
        )
        chain = self.chain(local)
        start = state._replace(point=restated(state.point, space, time))
        end = climb(chain._replace(moves=Moves(chain.moves.symmetric)), start)
        # An orbit may plunge before the usual time; and a model that integrates errs a little on the way.
        return max(
            state,
            target.evaluate(restated(end.point, local.matched_filter.space, space.reference)),
            key=lambda each: each.log_posterior,
        )

    def anneal(self, target: Target, state: State, steps: int) -> State:
        """The top of the nearest peak."""
        critical = self.config.search.critical_snr
        return self.centred(
            target, state, lambda chain, start: chain.anneal(self.rng, start, critical, steps)
        )

    def note(self, statistic: Statistic, state: State, temperature: float) -> None:
        """Keep a state for the run's record."""
        block = min(statistic.block, len(self.workspace.layout.chirp_bins))
        self.rows["chains"].append(
            np.r_[block, UNIT_HEAT * temperature, state.log_likelihood, state.point[:SEARCHED]]
        )
