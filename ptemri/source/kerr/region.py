"""The inspirals that a table of other fluxes serves, and the orbits at which their class is called."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1

from ptemri.arrays import Floats
from ptemri.compiled.plain import plain
from ptemri.source.kerr.domain import DEPTH, NEAREST, SOFTENING, highest_eccentricity
from ptemri.source.kerr.geodesic import separatrix
from ptemri.source.kerr.inspirals import (
    DISTANCE,
    ECCENTRICITY,
    NODES,
    SHAPES,
    SPINS,
    curve_spins,
    grid_place,
    inspirals,
    node_of_time,
)
from ptemri.source.kerr.physics import STENCIL

TERMS = (20, 32)  # of a series, in the eccentricity and in the depth
_BLOCK = 4  # a region's ends are multiples of this, so that sources near each other share a table
_LONGER = 4.0  # in time: for other fluxes are slower, data may start before t = 0, and a prior's edge is soft
_WIDER = 1.25  # in e and in the distance from the separatrix, than the builtin inspirals go


class Region(NamedTuple):
    """A block of the curves, each stop being one past the last, and the orbits that they pass through."""

    first_spin: int
    spin_stop: int
    first_shape: int
    shape_stop: int
    nodes: int
    lowest: float  # e over `highest_eccentricity`
    highest: float
    depth: float  # the logarithm of the distance from the separatrix, as in `domain`

    @classmethod
    def stored(cls, values: tuple[float, ...]) -> "Region":
        """From a table's `region`."""
        return cls(*map(int, values[:5]), *values[5:])  # type: ignore[arg-type]

    @property
    def spins(self) -> Floats:
        """Those of its rows of curves, as a column."""
        return curve_spins()[self.first_spin : self.spin_stop]

    def orbits(self) -> tuple[Floats, Floats, Floats]:
        """a[spin, 1], and p and e as [spin, orbit], at each row's Chebyshev nodes."""
        shape, depth = ((axis.ravel() + 1) / 2 for axis in np.meshgrid(*map(chebpts1, TERMS), indexing="ij"))
        a, distance = self.spins, NEAREST + SOFTENING * np.expm1(self.depth * depth)
        e = highest_eccentricity(a, distance) * (self.lowest + (self.highest - self.lowest) * shape)
        return a, separatrix(a, e) + distance, e

    def place(self, a: Floats, p: Floats, e: Floats) -> tuple[Floats, Floats]:
        """The coordinates of its series, which run from -1 to 1 over it."""
        distance = p - separatrix(a, e)
        shape = (e / highest_eccentricity(a, distance) - self.lowest) / (self.highest - self.lowest)
        return 2 * shape - 1, 2 * np.log1p((distance - NEAREST) / SOFTENING) / self.depth - 1


def region_about(spins: Floats, eccentricities: Floats, tau: float) -> Region:
    """For ranges of the spin and the eccentricity at plunge, and inspirals up to a length."""
    eccentricities = eccentricities * [1 / _WIDER, _WIDER]  # other fluxes take a source to another
    places = np.array([plain(grid_place)(a, e) for a, e in zip(spins, eccentricities, strict=True)])
    rows, shapes = _block(places[:, 0], SPINS), _block(places[:, 1], SHAPES)
    nodes = min(_BLOCK * math.ceil((plain(node_of_time)(_LONGER * tau) + 2) / _BLOCK), NODES)
    curves = inspirals()[rows, shapes, :nodes]
    distance = curves[..., DISTANCE]
    share = curves[..., ECCENTRICITY] / highest_eccentricity(curve_spins()[rows, None], distance)
    depth = math.log1p(_WIDER * distance.max() / SOFTENING)
    return Region(
        *(rows.start, rows.stop, shapes.start, shapes.stop, nodes),
        lowest=math.floor(32 * max(share.min(), 0) / _WIDER) / 32,
        highest=min(math.ceil(32 * share.max() * _WIDER) / 32, 1.0),
        depth=min(math.ceil(4 * depth) / 4, DEPTH),
    )


def _block(places: Floats, count: int) -> slice:
    """The curves from which those between some places are interpolated, and a little beyond."""
    first = min(math.floor(places.min() - 0.5) - STENCIL // 2 + 1, count - STENCIL)
    stop = max(math.floor(places.max() + 0.5) + STENCIL // 2 + 1, STENCIL)
    return slice(max(first - first % _BLOCK, 0), min(stop + -stop % _BLOCK, count))
