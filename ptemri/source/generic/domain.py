"""The orbits that the inclined tables cover, as a cube of four dimensions.

Each spin and inclination has an equatorial twin: the spin, from -a to a, whose separatrix lies at the same p.
The twin is the orbit itself at x = 1, at x = -1 and at a = 0, and is a close likeness elsewhere. The cube's
axes are (1 - a)^(1/3), a logarithm of 1 - x, and the twin's last two in the equatorial tables. So the range
of e tapers near the separatrix, as it does there.
"""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.source.generic.geodesic import separatrix
from ptemri.source.inclined.axes import Axes
from ptemri.source.kerr import domain as equatorial
from ptemri.source.kerr.geodesic import Values

AXES = Axes((equatorial.MAX_SPIN,) * 2, (0.0, 0.0), (0.003, 3.0), (0.1, 1.0))  # of the grid of inspirals
_TWIN_ECCENTRICITY = 0.2  # at which the separatrices are matched: the middle of the range there
_FASTEST = equatorial.SPIN_AXIS[0]  # the spin axis runs from here to 1
_CROWDING = 4.0  # of the inclination axis towards x = 1; at high spin the separatrix bends near x = 0.9
_INCLINATIONS = math.log1p(2 * _CROWDING)


def inner_radius(a: Values, plunge_cosine: Values) -> Values:
    """A node's v^-2 less its distance from the separatrix. Amplitudes then go nearly as v^2 at any spin."""
    return 7.0 - 3.8 * a * plunge_cosine


def twin_spin(a: Values, x: Values) -> Floats:
    """The spin of the equatorial twin, from the equatorial separatrix's quadratic in the spin."""
    e = _TWIN_ECCENTRICITY
    r = separatrix(a, e, x) / (1 + e)
    constant = 6 + 2 * e - (1 + e) * r
    return np.clip(np.sqrt(r) * constant / (4 + np.sqrt(16 - (3 - e) * constant)), -a, a)


class Place(NamedTuple):
    """Some orbits, and where they lie in the tables. Each array starts with the orbits."""

    a: Floats
    p: Floats
    e: Floats
    x: Floats
    twin: Floats  # the twin's spin
    distance: Floats  # p less the separatrix's
    cube: Floats  # rows of spin, inclination, shape and depth, which run from -1 to 1 over the tables


def place_of(a: Values, p: Values, e: Values, x: Values) -> Place:
    """Of orbits whose elements broadcast together. They are flattened."""
    a, p, e, x = (np.ravel(values).astype(float) for values in np.broadcast_arrays(a, p, e, x))
    twin, distance = twin_spin(a, x), p - separatrix(a, e, x)
    spin = (np.cbrt(1 - a) - _FASTEST) / (1 - _FASTEST)
    inclination = np.log1p(_CROWDING * (1 - x)) / _INCLINATIONS
    cube = np.column_stack([2 * spin - 1, 2 * inclination - 1, *equatorial.to_cube(twin, distance, e)[1:]])
    return Place(a, p, e, x, twin, distance, cube)


def from_cube(
    spin: Values, inclination: Values, shape: Values, depth: Values
) -> tuple[Floats, Floats, Floats, Floats]:
    """a, p, e and x at a place in the cube."""
    a = np.maximum(1 - (_FASTEST + (spin + 1) / 2 * (1 - _FASTEST)) ** 3, 0)
    x = np.maximum(1 - np.expm1((inclination + 1) / 2 * _INCLINATIONS) / _CROWDING, -1)
    twin, twin_p, e = equatorial.from_cube(equatorial.to_cube(twin_spin(a, x), 1, 0)[0], shape, depth)
    return a, twin_p - equatorial.separatrix(twin, e) + separatrix(a, e, x), e, x
