"""Every inspiral of the grid, integrated once from a table of rates."""

import functools
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.disk_cache import cached, fingerprint
from ptemri.errors import InputError
from ptemri.source.aak import domain
from ptemri.source.aak.domain import POLES_AT_PLUNGE, PROGRADE, RETROGRADE
from ptemri.source.aak.grid import (
    FIELDS,
    NODES,
    SHAPE_PLACES,
    SHAPES,
    SPIN_PLACES,
    SPINS,
    TILT_PLACES,
    TILTS,
    distance_of_node,
    growth,
    node_spacing,
)
from ptemri.source.aak.rates import RatesAtSpin, at_spin
from ptemri.source.fluxes.table import FluxTable

_GRID = (2, SPINS, TILTS, SHAPES)


class Inspirals(NamedTuple):
    """Both are indexed by [branch, spin, Y at plunge, e at plunge] first."""

    curves: Floats  # [..., field, node]
    sizes: Floats  # p / (1 - e^2) at plunge


def _integrate(table: RatesAtSpin, e: Floats, cosine: Floats) -> tuple[Floats, Floats]:
    """The curves of one spin as [curve, field, node], and their sizes.

    Steps are fixed, so that the result is smooth from curve to curve.
    """
    from scipy.integrate import RK45  # slow to load

    size = (table.separatrix(e, cosine) + table.nearest) / (1 - e * e)

    def backwards(node: float, state: Floats) -> tuple[Floats, Floats]:
        """p; and tau, e and Y gained per node."""
        e, cosine = state
        p = (size + distance_of_node(node)) * (1 - e * e)
        p_rate, e_rate, cosine_rate = table.rates(p, e, cosine)
        pace = -node_spacing(node) * (1 - e * e) / (p_rate + 2 * p * e * e_rate / (1 - e * e))
        return p, pace * np.array([np.ones_like(p), -e_rate, -cosine_rate])

    curves, state = np.empty((len(e), FIELDS, NODES)), np.array([e, cosine])
    slopes = np.empty((RK45.n_stages, *state.shape))
    for node in range(NODES):
        p, gains = backwards(node, state)
        azimuthal, polar, radial = table.frequencies(p, *state)
        curves.T[node] = np.log(gains[0] / growth(node)), radial, polar - radial, azimuthal - polar, *state
        slopes[0] = gains[1:]
        for stage in range(1, len(slopes)):
            moved = state + np.tensordot(RK45.A[stage, :stage], slopes[:stage], 1)
            slopes[stage] = backwards(node + RK45.C[stage], moved)[1][1:]
        state = state + np.tensordot(RK45.B, slopes, 1)
    return curves, size


def _all_curves(table: FluxTable) -> tuple[Floats, Floats]:
    curves, sizes = np.empty((2, SPINS, TILTS * SHAPES, FIELDS, NODES)), np.empty((2, SPINS, TILTS * SHAPES))
    e = np.tile(domain.plunge_eccentricity_at(SHAPE_PLACES), TILTS)
    for branch in (PROGRADE, RETROGRADE):
        cosine = np.repeat(domain.cosine_at(branch, TILT_PLACES, POLES_AT_PLUNGE[branch]), SHAPES)
        for spin, a in enumerate(domain.spin_at(branch, SPIN_PLACES)):
            with np.errstate(all="ignore"):
                curves[branch, spin], sizes[branch, spin] = _integrate(at_spin(table, branch, a), e, cosine)
            if (failed := ~np.isfinite(curves[branch, spin]).all(axis=(1, 2))).any():
                raise InputError(
                    f"under these fluxes the orbit with a = {a:.3g} that plunges at e = "
                    f"{e[failed.argmax()]:.3g} and Y = {cosine[failed.argmax()]:.3g} does not shrink steadily"
                )
    return curves, sizes


@functools.lru_cache(maxsize=2)
def inspirals(table: FluxTable) -> Inspirals:
    """The curves under some rates. They are integrated on first use, and kept beside the compiled kernels."""

    key = (fingerprint(Path(__file__)) + table.sha256).encode()
    content = cached("aak-inspirals", key, lambda: b"".join(part.tobytes() for part in _all_curves(table)))
    curves, sizes = np.split(np.frombuffer(bytearray(content)), [math.prod(_GRID) * FIELDS * NODES])
    return Inspirals(curves.reshape(*_GRID, FIELDS, NODES), sizes.reshape(_GRID))
