"""The posterior of a full point, as a distribution for a chain to sample."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.compiled.jit import kernel
from ptemri.likelihood.fisher import Metric
from ptemri.likelihood.heterodyne.likelihood import Heterodyne, twin_log_likelihoods
from ptemri.likelihood.heterodyne.metric import likelihood_metric
from ptemri.sampler.metropolis import densities, walk
from ptemri.sampler.modes import is_nearest
from ptemri.sampler.state import State, Walk
from ptemri.sampler.transport import IDENTITY, Transport, to_latent, to_point
from ptemri.source.constants import TWO_PI
from ptemri.source.coordinates import (
    ALL,
    COS_VIEWING,
    INTRINSIC,
    LATITUDE,
    LOG_DISTANCE,
    Space,
    log_prior_density,
    orbit_at,
    overshoot,
    sky_within,
)
from ptemri.source.orbit import COARSE_STEP
from ptemri.source.symmetry import Cell, inside

if TYPE_CHECKING:
    from ptemri.source.prior import Prior


class Posterior(NamedTuple):
    """All that an evaluation reads."""

    likelihood: Heterodyne
    space: Space
    free: Integers  # the intrinsic coordinates that vary
    log_distance: tuple[float, float]
    log_normalisation: float  # of the prior
    cell: Cell
    transport: Transport = IDENTITY
    edge: float = 0.0  # how soft the prior's edges are, in its widths
    uses_data: bool = True
    other_modes: Floats = np.empty((0, ALL))  # each takes its part of the sky


@kernel
def twin_densities(model: Posterior, point: Floats) -> tuple[float, float, float]:
    """ln L at a point and at its twin, and the log of the prior's density."""
    low, high = model.log_distance
    bounded = abs(point[LATITUDE]) < math.pi / 2 and abs(point[COS_VIEWING]) <= 1
    if not (bounded and low <= point[LOG_DISTANCE] <= high and inside(model.cell, point)):
        return 0.0, 0.0, -np.inf
    if not is_nearest(model.cell.centre, model.other_modes, point):
        return 0.0, 0.0, -np.inf
    orbit = orbit_at(point, model.space, COARSE_STEP)
    outside = (
        overshoot(model.space, orbit) + sky_within(model.space, point)[2] if len(orbit.nodes) else np.inf
    )
    if not outside < np.inf or (outside > 0 and model.edge == 0):
        return 0.0, 0.0, -np.inf
    log_prior = (
        model.log_normalisation
        + math.log(math.cos(point[LATITUDE]))
        + log_prior_density(model.space, orbit, model.free)
    )
    log_prior -= outside / (2 * model.edge**2) if outside else 0.0
    own, twin, _ = (
        twin_log_likelihoods(model.space.physics, model.likelihood, orbit, point)
        if model.uses_data
        else (0.0, 0.0, 0.0)
    )
    return (own, twin, log_prior) if math.isfinite(own + twin + log_prior) else (0.0, 0.0, -np.inf)


@kernel
def posterior_density(model: Posterior, latent: Floats) -> tuple[float, float]:
    """ln L, averaged over a point and its twin, and the log of the prior's density."""
    own, twin, log_prior = twin_densities(model, to_point(model.transport, latent))
    return max(own, twin) + math.log((1 + math.exp(-abs(own - twin))) / 2), log_prior


@kernel
def _walk(model: Posterior, state: State, jumps: Floats, allowances: Floats, temperatures: Floats) -> Walk:
    return walk(posterior_density, model, state, jumps, allowances, temperatures)


@kernel
def _densities(model: Posterior, latents: Floats) -> Floats:
    return densities(posterior_density, model, latents)


class PosteriorTarget(NamedTuple):
    """Its states are in the latent coordinates of the model's transport."""

    model: Posterior
    prior: "Prior"

    @classmethod
    def about(cls, likelihood: Heterodyne, prior: "Prior", space: Space, point: Floats) -> "PosteriorTarget":
        """The posterior in the cell of angles about a full point."""
        log_distance = (math.log(prior.distance[0]), math.log(prior.distance[1]))
        cell, free = prior.model.cell_about(point, space), prior.free
        # The prior's extent in each coordinate that the unit cube and the cell leave out or overstate.
        extents = (
            np.ptp(np.sin(prior.latitude)) or math.cos(prior.latitude[0]),
            (np.ptp(prior.longitude) or 1) / TWO_PI,
            np.ptp(log_distance) or 1,
        )
        volume = 2 * cell.volume * math.prod(extents)
        posterior = Posterior(
            likelihood, space, np.flatnonzero(free[:INTRINSIC]), log_distance, -math.log(volume), cell
        )
        return cls(posterior, prior)

    def changed(self, **fields: object) -> "PosteriorTarget":
        """The same with some fields of the model replaced."""
        return self._replace(model=self.model._replace(**fields))  # type: ignore[arg-type]

    def point(self, latent: Floats) -> Floats:
        """The full point of a state."""
        return to_point(self.model.transport, latent)

    def latent(self, points: Floats) -> Floats:
        """The inverse of `point`."""
        return points if self.model.transport is IDENTITY else to_latent(self.model.transport, points)

    def evaluate(self, point: Floats) -> State:
        """The density at some latent coordinates."""
        return State(point, *posterior_density(self.model, point))

    def mismatch(self, point: Floats) -> float:
        """<dh|dh> of a full point's difference from the likelihood's reference."""
        space = self.model.space
        return twin_log_likelihoods(
            space.physics, self.model.likelihood, orbit_at(point, space, COARSE_STEP), point
        )[2]

    def densities(self, latents: Floats) -> Floats:
        """`metropolis.densities` of this density."""
        return _densities(self.model, latents)

    def walk(self, state: State, jumps: Floats, allowances: Floats, temperatures: Floats) -> Walk:
        """`metropolis.walk` on this density."""
        return _walk(self.model, state, jumps, allowances, temperatures)

    def metric(self, point: Floats) -> Metric:
        """The Fisher matrix; in a fitted transport's coordinates, the posterior has unit width already."""
        model = self.model
        if model.transport is IDENTITY:
            metric = likelihood_metric(model.likelihood, model.space, self.prior.free, point)
            return metric._replace(fisher=metric.fisher * model.uses_data)
        return Metric(10 * np.eye(len(point)), 99 * np.eye(len(point)))

    def draw_prior(self, rng: np.random.Generator) -> Floats:
        """A point from the prior."""
        return self.latent(self.model.cell.fold(self.prior.draw_full_points(rng, self.model.space, 16)[0]))
