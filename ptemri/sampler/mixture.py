"""A mixture of Student's t laws, for independence draws in a transport's latent coordinates."""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats

_FREEDOM = 12.0
_DEFENSIVE = 0.3  # the weight of the unit component, for what the samples missed
_WIDENING = 1.2


class Mixture(NamedTuple):
    """Arrays are [component, ...]. A component is about as wide as the Gaussian of its precision."""

    weights: Floats
    means: Floats
    whiteners: Floats  # triangular; each takes its component to the unit one

    @classmethod
    def unit(cls, size: int) -> "Mixture":
        """One component of unit width about the origin."""
        return cls(np.ones(1), np.zeros((1, size)), np.eye(size)[None])

    def heated(self, temperature: float) -> "Mixture":
        """Each component as wide as a Gaussian becomes at a temperature."""
        return self._replace(whiteners=self.whiteners / math.sqrt(temperature))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Rows of points."""
        chosen = rng.choice(len(self.weights), count, p=self.weights)
        widths = np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, (count, 1, 1)))
        steps = widths * rng.standard_normal((count, self.means.shape[1], 1))
        return self.means[chosen] + np.linalg.solve(self.whiteners[chosen], steps)[..., 0]

    def log_parts(self, points: Floats) -> Floats:
        """Each component's weighted log density, as [component, point]."""
        size = self.means.shape[1]
        whitened = (points - self.means[:, None]) @ self.whiteners.swapaxes(1, 2)
        constant = math.lgamma((_FREEDOM + size) / 2) - math.lgamma(_FREEDOM / 2)
        constant -= size / 2 * math.log(math.pi * _FREEDOM)
        scales = np.log(self.weights) + np.log(self.whiteners.diagonal(0, 1, 2)).sum(axis=1) + constant
        return scales[:, None] - (_FREEDOM + size) / 2 * np.log1p(np.vecdot(whitened, whitened) / _FREEDOM)

    def log_density(self, points: Floats) -> Floats:
        """Normalised, for rows of points."""
        parts = self.log_parts(points)
        highest = parts.max(axis=0)
        return highest + np.log(np.exp(parts - highest).sum(axis=0))


def local_mixture(latents: Floats, fishers: Floats) -> Mixture:
    """A component for each of some samples, from the Fisher matrix there in the same coordinates.

    It is centred on the sample in the directions where that matrix is narrower than the whole posterior, and
    is the unit component in the others. That suits the spikes where a faint harmonic happens to match noise.
    """
    stiffness, axes = np.linalg.eigh(fishers)
    precision = np.maximum(stiffness / _WIDENING**2, 1.0)
    means = (axes @ ((1 - 1 / precision)[..., None] * (latents[:, None] @ axes).swapaxes(1, 2)))[..., 0]
    whiteners = np.linalg.cholesky(axes * precision[:, None] @ axes.swapaxes(1, 2)).swapaxes(1, 2)
    unit = Mixture.unit(latents.shape[1])
    return Mixture(
        np.append(np.full(len(latents), (1 - _DEFENSIVE) / len(latents)), _DEFENSIVE),
        np.concatenate([means, unit.means]),
        np.concatenate([whiteners, unit.whiteners]),
    )
