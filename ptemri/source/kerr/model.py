"""Equatorial Kerr inspirals as a Model."""

import functools
import io
import math
import pkgutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.compiled.disk_cache import cached, fingerprint
from ptemri.compiled.jit import kernel
from ptemri.compiled.plain import plain
from ptemri.errors import InputError
from ptemri.source.constants import SOLAR_MASS, TWO_PI
from ptemri.source.fluxes.choice import Fluxes
from ptemri.source.kerr.domain import DEPTH, MAX_ECCENTRICITY, MAX_SPIN, NEAREST, SOFTENING, SPIN_AXIS
from ptemri.source.kerr.geodesic import separatrix
from ptemri.source.kerr.inspirals import (
    DISTANCE,
    ECCENTRICITY,
    MAX_PLUNGE_ECCENTRICITY,
    NODES,
    inspirals,
    node_of_time,
    time_of_node,
)
from ptemri.source.kerr.multipoles import mode_amplitudes
from ptemri.source.kerr.parameters import KerrSource
from ptemri.source.kerr.physics import (
    ROW_DEPTHS,
    ROW_SHAPES,
    ROW_SPINS,
    STENCIL,
    KerrPhysics,
    curve_of,
    fill_weights,
    stencil_about,
)
from ptemri.source.kerr.tables import FILE, HIGHEST_M
from ptemri.source.kerr.tuning import TUNING
from ptemri.source.model import Model
from ptemri.source.orbit import EXACT_STEP, Binary, Orbit, motion
from ptemri.source.orientation import View, ecliptic_spin, restated_spin
from ptemri.source.parameters import Emri
from ptemri.source.physics import orbit_from_plunge

_HIGHEST_N = 80
_E_STEP, _DEPTH_STEP = 0.005, 0.12  # between the points of an orbit where amplitudes are worked out
# What the search may filter, as rows of (n, 0, m).
_SEARCHED = np.array(
    [(n, 0, m) for m in range(1, 9) for n in range(-1 if m < 4 else -2, 5 if m == 1 else 21)]
)


@kernel
def _shape_at(curve: Floats, node: float) -> tuple[float, float]:
    """The distance from the separatrix, and e, between the nodes of a curve."""
    weights, distance, e = np.empty(STENCIL), 0.0, 0.0
    first = fill_weights(node, NODES, weights)
    for i in range(STENCIL):
        distance += weights[i] * curve[first + i, DISTANCE]
        e += weights[i] * curve[first + i, ECCENTRICITY]
    return distance, max(e, 0.0)


@kernel
def _passing(curves: Floats, a: float, plunge_eccentricity: float, distance: float) -> tuple[float, float]:
    """The node where a curve passes a distance, or its end if it never does; and e there."""
    curve, end = curve_of(curves, stencil_about(a, plunge_eccentricity), NODES), 0
    while end < NODES - 1 and curve[end, ECCENTRICITY] < 0.9 and curve[end, DISTANCE] <= distance:
        end += 1
    low, high = float(end - (end > 0 and curve[end, DISTANCE] > distance)), float(end)
    while high - low > 3e-14:
        middle = (low + high) / 2
        low, high = (middle, high) if _shape_at(curve, middle)[0] <= distance else (low, middle)
    return high, _shape_at(curve, high)[1]


def time_unit(mass: float, mu: float) -> float:
    """Seconds per unit of tau, for masses in seconds."""
    return (mass + mu) ** 3 / (mass * mu)


def orbit_before_plunge(
    model: Model, source: Any, at_plunge: tuple[float, float, float], earliest: float, largest_e: float
) -> Orbit:
    """`orbit_of` for a relativistic source, from e and cos(inclination) at its plunge, and tau at t = 0."""
    e, cosine, tau = at_plunge
    plunge = tau * time_unit(source.m1 * SOLAR_MASS, source.m2 * SOLAR_MASS)
    parameters = np.array([source.m1, source.m2, source.a, e, plunge, cosine])
    orbit = orbit_from_plunge(model.physics, parameters, float(min(earliest, 0)), EXACT_STEP)
    if not len(orbit.nodes):
        raise InputError(
            f"at t = {min(earliest, 0):g} s the orbit with p0 = {source.p0:g} and e0 = {source.e0:g} is "
            f"beyond {model.title}'s tables, which end at e = {largest_e}"
        )
    orbit.nodes["cycles"] -= motion(orbit, np.zeros(1)).cycles
    return orbit


