"""A trajectory class's rates on inclined orbits, as Chebyshev series.

Each field has its leading order taken out. With w = (1 - e^2)^(3/2) they are

    p^3 (dp/dt) / w,  p^4 (de/dt) / (w e),  p^(11/2) (dY/dt) / (w (1 - Y^2)),
    w / (p^(3/2) Omega_r),  Omega_theta / Omega_r,  Omega_phi / Omega_r,

and the separatrix. Periods stay smooth beside the separatrix, where the radial frequency does not.
"""

import functools
import importlib.metadata
import io
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy.fft import dctn

from ptemri.arrays import Floats
from ptemri.compiled.disk_cache import cached, fingerprint
from ptemri.errors import InputError
from ptemri.source.aak import domain
from ptemri.source.aak.domain import MAX_SPINS, POLE, RATE_AXES
from ptemri.source.fluxes.choice import Fluxes
from ptemri.source.fluxes.sampling import sampled_rates
from ptemri.source.fluxes.screening import describe
from ptemri.source.fluxes.table import FluxTable, checked
from ptemri.source.fluxes.trajectory import Trajectory, import_few, load_trajectory
from ptemri.source.inclined import axes
from ptemri.source.inclined.axes import PROGRADE, RETROGRADE

_PN5 = "few.trajectory.ode:PN5"
_SHAPE = (22, 20, 28, 24)  # terms in a, Y, e and the distance from the separatrix
_NEGLIGIBLE = 1e-11  # of a field's largest term; with these dropped, a stored table is a quarter as large
_TRIMMED = 2e-8  # of the mean of the first field
_CHECKS = 400
_PROBES = np.array(
    [[0.3, 9.0, 0.1, 0.8], [0.9, 14.0, 0.5, -0.4], [0.6, 30.0, 0.7, 0.2]]
)  # rows of a, p, e, Y


class RatesAtSpin(NamedTuple):
    """The series of one branch at one spin, as [Y, e, distance, field]."""

    branch: int
    nearest: float  # p less the separatrix's, where the inspiral stops
    shrinking: Floats
    periods: Floats
    separatrices: Floats  # [Y, e]

    def separatrix(self, e: Floats, cosine: Floats) -> Floats:
        """As FastEMRIWaveforms ends an inspiral, it is that of the orbit with cos(I) = Y."""
        return self._polynomials(e, cosine)[2]

    def rates(self, p: Floats, e: Floats, cosine: Floats) -> Floats:
        """Rows dp/dt, de/dt and dY/dt, per unit of mass ratio."""
        return self._values(self.shrinking, p, e, cosine) * _leading_orders(p, e, cosine)[:3]

    def frequencies(self, p: Floats, e: Floats, cosine: Floats) -> Floats:
        """Rows Omega_phi, Omega_theta and Omega_r."""
        period, polar, azimuthal = self._values(self.periods, p, e, cosine)
        return np.array([azimuthal, polar, np.ones_like(p)]) * _leading_orders(p, e, cosine)[3] / period

    def speed(self, distance: Floats, omega_phi: Floats, plunge_cosine: Floats) -> Floats:
        """v, which is |M Omega_phi|^(1/3)."""
        return np.cbrt(np.abs(omega_phi))

    def _polynomials(self, e: Floats, cosine: Floats) -> tuple[Floats, Floats, Floats]:
        """Those of Y and of e, as [degree, orbit]; and the separatrix."""
        tilt = chebvander(axes.cosine_place(RATE_AXES, self.branch, cosine), len(self.separatrices) - 1).T
        shape = chebvander(domain.eccentricity_place(e), self.separatrices.shape[1] - 1).T
        return tilt, shape, (self.separatrices @ shape * tilt).sum(axis=0)

    def _values(self, series: Floats, p: Floats, e: Floats, cosine: Floats) -> Floats:
        (tilts, shapes, depths, _), (tilt, shape, separatrix) = series.shape, self._polynomials(e, cosine)
        depth = chebvander(domain.distance_place(p - separatrix, self.nearest), depths - 1).T
        basis = (tilt[:tilts, None] * shape[:shapes]).reshape(-1, len(p))
        along = series.reshape(len(basis), -1).T @ basis
        return np.einsum("do,dfo->fo", depth, along.reshape(depths, -1, len(p)))


def at_spin(table: FluxTable, branch: int, a: float) -> RatesAtSpin:
    """A table's series at one spin."""
    weights = chebvander(axes.spin_place(RATE_AXES, branch, a), table.series.shape[1] - 1)[0]
    series = np.tensordot(weights, table.series[branch], 1)
    return RatesAtSpin(
        branch, table.region[0], _trimmed(series[..., :3]), series[..., 3:6].copy(), series[:, :, 0, 6]
    )


def _trimmed(series: Floats) -> Floats:
    """Without the last terms along each axis that are too small to matter, since the rates are used most."""
    ends = np.argwhere(np.abs(series) > _TRIMMED * np.abs(series[0, 0, 0, 0])).max(axis=0) + 1
    return np.ascontiguousarray(series[: ends[0], : ends[1], : ends[2]])


def _leading_orders(p: Floats, e: Floats, cosine: Floats) -> Floats:
    w = (1 - e * e) ** 1.5
    return np.array([w / p**3, w * e / p**4, w * (1 - cosine**2) / p**5.5, w / p**1.5])


