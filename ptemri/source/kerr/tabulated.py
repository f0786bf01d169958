"""The kerr model under other fluxes: the same kernels and amplitudes, on other inspirals."""

import functools
import warnings
from dataclasses import replace

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.plain import plain
from ptemri.errors import InputError
from ptemri.source.constants import SOLAR_MASS
from ptemri.source.fluxes.choice import Fluxes
from ptemri.source.fluxes.sampling import sampled_rates
from ptemri.source.fluxes.screening import describe
from ptemri.source.fluxes.table import FluxTable, checked, doubts_about
from ptemri.source.fluxes.trajectory import Trajectory, load_trajectory
from ptemri.source.kerr.corrections import class_orbits, fit_corrections
from ptemri.source.kerr.domain import MAX_ECCENTRICITY, highest_eccentricity
from ptemri.source.kerr.geodesic import separatrix
from ptemri.source.kerr.inspirals import (
    AZIMUTHAL,
    DISTANCE,
    ECCENTRICITY,
    MAX_PLUNGE_ECCENTRICITY,
    NODES,
    RADIAL,
    chirps,
    node_of_time,
    time_of_node,
)
from ptemri.source.kerr.model import Kerr, time_unit
from ptemri.source.kerr.other_inspirals import curves_under
from ptemri.source.kerr.parameters import KerrSource
from ptemri.source.kerr.physics import KerrPhysics, curve_of, stencil_about
from ptemri.source.kerr.region import Region, region_about
from ptemri.source.orbit import Orbit

_POINTS_IN_PRIOR, _POINTS_ON_SOURCE, _PROBES = 500, 50, 16
_LONGEST = plain(time_of_node)(NODES - 1)


class TabulatedKerr(Kerr):
    """It follows only the orbits within its table's region."""

    def __init__(self, fluxes: Fluxes) -> None:
        assert fluxes.table is not None
        self.fluxes, self._inspirals = fluxes, curves_under(fluxes.table)

    @functools.cached_property
    def physics(self) -> KerrPhysics:
        return Kerr().physics._replace(curves=self._inspirals.within)

    @property
    def _curves(self) -> Floats:
        return self._inspirals.whole

    def source(self, *values: float, **named: float) -> KerrSource:
        return self.source_type(*values, **named, fluxes=self.fluxes)

    def plunge_of(self, source: KerrSource) -> tuple[float, float]:
        if np.isnan(self._curve(source.a, 0.0)).any():
            raise InputError(f"a = {source.a:g} is beyond the kerr model's tables")
        return super().plunge_of(source)

    def orbit_of(self, source: KerrSource, earliest: float = 0.0) -> Orbit:
        try:
            return super().orbit_of(source, earliest)
        except InputError as error:
            raise InputError(
                f"{error}. With the fluxes {self.fluxes.name} they hold only the orbits near the prior or "
                "the source that they were made for; `with_fluxes` gives a source a table of its own"
            ) from error


def tabulated_model(fluxes: Fluxes, cover: Floats | KerrSource | None) -> TabulatedKerr:
    """What `Kerr.with_fluxes` gives for any but the builtin ones."""
    if fluxes.table is not None:
        return TabulatedKerr(fluxes)
    if cover is None:
        raise InputError(f"the fluxes {fluxes.name} have no table, and no prior or source to make one for")
    trajectory, rng = load_trajectory(fluxes), np.random.default_rng(0)
    region = _region_of_source(cover) if isinstance(cover, KerrSource) else _region_of_prior(cover)
    # A class that is defined anew, or changed, within one process gets a new table.
    probes = rng.choice(class_orbits(trajectory, *region.orbits()), _PROBES)
    table = _table(fluxes, trajectory.ode, region, trajectory.rates_of(probes).tobytes())
    try:
        model = TabulatedKerr(replace(fluxes, table=table))
    except ArithmeticError as error:
        cause = _stall(trajectory, region) or f"its rates jump or diverge near these orbits ({error})"
        raise InputError(
            f"the inspirals under {fluxes.name} cannot be followed to the plunge: {cause}"
        ) from error
    if isinstance(cover, KerrSource):
        inspirals = np.tile([cover.a, *model.plunge_of(cover)], (_POINTS_ON_SOURCE, 1))
    else:
        inspirals = _draw_inspirals(rng, cover)
    model.fluxes = checked(fluxes, table, *_errors(rng, trajectory, model, inspirals))
    for doubt in doubts_about(model.fluxes) if isinstance(cover, KerrSource) else ():
        warnings.warn(doubt, RuntimeWarning, stacklevel=2)
    return model