def radial_orders(m: int, largest_e: float) -> range:
    """The n that may matter, of modes whose phase turns m times in an orbit."""
    e = min(largest_e + 0.02, MAX_ECCENTRICITY)
    peak = math.sqrt(1 + e) / (1 - e) ** 1.5 - 1  # n / m of the motion at periapsis, in a weak field
    # Beside the separatrix the radial period grows, and the modes spread to both sides.
    highest = min(math.ceil(3 + (m + 4) * (peak + 3 * e)), _HIGHEST_N)
    return range(-math.ceil(2 + (m + 4) * min(4 * e, 1)) if m else 1, highest + 1)


def along_orbit(
    at: Callable[[Floats, Floats], Complexes], v: Floats, e: Floats, distance: Floats
) -> Complexes:
    """Strengths at successive points of an orbit, from a function of v and e that is called at fewer.

    `distance` is p less the separatrix's.
    """
    steps = np.abs(np.diff(e)) / _E_STEP + np.abs(np.diff(np.log(distance + 2 * NEAREST))) / _DEPTH_STEP
    pace = np.concatenate([[0], np.cumsum(steps)])
    if len(pace) <= 2 * pace[-1] + 4 or pace[-1] == 0:
        return at(v, e)
    knots = np.linspace(0, pace[-1], math.ceil(pace[-1]) + 4)
    return CubicSpline(knots, at(np.interp(knots, pace, v), np.interp(knots, pace, e)))(pace)


