"""The axes of a grid of inspirals, whose coordinates run from -1 to 1.

Prograde and retrograde orbits are two branches, with a grid each. The coordinates crowd where orbits change
most: prograde ones towards high spin and the equator, and retrograde ones towards no spin and the pole.
"""

import math
from typing import Any, NamedTuple

import numpy as np

Values = Any  # floats, or arrays that broadcast together

PROGRADE, RETROGRADE = 0, 1
MAX_ECCENTRICITY, MAX_PLUNGE_ECCENTRICITY = 0.8, 0.35
_ROUND = 0.003  # the inspirals' eccentricities at plunge are even in e below this, and in ln e above


class Axes(NamedTuple):
    """One value for each branch. A crowding is the share of an axis below which its steps are even."""

    max_spins: tuple[float, float]
    poles: tuple[float, float]  # the least |cos(inclination)|
    spin_crowding: tuple[float, float]
    tilt_crowding: tuple[float, float]


def share_at(place: Values, scale: float) -> Values:
    """From -1 to 1 onto 0 to 1, evenly below `scale` and geometrically above."""
    return scale * np.sinh((place + 1) / 2 * math.asinh(1 / scale))


def spin_at(axes: Axes, branch: int, place: Values) -> Values:
    """The spin at a coordinate."""
    scale = axes.spin_crowding[branch]
    share = scale * np.sinh((place + 1) / 2 * math.asinh(1 / scale))
    return axes.max_spins[branch] * (share if branch else 1 - share)


def cosine_at(axes: Axes, branch: int, place: Values) -> Values:
    """cos(inclination) at a coordinate."""
    pole = axes.poles[branch]
    span = (1 - pole) * share_at(place, axes.tilt_crowding[branch])
    return -pole - span if branch else 1 - span


def plunge_eccentricity_at(place: Values) -> Values:
    """The eccentricity at plunge at a coordinate."""
    return MAX_PLUNGE_ECCENTRICITY * share_at(place, _ROUND / MAX_PLUNGE_ECCENTRICITY)


def spin_place(axes: Axes, branch: int, a: Values) -> Values:
    """The inverse of `spin_at`."""
    share, scale = a / axes.max_spins[branch], axes.spin_crowding[branch]
    return 2 * np.arcsinh((share if branch else 1 - share) / scale) / math.asinh(1 / scale) - 1


def cosine_place(axes: Axes, branch: int, cosine: Values) -> Values:
    """The inverse of `cosine_at`."""
    pole, scale = axes.poles[branch], axes.tilt_crowding[branch]
    share = (-pole - cosine if branch else 1 - cosine) / (1 - pole)
    return 2 * np.arcsinh(share / scale) / math.asinh(1 / scale) - 1


def plunge_eccentricity_place(e: Values) -> Values:
    """The inverse of `plunge_eccentricity_at`."""
    return 2 * np.arcsinh(e / _ROUND) / math.asinh(MAX_PLUNGE_ECCENTRICITY / _ROUND) - 1
