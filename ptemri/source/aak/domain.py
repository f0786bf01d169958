"""The orbits that the aak model covers, and the coordinates of its tables, which run from -1 to 1.

Y is cos(iota). The rates are not smooth through the pole, so prograde and retrograde orbits are two
branches with a table each. The coordinates crowd where the rates bend most.
"""

import math
from typing import Any

import numpy as np

from ptemri.arrays import Floats

Values = Any  # floats, or arrays that broadcast together

PROGRADE, RETROGRADE = 0, 1
# Beyond these spins the separatrix lies so deep that the post-Newtonian series has lost its meaning.
MAX_SPINS = (0.95, 0.998)
MAX_ECCENTRICITY, MAX_PLUNGE_ECCENTRICITY = 0.8, 0.35
# The least |Y|, below which FastEMRIWaveforms' Omega_phi is wrong; and the least at plunge. Y falls by up to
# 0.04, so a retrograde orbit that ends nearer to the pole has crossed it.
POLE, POLES_AT_PLUNGE = 0.002, (0.002, 0.045)
# Prograde orbits crowd towards high spin and the equator; retrograde ones towards no spin and the pole.
_CROWDING, _SPIN_CROWDING = (0.7, 0.1), (0.15, 0.1)
_ROUND = 0.003  # the inspirals' eccentricities at plunge are even in e below this, and in ln e above
_FLATTEST, _FARTHEST = 0.96, 70.0  # e, and p less the separatrix's, where the rates' table ends
_ROUNDNESS = 0.3


def _share(place: Values, scale: float) -> Values:
    """From -1 to 1 onto 0 to 1, evenly below `scale` and geometrically above."""
    return scale * np.sinh((place + 1) / 2 * math.asinh(1 / scale))


def spin_at(branch: int, place: Values) -> Values:
    """The spin at a coordinate."""
    scale = _SPIN_CROWDING[branch]
    share = scale * np.sinh((place + 1) / 2 * math.asinh(1 / scale))
    return MAX_SPINS[branch] * (share if branch else 1 - share)


def cosine_at(branch: int, place: Values, pole: float) -> Values:
    """Y at a coordinate, in a table that starts at |Y| = `pole`."""
    span = (1 - pole) * _share(place, _CROWDING[branch])
    return -pole - span if branch else 1 - span


def plunge_eccentricity_at(place: Values) -> Values:
    """The eccentricity at plunge at a coordinate of the inspirals."""
    return MAX_PLUNGE_ECCENTRICITY * _share(place, _ROUND / MAX_PLUNGE_ECCENTRICITY)


def eccentricity_at(place: Values) -> Values:
    """e at a coordinate of the rates. In arcsin(e), the powers of sqrt(1 - e^2) are smooth."""
    return np.sin(math.asin(_FLATTEST) * _share(place, _ROUNDNESS))


def distance_at(place: Values, nearest: float) -> Values:
    """p less the separatrix's at a coordinate of the rates, for an inspiral that stops at `nearest`."""
    return nearest * (_FARTHEST / nearest) ** ((place + 1) / 2)


def spin_place(branch: int, a: Values) -> Values:
    """The inverse of `spin_at`."""
    share = a / MAX_SPINS[branch] if branch else 1 - a / MAX_SPINS[branch]
    return 2 * np.arcsinh(share / _SPIN_CROWDING[branch]) / math.asinh(1 / _SPIN_CROWDING[branch]) - 1


def cosine_place(branch: int, cosine: Values, pole: float) -> Values:
    """The inverse of `cosine_at`."""
    share = (-pole - cosine if branch else 1 - cosine) / (1 - pole)
    return 2 * np.arcsinh(share / _CROWDING[branch]) / math.asinh(1 / _CROWDING[branch]) - 1


def plunge_eccentricity_place(e: Values) -> Values:
    """The inverse of `plunge_eccentricity_at`."""
    return 2 * np.arcsinh(e / _ROUND) / math.asinh(MAX_PLUNGE_ECCENTRICITY / _ROUND) - 1


def eccentricity_place(e: Floats) -> Floats:
    """The inverse of `eccentricity_at`, held at the table's end."""
    share = np.arcsin(np.minimum(e, _FLATTEST)) / math.asin(_FLATTEST)
    return 2 * np.arcsinh(share / _ROUNDNESS) / math.asinh(1 / _ROUNDNESS) - 1


def distance_place(distance: Floats, nearest: float) -> Floats:
    """The inverse of `distance_at`, held at the table's far end."""
    return 2 * np.log(np.minimum(distance, _FARTHEST) / nearest) / math.log(_FARTHEST / nearest) - 1
