"""The heterodyned likelihood about one point, and the axes of its peak."""

from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.likelihood.exact import ExactLikelihood
from ptemri.likelihood.heterodyne.likelihood import Heterodyne, heterodyne, twin_log_likelihoods
from ptemri.likelihood.heterodyne.metric import likelihood_metric
from ptemri.likelihood.heterodyne.plunge import continued
from ptemri.source.coordinates import Space, orbit_at
from ptemri.source.model import Model
from ptemri.source.orbit import COARSE_STEP, Orbit
from ptemri.source.parameters import Emri
from ptemri.source.prior import Prior

_DAMPING = 100.0  # a precision, in the prior's; it keeps a step short where the data say little
_NUDGE = 0.3  # standard deviations; the plunge's own term moves in steps, which a shorter one would resolve


class Reference(NamedTuple):
    """A full point, and the likelihood that is exact there."""

    point: Floats
    likelihood: Heterodyne

    @classmethod
    def at(cls, source: Emri, exact: ExactLikelihood, model: Model, space: Space) -> "Reference":
        """That of a source, for the price of one exact template."""
        point = model.point_of(source, space)
        return cls(point, heterodyne(exact, model, space, point, continued(exact.observation, model, source)))

    def evaluate(self, space: Space, orbit: Orbit, point: Floats) -> tuple[float, float]:
        """ln L at a point that has this orbit, and the squared SNR of its difference from the reference."""
        if not len(orbit.nodes):
            return -np.inf, np.inf
        value, _, mismatch = twin_log_likelihoods(space.physics, self.likelihood, orbit, point)
        return value, mismatch

    def axes(self, prior: Prior, space: Space, damping: float = 1.0) -> tuple[Floats, Floats]:
        """Rows of one standard deviation along the Fisher matrix's axes, and their widths in the prior's.

        `damping` is a precision that is added in every direction, in units of the prior's.
        """
        basis, matrix = likelihood_metric(self.likelihood, space, prior.free, self.point)
        used = basis.any(axis=0)
        stiffness, axes = np.linalg.eigh(matrix[np.ix_(used, used)])
        widths = (np.maximum(stiffness, 0) + damping) ** -0.5
        return widths[:, None] * (axes.T @ basis[:, used].T), widths

    def uphill(self, prior: Prior, space: Space) -> tuple[float, Floats]:
        """The gain in ln L that a Gauss-Newton step foretells, and the point that it leads to."""

        def value(point: Floats) -> float:
            return self.evaluate(space, orbit_at(point, space, COARSE_STEP), point)[0]

        steps, _ = self.axes(prior, space, _DAMPING)
        slopes = [
            (value(self.point + step) - value(self.point - step)) / (2 * _NUDGE) for step in _NUDGE * steps
        ]
        newton = np.nan_to_num(slopes, posinf=0.0, neginf=0.0) @ steps
        points = [self.point + share * newton for share in (0.0, 1.0, 0.5, 0.25)]
        values = np.nan_to_num(list(map(value, points)), nan=-np.inf)
        return values.max() - values[0], points[values.argmax()]
