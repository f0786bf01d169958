"""The grid of inspirals: up to scale, one depends only on the spin, and on e and the tilt at plunge.

Its nodes lie at fixed distances in p / (1 - e^2) from the plunge. Along that axis e stays below 1, so every
curve is smooth to its end, and curves beyond the model's range can steady the interpolation. Time is tau, in
units of (m1 + m2) over the symmetric mass ratio.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebpts2

from ptemri.source.inclined.axes import Values

SPINS, TILTS, SHAPES, NODES = 28, 24, 34, 48
# At a node: the logarithm of dtau/dnode over `growth`; the three fundamental frequencies; v; e; and
# cos(inclination).
LOG_PACE, RADIAL, POLAR, AZIMUTHAL, SPEED, ECCENTRICITY, COSINE, FIELDS = range(8)
SPIN_PLACES, TILT_PLACES, SHAPE_PLACES = chebpts2(SPINS), chebpts2(TILTS), np.linspace(-1, 1, SHAPES)
_NEAR, _POWER, _OFFSET = 0.1, 8.0, 32.0  # distances are 25% apart near the plunge, and 10% far from it


def distance_of_node(node: Values) -> Values:
    """p / (1 - e^2) at a node, or between two, less its value at plunge."""
    return _NEAR * ((1 + node / _OFFSET) ** _POWER - 1)


def node_of_distance(distance: float) -> float:
    """The inverse of `distance_of_node`."""
    return _OFFSET * ((1 + distance / _NEAR) ** (1 / _POWER) - 1)


def node_spacing(node: Values) -> Values:
    """The slope of `distance_of_node`."""
    return _NEAR * _POWER / _OFFSET * (1 + node / _OFFSET) ** (_POWER - 1)


def growth(node: Values) -> Values:
    """Roughly dtau/dnode on any curve, which is taken out before anything is interpolated."""
    return node_spacing(node) * (distance_of_node(node) + 5) ** 3
