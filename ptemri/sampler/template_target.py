"""The paper's own target: the coherent likelihood of a normalised template, in 13 dimensions."""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import kernel
from ptemri.likelihood.fisher import Metric
from ptemri.likelihood.heterodyne.envelope import expand, node_times
from ptemri.likelihood.heterodyne.metric import full_metric
from ptemri.likelihood.table.filter import Filter
from ptemri.likelihood.table.statistic import Statistic, search_density
from ptemri.lisa.observation import Observation
from ptemri.sampler.metropolis import walk
from ptemri.sampler.state import Counters, State, Walk
from ptemri.source.coordinates import ALL, LOG_DISTANCE, orbit_at
from ptemri.source.orbit import COARSE_STEP
from ptemri.source.prior import Prior
from ptemri.tracks.anchor import HELD, Anchor, held_values, onto_anchor

NO_ANCHOR = Anchor(np.array([2, 2, 0]), np.zeros(HELD), np.full(HELD, np.inf))
_LEAST_SNR = 5.0  # keeps jumps finite where nothing matches


@kernel
def _density(model: tuple[Filter, Statistic, Anchor], point: Floats) -> tuple[float, float]:
    matched_filter, statistic, anchor = model
    log_likelihood, log_prior = search_density((matched_filter, statistic), point)
    if log_prior > -np.inf:
        values = held_values(anchor.label, point)
        for j in range(HELD):
            log_prior -= ((values[j] - anchor.values[j]) / anchor.uncertainty[j]) ** 2 / 2
    return log_likelihood, log_prior


@kernel
def _walk(
    model: tuple[Filter, Statistic, Anchor],
    state: State,
    jumps: Floats,
    allowances: Floats,
    temperatures: Floats,
) -> Walk:
    return walk(_density, model, state, jumps, allowances, temperatures)


class TemplateTarget(NamedTuple):
    """Its points are full, but their distance is idle. An anchor is a tight prior on the frequencies."""

    matched_filter: Filter
    statistic: Statistic
    prior: Prior
    observation: Observation
    counters: Counters
    anchor: Anchor = NO_ANCHOR

    def evaluate(self, point: Floats) -> State:
        """The density at a point."""
        self.counters.work["evaluations"] += 1
        return State(point, *_density((self.matched_filter, self.statistic, self.anchor), point))

    def walk(self, state: State, jumps: Floats, allowances: Floats, temperatures: Floats) -> Walk:
        """`metropolis.walk` on this density."""
        return _walk(
            (self.matched_filter, self.statistic, self.anchor), state, jumps, allowances, temperatures
        )

    def metric(self, point: Floats) -> Metric:
        """The Fisher matrix of the normalised template, at the SNR that the point has."""
        space, duration, sampling = (
            self.matched_filter.space,
            self.matched_filter.table.duration,
            self.observation.sampling,
        )
        end = min(space.start + self.statistic.segments * duration, sampling.end)
        stride = round(duration / sampling.dt / 8)
        knots = sampling.t0 + sampling.dt * np.arange(0, sampling.size + stride, stride)
        times = node_times(self.prior.model, orbit_at(point, space, COARSE_STEP), knots, end)
        expansion = expand(self.observation, self.prior.model.variant("truncated"), space, point, times)
        basis, fisher = full_metric(
            expansion, space, self.prior.free | (np.arange(ALL) == LOG_DISTANCE), point
        )
        norm, along = fisher[LOG_DISTANCE, LOG_DISTANCE] + 1e-300, fisher[:LOG_DISTANCE, LOG_DISTANCE]
        fisher = fisher[:LOG_DISTANCE, :LOG_DISTANCE] - np.outer(along, along) / norm
        return Metric(
            basis[:, :LOG_DISTANCE], fisher / norm * math.hypot(self.evaluate(point).snr, _LEAST_SNR) ** 2
        )

    def draw_prior(self, rng: np.random.Generator) -> Floats:
        """A point from the prior, tightened by the anchor if there is one."""
        point, anchor = self.prior.draw_full_points(rng, self.matched_filter.space, 16)[0], self.anchor
        if anchor is NO_ANCHOR:
            return point
        return onto_anchor(anchor._replace(values=rng.normal(anchor.values, anchor.uncertainty)), point)
