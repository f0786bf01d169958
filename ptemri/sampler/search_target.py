"""The fast statistics, as a distribution for a chain to sample."""

from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.compiled.jit import kernel
from ptemri.likelihood.fisher import Metric, search_metric
from ptemri.likelihood.table.filter import Filter
from ptemri.likelihood.table.statistic import SKY_FREE, Level, search_density
from ptemri.sampler.metropolis import densities, walk
from ptemri.sampler.state import State, Tally, Walk
from ptemri.source.prior import Prior
from ptemri.tracks.findings import Finding, identify, identify_coherently

LEAST_FINDING = 6.0  # the significance below which a harmonic is taken for noise


@kernel
def _walk(
    model: tuple[Filter, Level], state: State, jumps: Floats, allowances: Floats, temperatures: Floats
) -> Walk:
    return walk(search_density, model, state, jumps, allowances, temperatures)


@kernel
def _densities(model: tuple[Filter, Level], points: Floats) -> Floats:
    return densities(search_density, model, points)


class SearchTarget(NamedTuple):
    """One level's statistic over search points."""

    bank: Filter
    level: Level
    prior: Prior
    tally: Tally

    @property
    def coherence(self) -> float:
        """The time (s) over which phases are added."""
        return self.level.block * self.bank.table.duration

    def has_label(self, label: Integers) -> bool:
        """Whether the filter has the harmonic (n, l, k)."""
        return bool((self.bank.harmonics == label).all(axis=1).any())

    def findings(self, point: Floats) -> list[Finding]:
        """The harmonics that match at a point, best first."""
        self.tally.work["evaluations"] += 1
        if self.level.form == SKY_FREE:
            return identify(self.bank, self.level.block, point, LEAST_FINDING)
        return identify_coherently(self.bank, self.level, point, LEAST_FINDING)

    def ranked(self, points: Floats, count: int) -> list[State]:
        """The highest few of many points, less any outside the prior."""
        values = _densities((self.bank, self.level), np.ascontiguousarray(points))
        heights = values.sum(axis=1)
        self.tally.work["evaluations"] += len(points)
        best = np.argsort(-heights, kind="stable")[:count]
        return [State(points[i].copy(), *values[i].tolist()) for i in best if heights[i] > -np.inf]

    def evaluate(self, point: Floats) -> State:
        """The density at a point."""
        self.tally.work["evaluations"] += 1
        return State(point, *search_density((self.bank, self.level), point))

    def walk(self, state: State, jumps: Floats, allowances: Floats, temperatures: Floats) -> Walk:
        """`metropolis.walk` on this density."""
        return _walk((self.bank, self.level), state, jumps, allowances, temperatures)

    def metric(self, point: Floats) -> Metric:
        """The Fisher matrix at a point."""
        self.tally.work["evaluations"] += 1
        return search_metric(self.bank, self.level, point)

    def draw_prior(self, rng: np.random.Generator) -> Floats:
        """A point from the prior."""
        return self.prior.draw_points(rng, self.bank.epoch, 16)[0]
