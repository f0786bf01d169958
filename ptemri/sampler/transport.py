"""A change of variables that straightens a posterior's curved ridges.

Coordinates are taken in turn, softest first. Each is a polynomial in the standardised residuals of those
before it, plus its own residual. The Jacobian is constant, so the sampler needs no correction.
"""

from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.compiled.jit import inlined, kernel
from ptemri.source.coordinates import ALIGNMENT, ALL, COS_VIEWING, ECCENTRICITY, LATITUDE

_SOFT = (ALIGNMENT, ECCENTRICITY, COS_VIEWING, LATITUDE)
ORDER = np.array([*_SOFT, *(d for d in range(ALL) if d not in _SOFT)])


class Transport(NamedTuple):
    """point = centre + linear @ latent + curved @ terms(latent)."""

    centre: Floats
    linear: Floats
    curved: Floats
    terms: Integers  # rows of the powers of the first latent coordinates
    order: Integers = ORDER  # the coordinate that each latent one brings in; any other stays at the centre

    @property
    def log_jacobian(self) -> float:
        """ln |d point / d latent|."""
        return float(np.log(np.abs(self.linear[self.order, np.arange(len(self.order))])).sum())


IDENTITY = Transport(np.zeros(ALL), np.eye(ALL), np.zeros((ALL, 0)), np.zeros((0, 0), int))


@inlined
def _coordinate(transport: Transport, latent: Floats, d: int) -> float:
    offset = 0.0
    for j in range(len(latent)):
        offset += transport.linear[d, j] * latent[j]
    for t in range(len(transport.terms)):
        term = transport.curved[d, t]
        if term != 0:
            for j in range(transport.terms.shape[1]):
                for _ in range(transport.terms[t, j]):
                    term *= latent[j]
            offset += term
    return transport.centre[d] + offset


@kernel
def to_point(transport: Transport, latent: Floats) -> Floats:
    """The point at some latent coordinates."""
    point = np.empty(len(transport.centre))
    for d in range(len(point)):
        point[d] = _coordinate(transport, latent, d)
    return point


@kernel
def _to_latent(transport: Transport, points: Floats) -> Floats:
    latents = np.zeros((len(points), len(transport.order)))
    for i in range(len(points)):
        for j, d in enumerate(transport.order):
            # The coordinate depends on no later latent one, and on this one linearly.
            latents[i, j] = (points[i, d] - _coordinate(transport, latents[i], d)) / transport.linear[d, j]
    return latents


def to_latent(transport: Transport, points: Floats) -> Floats:
    """The inverse of `to_point` for a fitted transport, for one point or many."""
    latents = _to_latent(transport, np.ascontiguousarray(points).reshape(-1, points.shape[-1]))
    return latents.reshape(*points.shape[:-1], len(transport.order))
