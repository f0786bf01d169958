"""A change of variables that straightens a posterior's curved ridges, fitted to a chain's history.

Coordinates are taken in turn, softest first. Each is a polynomial in the standardised residuals of those
before it, plus its own residual. The Jacobian is constant, so the sampler needs no correction.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Booleans, Floats, Integers
from ptemri.compiled.jit import kernel
from ptemri.source.coordinates import ALIGNMENT, ALL, COS_VIEWING, ECCENTRICITY, LATITUDE

_SOFT = (ALIGNMENT, ECCENTRICITY, COS_VIEWING, LATITUDE)
ORDER = np.array([*_SOFT, *(d for d in range(ALL) if d not in _SOFT)])
# Non-linear terms, as powers of the soft residuals: all to second order, and the ridge's to third.
TERMS = np.array(
    [
        powers
        for degree in (2, 3)
        for powers in itertools.product(range(4), repeat=len(_SOFT))
        if sum(powers) == degree and (degree == 2 or not any(powers[2:]))
    ]
)
_WORTHWHILE = 0.75  # a further degree must cut the variance to this share


class Transport(NamedTuple):
    """point = centre + linear @ latent + curved @ terms(latent)."""

    centre: Floats
    linear: Floats
    curved: Floats
    terms: Integers
    order: Integers = ORDER  # the coordinate that each latent one brings in; any other stays at the centre

    @property
    def log_jacobian(self) -> float:
        """ln |d point / d latent|."""
        return float(np.log(np.abs(self.linear[self.order, np.arange(len(self.order))])).sum())


IDENTITY = Transport(np.zeros(ALL), np.eye(ALL), np.zeros((ALL, 0)), TERMS[:0])


@kernel
def to_point(transport: Transport, latent: Floats) -> Floats:
    """The point at some latent coordinates."""
    point = transport.centre.copy()
    for d in range(len(point)):
        for j in range(len(latent)):
            point[d] += transport.linear[d, j] * latent[j]
    for t in range(len(transport.terms)):
        term = 1.0
        for j in range(transport.terms.shape[1]):
            for _ in range(transport.terms[t, j]):
                term *= latent[j]
        for d in range(len(point)):
            point[d] += transport.curved[d, t] * term
    return point


def _terms(latent: Floats) -> Floats:
    return np.prod(latent[..., None, : len(_SOFT)] ** TERMS, axis=-1)


def to_latent(transport: Transport, points: Floats) -> Floats:
    """The inverse of `to_point` for a fitted transport, for one point or many."""
    latent, offset = np.zeros_like(points[..., transport.order]), points - transport.centre
    for j, d in enumerate(transport.order):
        if j <= len(_SOFT):
            bend = _terms(latent) @ transport.curved.T
        latent[..., j] = (offset[..., d] - latent @ transport.linear[d] - bend[..., d]) / transport.linear[
            d, j
        ]
    return latent


def fit_transport(points: Floats, free: Booleans) -> Transport:
    """The transport under which the `free` coordinates of these points have zero mean and unit covariance."""
    order, curved = ORDER[free[ORDER]], np.zeros((ALL, len(TERMS)))
    centre, linear = np.where(free, points.mean(axis=0), points[-1]), np.zeros((ALL, len(order)))
    latent, degrees = np.zeros((len(points), len(order))), TERMS.sum(axis=1)
    for j, d in enumerate(order):
        offset, terms, variance = points[:, d] - centre[d], _terms(latent), np.inf
        known = ~TERMS[:, j:].any(axis=1)
        for degree in (1, 2, 3):
            used = known & (degrees <= degree)
            design = np.column_stack([np.ones(len(points)), latent[:, :j], terms[:, used]])
            coefficients = np.linalg.lstsq(design, offset, rcond=None)[0]
            residual = offset - design @ coefficients
            if residual.var() < _WORTHWHILE * variance:
                variance, best = residual.var(), (used, coefficients, residual)
        used, coefficients, residual = best
        linear[d, :j], curved[d, used] = coefficients[1 : j + 1], coefficients[j + 1 :]
        linear[d, j] = max(np.sqrt(variance), 1e-14 * abs(centre[d]), 1e-300)
        centre[d] += coefficients[0]
        latent[:, j] = residual / linear[d, j]
    return Transport(centre, linear, curved, TERMS, order)
