"""The orbits that the Kerr tables cover, as a cube on which fluxes and amplitudes are Chebyshev series.

The cube's axes are (1 - a)^(1/3), the eccentricity, and the logarithm of the distance from the separatrix.
High eccentricity beside the separatrix takes thousands of modes, and no inspiral that plunges with e below
0.35 goes there, so the range of e tapers.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ptemri.arrays import Floats
from ptemri.source.kerr.geodesic import Values, separatrix

MAX_SPIN, MAX_ECCENTRICITY = 0.998, 0.8
NEAREST, FARTHEST = 0.002, 60.0  # p less the separatrix's; the signal stops at the first
SPIN_AXIS = ((1 - MAX_SPIN) ** (1 / 3), (1 + MAX_SPIN) ** (1 / 3))
SOFTENING = 0.02  # of the logarithm of the distance
DEPTH = float(np.log1p((FARTHEST - NEAREST) / SOFTENING))


def highest_eccentricity(a: Values, distance: Values) -> Floats:
    """The top of the cube, at a distance in p from the separatrix."""
    reach = 6 * distance / (0.4 + 6 * np.sqrt(1 - a))  # the divisor roughly follows the separatrix
    return (0.4 + 0.86 * reach) / (1 + reach)


def to_cube(a: Values, distance: Values, e: Values) -> tuple[Floats, Floats, Floats]:
    """Coordinates that run from -1 to 1 over the tables."""
    spin = (np.cbrt(1 - a) - SPIN_AXIS[0]) / (SPIN_AXIS[1] - SPIN_AXIS[0])
    depth = np.log1p((distance - NEAREST) / SOFTENING) / DEPTH
    return 2 * spin - 1, 2 * e / highest_eccentricity(a, distance) - 1, 2 * depth - 1


def from_cube(spin: Values, shape: Values, depth: Values) -> tuple[Floats, Floats, Floats]:
    """a, p and e at a place in the cube."""
    a = 1 - (SPIN_AXIS[0] + (spin + 1) / 2 * (SPIN_AXIS[1] - SPIN_AXIS[0])) ** 3
    distance = NEAREST + SOFTENING * np.expm1((depth + 1) / 2 * DEPTH)
    e = (shape + 1) / 2 * highest_eccentricity(a, distance)
    return a, separatrix(a, e) + distance, e


def sum_series(
    series: np.ndarray, place: tuple[Floats, Floats, Floats], part: tuple[slice, ...] = ()
) -> np.ndarray:
    """A series [spin, shape, depth, ...] at one spin and flat arrays of the rest, as [place, *part]."""
    spin, shape, depth = (chebvander(x, n - 1) for x, n in zip(place, series.shape, strict=False))
    plane = np.tensordot(spin[0].astype(series.dtype), series, 1)[:, :, *part]
    return np.tensordot(shape[:, :, None] * depth[:, None], plane, 2)