class Kerr(Model):
    """Exact geodesic frequencies, with Teukolsky fluxes and amplitudes. Its harmonics are (m, n)."""

    title, source_type, tuning = "the kerr model", KerrSource, TUNING
    takes_fluxes = True
    coordinate_names = ("f_r", "f_theta", "f_phi", "f_phi_dot", "plunge_eccentricity", "spin")
    coordinates_of_parameters = (0, 3, 5, 4, 2, 1)
    initial_names, polar_angles = ("p0", "e0"), ("qK",)
    defaults: ClassVar[dict[str, float]] = {"x0": 1.0, "Phi_phi0": 0.0, "Phi_theta0": 0.0, "Phi_r0": 0.0}
    limits = np.array(
        [[0, 0, -MAX_SPIN, 0, -np.inf, 1], [np.inf, np.inf, MAX_SPIN, MAX_PLUNGE_ECCENTRICITY, np.inf, 1]]
    )

    @functools.cached_property
    def physics(self) -> KerrPhysics:
        roots = np.cbrt(1 - np.linspace(-1, 1, 2**12 + 1)[1::2])
        rows = np.clip(ROW_SPINS * (roots - SPIN_AXIS[0]) / np.ptp(SPIN_AXIS), 0, ROW_SPINS - 1)
        return KerrPhysics(inspirals(), rows.astype(int))

    @property
    def _curves(self) -> Floats:
        """Those among which a source's orbit is looked for."""
        return self.physics.curves

    def with_fluxes(self, fluxes: Fluxes, cover: Floats | Emri | None = None) -> Model:
        if fluxes.builtin:
            return self if self.fluxes.builtin else Kerr()
        # By name, as the registry loads a model: that module builds on this one.
        return pkgutil.resolve_name("ptemri.source.kerr.tabulated:tabulated_model")(fluxes, cover)

    def _curve(self, a: float, e: float) -> Floats:
        return curve_of(self._curves, stencil_about(a, e), NODES)

    def plunge_of(self, source: KerrSource) -> tuple[float, float]:
        """The eccentricity at plunge, and tau at t = 0."""
        distance = source.p0 - float(separatrix(source.a, source.e0))

        def passing(plunge_eccentricity: float) -> tuple[float, float]:
            return _passing(self._curves, source.a, plunge_eccentricity, distance)

        if passing(MAX_PLUNGE_ECCENTRICITY)[1] < source.e0:
            raise InputError(
                f"the orbit with a = {source.a:g}, p0 = {source.p0:g} and e0 = {source.e0:g} plunges at an "
                f"eccentricity above {MAX_PLUNGE_ECCENTRICITY}, beyond the kerr model's tables"
            )
        e = brentq(lambda e: passing(e)[1] - source.e0, 0, MAX_PLUNGE_ECCENTRICITY, xtol=1e-17)
        if (node := passing(e)[0]) >= NODES - 1.01:
            raise InputError(f"p0 = {source.p0:g} is too far from the plunge for the kerr model's tables")
        return e, plain(time_of_node)(node)

    def orbit_of(self, source: KerrSource, earliest: float = 0.0) -> Orbit:
        e, tau = self.plunge_of(source)
        return orbit_before_plunge(self, source, (e, 1.0, tau), earliest, MAX_ECCENTRICITY)

    def initial_parameters(self, orbit: Orbit) -> dict[str, float]:
        mass, mu, a, _ = orbit.binary
        node = plain(node_of_time)(orbit.plunge_time / time_unit(mass, mu))
        distance, e = _shape_at(self._curve(a, orbit.plunge_eccentricity), node)
        p = float(separatrix(a, e)) + distance
        return {
            "m1": mass / SOLAR_MASS,
            "m2": mu / SOLAR_MASS,
            "a": a,
            "p0": p,
            "e0": min(e, MAX_ECCENTRICITY),
            "x0": 1.0,
        }

    def spin_and_inclination(self, values: Mapping[str, float]) -> tuple[float, float]:
        return values["a"] * math.copysign(1, values["x0"]), 1.0

    def view_of(self, source: KerrSource) -> View:
        cosine, polarisation, _ = restated_spin(source.qK, source.phiK, *source.sky)
        return View(cosine, polarisation, source.Phi_r0, 0.0, source.Phi_phi0)

    def angles_of(
        self, view: View, latitude: float, longitude: float, orbit: Mapping[str, float]
    ) -> dict[str, float]:
        theta, phi, _ = ecliptic_spin(view, latitude, longitude)
        periodic = {"phiS": longitude, "phiK": phi, "Phi_phi0": view.azimuthal, "Phi_r0": view.radial}
        return {"qS": math.pi / 2 - latitude, "qK": theta, "Phi_theta0": 0.0} | {
            name: angle % TWO_PI for name, angle in periodic.items()
        }

    def harmonics(self, largest_e: float) -> Integers:
        return np.array(
            [(n, 0, m) for m in range(HIGHEST_M + 1) for n in radial_orders(m, largest_e)[:: (-1) ** m]]
        )

    def strengths(self, harmonics: Integers, binary: Binary, v: Floats, e: Floats) -> Complexes:
        def at(v: Floats, e: Floats) -> Complexes:
            amplitudes = mode_amplitudes(binary.spin, v**-2 - 2, e, np.ascontiguousarray(harmonics[:, ::-2]))
            return amplitudes.conj() / v[:, None, None] ** 2

        return along_orbit(at, v, e, v**-2 - 2)

    def families(self, largest_e: float) -> Integers:
        return _SEARCHED[:, None]

    def amplitude_table(self, harmonics: Integers) -> Complexes:
        return _searched_amplitudes()[:, (harmonics[:, None] == _SEARCHED).all(axis=2).argmax(axis=1)]


@functools.cache
def _searched_amplitudes() -> Complexes:
    """Those of l = max(m, 2), on the grid of `amplitude_row`."""

    def content() -> bytes:
        spins = 1 - (SPIN_AXIS[0] + np.ptp(SPIN_AXIS) * (np.arange(ROW_SPINS) + 0.5) / ROW_SPINS) ** 3
        shapes = MAX_ECCENTRICITY * np.linspace(0, 1, ROW_SHAPES) ** 2
        depths = NEAREST + SOFTENING * np.expm1(DEPTH * (np.arange(ROW_DEPTHS) + 0.5) / ROW_DEPTHS)
        e, distance = (grid.ravel() for grid in np.meshgrid(shapes, depths, indexing="ij"))
        modes = np.ascontiguousarray(_SEARCHED[:, ::-2])
        table = [
            mode_amplitudes(a, distance, e, modes, 1)[..., 0].conj() * (distance[:, None] + 2) for a in spins
        ]
        np.save(buffer := io.BytesIO(), np.concatenate(table).astype(np.complex64))
        return buffer.getvalue()

    key = fingerprint(Path(__file__)).encode() + FILE.read_bytes()
    return np.load(io.BytesIO(cached("kerr-amplitudes", key, content)))
