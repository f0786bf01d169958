"""The orbits that the aak model covers, and the coordinates of its rates, which run from -1 to 1.

Y is cos(iota). The rates are not smooth through the pole, so each branch has a table of its own.
"""

import math

import numpy as np

from ptemri.arrays import Floats
from ptemri.source.inclined.axes import Axes, Values, share_at

# Beyond these spins the separatrix lies so deep that the post-Newtonian series has lost its meaning.
MAX_SPINS = (0.95, 0.998)
# The least |Y|, below which FastEMRIWaveforms' Omega_phi is wrong; and the least at plunge. Y falls by up to
# 0.04, so a retrograde orbit that ends nearer to the pole has crossed it.
POLE, POLES_AT_PLUNGE = 0.002, (0.002, 0.045)
INSPIRAL_AXES = Axes(MAX_SPINS, POLES_AT_PLUNGE, (0.15, 0.1), (0.7, 0.1))
RATE_AXES = INSPIRAL_AXES._replace(poles=(POLE, POLE))
_FLATTEST, _FARTHEST = 0.96, 70.0  # e, and p less the separatrix's, where the rates' table ends
_ROUNDNESS = 0.3


def eccentricity_at(place: Values) -> Values:
    """e at a coordinate of the rates. In arcsin(e), the powers of sqrt(1 - e^2) are smooth."""
    return np.sin(math.asin(_FLATTEST) * share_at(place, _ROUNDNESS))


def distance_at(place: Values, nearest: float) -> Values:
    """p less the separatrix's at a coordinate of the rates, for an inspiral that stops at `nearest`."""
    return nearest * (_FARTHEST / nearest) ** ((place + 1) / 2)


def eccentricity_place(e: Floats) -> Floats:
    """The inverse of `eccentricity_at`, held at the table's end."""
    share = np.arcsin(np.minimum(e, _FLATTEST)) / math.asin(_FLATTEST)
    return 2 * np.arcsinh(share / _ROUNDNESS) / math.asinh(1 / _ROUNDNESS) - 1


def distance_place(distance: Floats, nearest: float) -> Floats:
    """The inverse of `distance_at`, held at the table's far end."""
    return 2 * np.log(np.minimum(distance, _FARTHEST) / nearest) / math.log(_FARTHEST / nearest) - 1