@functools.lru_cache(maxsize=16)
def _table(fluxes: Fluxes, ode: object, region: Region, probed: bytes) -> FluxTable:
    return FluxTable(tuple(map(float, region)), fit_corrections(load_trajectory(fluxes), region))


def _stall(trajectory: Trajectory, region: Region) -> str | None:
    """In words, where the class does not shrink an orbit."""
    orbits = class_orbits(trajectory, *region.orbits())
    growing = orbits[sampled_rates(trajectory, orbits)[:, 0] >= 0]
    return f"p does not fall at {describe(growing[len(growing) // 2])}" if len(growing) else None


def _region_of_prior(box: Floats) -> Region:
    mass, mu, spin, eccentricity, time, _ = box.T
    shortest_unit = time_unit(mass[0] * SOLAR_MASS, mu[1] * SOLAR_MASS)
    return region_about(spin, eccentricity, min(time[1] / shortest_unit, _LONGEST))


def _region_of_source(source: KerrSource) -> Region:
    try:
        e, tau = Kerr().plunge_of(source)
    except InputError:  # though it may be within the tables under other fluxes
        return region_about(np.full(2, source.a), np.array([0, MAX_PLUNGE_ECCENTRICITY]), _LONGEST)
    return region_about(np.full(2, source.a), np.full(2, e), tau)


def _draw_inspirals(rng: np.random.Generator, box: Floats) -> Floats:
    """Rows of the spin, the eccentricity at plunge, and tau at t = 0."""
    (low, high), place = box, rng.random((_POINTS_IN_PRIOR, box.shape[1]))
    mass, mu = SOLAR_MASS * (low[:2] * (high[:2] / low[:2]) ** place[:, :2]).T
    spin, eccentricity, time = (low + (high - low) * place)[:, 2:5].T
    return np.column_stack([spin, eccentricity, time / time_unit(mass, mu)])


def _errors(
    rng: np.random.Generator, trajectory: Trajectory, model: TabulatedKerr, inspirals: Floats
) -> tuple[Floats, list[str]]:
    """Those of the two frequencies' drifts, as kernels interpolate them, at a random point of each inspiral.

    So they hold the error of the series, of the integration, and of the interpolation between curves.
    """
    a, eccentricity, tau = inspirals.T
    # Evenly in time, so that the mean error is that of the time to the plunge, at most.
    nodes = np.rint(plain(node_of_time)(np.minimum(tau, _LONGEST) * rng.random(len(tau)))).astype(int)
    rows = np.array(
        [
            curve_of(model.physics.curves, stencil_about(*place), node + 1)[node]
            for *place, node in zip(a, eccentricity, nodes, strict=True)
        ]
    )
    highest = np.minimum(highest_eccentricity(a, rows[:, DISTANCE]), MAX_ECCENTRICITY)
    if not (followed := rows[:, ECCENTRICITY] <= highest).any():
        raise InputError(f"under the fluxes {trajectory.fluxes.name} these orbits are beyond the tables")
    a, rows = a[followed], rows[followed]
    e = np.maximum(rows[:, ECCENTRICITY], 0)
    p = separatrix(a, e) + rows[:, DISTANCE]
    orbits = class_orbits(trajectory, a, p, e)
    p_rate, e_rate = trajectory.rates_of(orbits)[:, :2].T
    theirs = chirps(a, p, e, np.where(p_rate < 0, p_rate, np.nan), e_rate)
    misfit = np.hypot(*(rows[:, [AZIMUTHAL + 2, RADIAL + 2]].T - theirs))
    return misfit / np.hypot(*theirs), list(map(describe, orbits))
