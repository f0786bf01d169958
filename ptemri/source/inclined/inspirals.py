"""Every inspiral of the grid, integrated once from a model's rates."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander

from ptemri.arrays import Floats
from ptemri.compiled.disk_cache import cached, fingerprint
from ptemri.errors import InputError
from ptemri.source.inclined.axes import PROGRADE, RETROGRADE, Axes, cosine_at, plunge_eccentricity_at, spin_at
from ptemri.source.inclined.grid import (
    FIELDS,
    NODES,
    SHAPE_PLACES,
    SHAPES,
    SPINS,
    TILTS,
    distance_of_node,
    growth,
    node_spacing,
)

_GRID = (2, SPINS, TILTS, SHAPES)
Counts = tuple[tuple[int, int], tuple[int, int]]  # for each branch, of spins and of tilts


class Inspirals(NamedTuple):
    """Both are indexed by [branch, spin, tilt at plunge, e at plunge] first."""

    curves: Floats  # [..., field, node]
    sizes: Floats  # p / (1 - e^2) at plunge


class Rates(Protocol):
    """A model's orbits at one spin. Arguments are flat arrays, and `cosine` is that of the inclination."""

    @property
    def nearest(self) -> float:
        """p less the separatrix's, where the inspiral stops."""

    def separatrix(self, e: Floats, cosine: Floats) -> Floats:
        """The least p of a stable orbit."""

    def rates(self, p: Floats, e: Floats, cosine: Floats) -> Floats:
        """Rows of the rates of p, e and the cosine, per unit of mass ratio."""

    def frequencies(self, p: Floats, e: Floats, cosine: Floats) -> Floats:
        """Rows Omega_phi, Omega_theta and Omega_r. The first less the second is the precession."""

    def speed(self, distance: Floats, omega_phi: Floats, plunge_cosine: Floats) -> Floats:
        """The v of the model's nodes, at a distance in p from the separatrix."""


def _integrate(table: Rates, e: Floats, cosine: Floats) -> tuple[Floats, Floats]:
    """The curves of one spin as [curve, field, node], and their sizes.

    Steps are fixed, so that the result is smooth from curve to curve.
    """
    from scipy.integrate import RK45  # slow to load

    size = (table.separatrix(e, cosine) + table.nearest) / (1 - e * e)

    def backwards(node: float, state: Floats) -> tuple[Floats, Floats]:
        """p; and tau, e and the cosine gained per node."""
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
        v = table.speed(p - table.separatrix(*state), azimuthal, cosine)
        curves.T[node] = np.log(gains[0] / growth(node)), radial, polar - radial, azimuthal - polar, v, *state
        slopes[0] = gains[1:]
        for stage in range(1, len(slopes)):
            moved = state + np.tensordot(RK45.A[stage, :stage], slopes[:stage], 1)
            slopes[stage] = backwards(node + RK45.C[stage], moved)[1][1:]
        state = state + np.tensordot(RK45.B, slopes, 1)
    return curves, size


def _refined(values: Floats, axis: int, count: int) -> Floats:
    """From Chebyshev's points along an axis to more of them."""
    if (known := values.shape[axis]) == count:
        return values
    weights = chebvander(chebpts2(count), known - 1) @ np.linalg.inv(chebvander(chebpts2(known), known - 1))
    return np.moveaxis(np.tensordot(weights, values, (1, axis)), 0, axis)


def _branch(rates_at: Callable[[int, float], Rates], axes: Axes, branch: int, counts: Counts) -> list[Floats]:
    """The curves and sizes of one branch."""
    spins, tilts = counts[branch]
    curves, sizes = np.empty((spins, tilts * SHAPES, FIELDS, NODES)), np.empty((spins, tilts * SHAPES))
    e = np.tile(plunge_eccentricity_at(SHAPE_PLACES), tilts)
    cosine = np.repeat(cosine_at(axes, branch, chebpts2(tilts)), SHAPES)
    for spin, a in enumerate(spin_at(axes, branch, chebpts2(spins))):
        with np.errstate(all="ignore"):
            curves[spin], sizes[spin] = _integrate(rates_at(branch, a), e, cosine)
        if (failed := ~np.isfinite(curves[spin]).all(axis=(1, 2))).any():
            raise InputError(
                f"under these fluxes the orbit with a = {a:.3g} that plunges at e = "
                f"{e[failed.argmax()]:.3g} and Y = {cosine[failed.argmax()]:.3g} does not shrink steadily"
            )
    return [
        _refined(_refined(part.reshape(spins, tilts, -1), 0, SPINS), 1, TILTS) for part in (curves, sizes)
    ]


def inspirals(
    rates_at: Callable[[int, float], Rates], axes: Axes, key: bytes, counts: Counts = ((SPINS, TILTS),) * 2
) -> Inspirals:
    """The curves under the rates of each branch and spin, for which `key` stands.

    They are integrated on first use, and kept beside the compiled kernels. Where the rates are dear, `counts`
    has fewer of them integrated, and the rest interpolated.
    """

    def content() -> bytes:
        branches = [_branch(rates_at, axes, branch, counts) for branch in (PROGRADE, RETROGRADE)]
        return b"".join(np.array(part).tobytes() for part in zip(*branches, strict=True))

    stored = cached("inspirals", fingerprint(Path(__file__)).encode() + key, content)
    curves, sizes = np.split(np.frombuffer(bytearray(stored)), [math.prod(_GRID) * FIELDS * NODES])
    return Inspirals(curves.reshape(*_GRID, FIELDS, NODES), sizes.reshape(_GRID))
