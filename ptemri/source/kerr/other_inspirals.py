"""The inspirals under a table of other fluxes. They are integrated once, and kept on disk."""

import functools
import io
import itertools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.disk_cache import cached, fingerprint
from ptemri.source.fluxes.table import FluxTable
from ptemri.source.kerr.corrections import corrected_rates
from ptemri.source.kerr.inspirals import (
    ECCENTRICITY,
    FIELDS,
    NODES,
    SHAPES,
    SPINS,
    curve_eccentricities,
    integrate,
)
from ptemri.source.kerr.physics import STENCIL
from ptemri.source.kerr.region import Region
from ptemri.source.kerr.tables import FILE

# Short steps give the accuracy. A tight tolerance would chase every ripple of a class's own interpolation.
_STEPS = {"max_step": 0.5, "rtol": 1e-5, "atol": 1e-8}
_MOST_CALLS = 80  # of the rates, for each node; smooth ones take 27


class Curves(NamedTuple):
    """Both are like `inspirals()`, and are NaN at the spins beyond the region."""

    within: Floats  # NaN beyond the region in any way, so that kernels find no orbit there
    whole: Floats  # filled in roughly at other eccentricities and nodes, so that a root can be bracketed


def curves_under(table: FluxTable) -> Curves:
    """Raises ArithmeticError if the rates are too rough to integrate."""
    return _curves(Region.stored(table.region), table.series.shape, table.series.tobytes())


@functools.lru_cache(maxsize=4)
def _curves(region: Region, shape: tuple[int, ...], content: bytes) -> Curves:
    series, calls = np.frombuffer(content).reshape(shape), itertools.count()
    rows, shapes = slice(region.first_spin, region.spin_stop), slice(region.first_shape, region.shape_stop)
    e, nodes = curve_eccentricities(), min(region.nodes + STENCIL // 2, NODES)

    def rates(a: Floats, p: Floats, e: Floats) -> tuple[Floats, ...]:
        if next(calls) > _MOST_CALLS * nodes:
            raise ArithmeticError("it takes too many steps")
        return corrected_rates(region, series, a, p, e)

    def integrated() -> bytes:
        with np.errstate(all="ignore"):  # a trial step may cross the separatrix
            np.save(buffer := io.BytesIO(), integrate(rates, region.spins, e[shapes], nodes, **_STEPS))
        return buffer.getvalue()

    key = (fingerprint(Path(__file__)) + repr(region)).encode() + content + FILE.read_bytes()
    block = np.load(io.BytesIO(cached("kerr-other-inspirals", key, integrated)))
    curves = Curves(*(np.full((SPINS, SHAPES, NODES, FIELDS), np.nan) for _ in range(2)))
    curves.within[rows, shapes, : region.nodes] = block[:, :, : region.nodes]
    nearest = np.clip(np.arange(SHAPES), shapes.start, shapes.stop - 1)
    curves.whole[rows] = block[:, nearest - shapes.start][:, :, np.minimum(np.arange(NODES), nodes - 1)]
    curves.whole[..., ECCENTRICITY] *= np.divide(e, e[nearest], out=np.ones(SHAPES), where=nearest > 0)[
        :, None
    ]
    return curves
