"""The fast statistics, as a distribution for a chain to sample."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.compiled.jit import kernel
from ptemri.likelihood.fisher import Metric, search_metric
from ptemri.likelihood.table.filter import Filter
from ptemri.likelihood.table.statistic import SKY_FREE, Statistic, search_density
from ptemri.sampler.metropolis import densities, walk
from ptemri.sampler.state import Counters, State, Walk
from ptemri.tracks.findings import Finding, identify, identify_coherently

if TYPE_CHECKING:
    from ptemri.source.prior import Prior

LEAST_FINDING = 6.0  # the significance below which a harmonic is taken for noise


@kernel
def _walk(
    model: tuple[Filter, Statistic], state: State, jumps: Floats, allowances: Floats, temperatures: Floats
) -> Walk:
    return walk(search_density, model, state, jumps, allowances, temperatures)


@kernel
def _densities(model: tuple[Filter, Statistic], points: Floats) -> Floats:
    return densities(search_density, model, points)


class SearchTarget(NamedTuple):
    """One statistic over search points."""

    matched_filter: Filter
    statistic: Statistic
    prior: "Prior"
    counters: Counters

    @property
    def coherence(self) -> float:
        """The time (s) over which phases are added."""
        return self.statistic.block * self.matched_filter.table.duration

    def has_label(self, label: Integers) -> bool:
        """Whether the filter has the harmonic (n, l, k)."""
        return bool((self.matched_filter.harmonics == label).all(axis=1).any())

    def findings(self, point: Floats) -> list[Finding]:
        """The harmonics that match at a point, best first."""
        self.counters.work["evaluations"] += 1
        if self.statistic.form == SKY_FREE:
            return identify(self.matched_filter, self.statistic.block, point, LEAST_FINDING)
        return identify_coherently(self.matched_filter, self.statistic, point, LEAST_FINDING)

    def ranked(self, points: Floats, count: int) -> list[State]:
        """The highest few of many points, less any outside the prior."""
        values = _densities((self.matched_filter, self.statistic), np.ascontiguousarray(points))
        log_posteriors = values.sum(axis=1)
        self.counters.work["evaluations"] += len(points)
        best = np.argsort(-log_posteriors, kind="stable")[:count]
        return [State(points[i].copy(), *values[i].tolist()) for i in best if log_posteriors[i] > -np.inf]

    def evaluate(self, point: Floats) -> State:
        """The density at a point."""
        self.counters.work["evaluations"] += 1
        return State(point, *search_density((self.matched_filter, self.statistic), point))

    def walk(self, state: State, jumps: Floats, allowances: Floats, temperatures: Floats) -> Walk:
        """`metropolis.walk` on this density."""
        return _walk((self.matched_filter, self.statistic), state, jumps, allowances, temperatures)

    def metric(self, point: Floats) -> Metric:
        """The Fisher matrix at a point."""
        self.counters.work["evaluations"] += 1
        return search_metric(self.matched_filter, self.statistic, point)

    def draw_prior(self, rng: np.random.Generator) -> Floats:
        """A point from the prior."""
        return self.prior.draw_points(rng, self.matched_filter.space, 16)[0]