def _separatrix(a: Floats, e: Floats, cosine: Floats) -> Floats:
    get_separatrix = import_few("few.utils.geodesic", "the aak model").get_separatrix
    return np.vectorize(get_separatrix)(a, e, cosine)


def _series(trajectory: Trajectory, nearest: float) -> Floats:
    spins, tilts, shapes, depths = np.meshgrid(*map(chebpts1, _SHAPE), indexing="ij", sparse=True)
    a = np.array([axes.spin_at(RATE_AXES, branch, spins) for branch in (PROGRADE, RETROGRADE)])
    cosine = np.array([axes.cosine_at(RATE_AXES, branch, tilts) for branch in (PROGRADE, RETROGRADE)])
    separatrix = _separatrix(a, e := domain.eccentricity_at(shapes), cosine)
    a, p, e, cosine, separatrix = np.broadcast_arrays(
        a, separatrix + domain.distance_at(depths, nearest), e, cosine, separatrix
    )
    orbits = np.stack([a, p, e, cosine], -1).reshape(-1, 4)
    rates = sampled_rates(trajectory, orbits)
    if (missing := ~np.isfinite(rates).all(axis=1)).any():
        raise InputError(
            f"the aak model needs rates on every orbit of its table, and {trajectory.fluxes.name} gives none "
            f"on {missing.mean():.1%} of them, such as {describe(orbits[missing.argmax()])}"
        )
    rates, leading = rates.T.reshape(6, *p.shape), _leading_orders(p, e, cosine)
    fields = [*(rates[:3] / leading[:3]), *(np.array([leading[3], rates[4], rates[3]]) / rates[5])]
    # The nodes rise, where the transform's fall.
    values = np.flip(np.stack([*fields, separatrix], -1), (1, 2, 3, 4))
    series = dctn(values, axes=(1, 2, 3, 4)) / np.prod(_SHAPE)
    for axis in range(1, 5):
        np.moveaxis(series, axis, 0)[0] /= 2
    return series * (np.abs(series) > _NEGLIGIBLE * np.abs(series).max(axis=(1, 2, 3, 4), keepdims=True))


def _errors(trajectory: Trajectory, table: FluxTable) -> tuple[Floats, list[str]]:
    """At random orbits such as inspirals pass through: the larger of dp/dt's and the frequencies'."""
    rng, errors = np.random.default_rng(0), []
    places: list[str] = []
    for branch in (PROGRADE, RETROGRADE):
        for a in rng.uniform(0, MAX_SPINS[branch], _CHECKS // 20):
            cosine = (1 - 2 * branch) * rng.uniform(POLE, 1, 10)
            distance = domain.distance_at(rng.uniform(-1, 0.8, 10), table.region[0])
            e = rng.random(10) * np.minimum(0.35 + 0.1 * distance, axes.MAX_ECCENTRICITY)
            p, series = _separatrix(a, e, cosine) + distance, at_spin(table, branch, a)
            orbits = np.column_stack([np.full(10, a), p, e, cosine])
            tabulated = np.vstack([series.rates(p, e, cosine)[:1], series.frequencies(p, e, cosine)])
            errors += list(np.abs(tabulated.T / trajectory.rates_of(orbits)[:, [0, 3, 4, 5]] - 1).max(axis=1))
            places += map(describe, orbits)
    return np.array(errors), places


def tabulated(fluxes: Fluxes) -> Fluxes:
    """The fluxes of a class, with a table that has passed its check."""
    trajectory = load_trajectory(fluxes)
    if trajectory.ode.equatorial:
        raise InputError(
            f"the fluxes {fluxes.name} hold for equatorial orbits only, and the aak model's are inclined: "
            'use waveform.model = "kerr"'
        )
    # A class that is defined anew, or changed, within one process gets a new table.
    return _tabulated(fluxes, trajectory.ode, trajectory.rates_of(_PROBES).tobytes())


@functools.lru_cache(maxsize=2)
def _tabulated(fluxes: Fluxes, ode: object, probed: bytes) -> Fluxes:
    trajectory = load_trajectory(fluxes)
    nearest = float(trajectory.ode.separatrix_buffer_dist)
    table = FluxTable((nearest,), _series(trajectory, nearest))
    return checked(fluxes, table, *_errors(trajectory, table))


@functools.cache
def builtin_fluxes() -> Fluxes:
    """PN5, of the FastEMRIWaveforms that is installed. That takes half a minute to start, so only once."""
    try:
        version = importlib.metadata.version("fastemriwaveforms")
    except importlib.metadata.PackageNotFoundError:
        version = import_few("few", "the aak model").__version__

    def content() -> bytes:
        import_few("few", "the aak model")
        table = tabulated(Fluxes(_PN5)).table
        assert table is not None
        numbers = [table.error, table.largest_error, *table.region]
        np.savez_compressed(buffer := io.BytesIO(), numbers=numbers, series=table.series)
        return buffer.getvalue()

    kept = np.load(io.BytesIO(cached("aak-rates", (version + fingerprint(Path(__file__))).encode(), content)))
    error, largest, *region = kept["numbers"].tolist()
    return replace(Fluxes(), table=FluxTable(tuple(region), kept["series"], error, largest))
