"""Inclined Kerr inspirals as a Model.

The harmonics are the analytic kludge's, on the phases of an adiabatic inspiral, so the kludge's
amplitudes, symmetries and twin all carry over.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from scipy.optimize import brentq

from ptemri.arrays import Floats, Integers
from ptemri.errors import InputError
from ptemri.source.aak.domain import MAX_ECCENTRICITY, MAX_PLUNGE_ECCENTRICITY, MAX_SPINS, POLES_AT_PLUNGE
from ptemri.source.aak.grid import (
    AZIMUTHAL,
    COSINE,
    ECCENTRICITY,
    FIELDS,
    NODES,
    RADIAL,
    distance_of_node,
    node_of_distance,
)
from ptemri.source.aak.inspirals import Inspirals, inspirals
from ptemri.source.aak.interpolation import COARSE, EXACT, along_curve, interpolated, time_to_plunge
from ptemri.source.aak.parameters import AakSource, check_range
from ptemri.source.aak.physics import AakPhysics, physics_of
from ptemri.source.aak.rates import builtin_fluxes, tabulated
from ptemri.source.aak.tuning import TUNING
from ptemri.source.constants import SOLAR_MASS, TWO_PI
from ptemri.source.coordinates import ALL, AZIMUTHAL_PHASE, POLAR_PHASE, RADIAL_PHASE, Space
from ptemri.source.fluxes.choice import BUILTIN, Fluxes
from ptemri.source.kerr.model import orbit_before_plunge, time_unit
from ptemri.source.kludge.harmonics import SIDEBANDS
from ptemri.source.kludge.model import Kludge
from ptemri.source.model import Model
from ptemri.source.orbit import Binary, Orbit, motion
from ptemri.source.orientation import View, ecliptic_spin, restated_spin
from ptemri.source.parameters import Emri
from ptemri.source.symmetry import Cell, late_phases

_KLUDGE = Kludge()
_EQUATOR = 1 - 1e-9  # |Y|; a source may not have 1 itself
_HIGHEST_SEARCHED = 20  # n


class Aak(Model):
    """Its harmonic (n, l, k) has the phase n Phi_r + l (Phi_theta - Phi_r) + k (Phi_phi - Phi_theta)."""

    title, source_type, tuning, takes_fluxes = "the aak model", AakSource, TUNING, True
    coordinate_names = ("f_r", "f_gamma", "f_alpha", "f_theta_dot", "plunge_eccentricity", "cos_inclination")
    coordinates_of_parameters, phases_used = (1, 3, 2, 4, 0, 5), (True, True, True)
    initial_names, polar_angles = ("p0", "e0"), ("qK",)
    defaults: ClassVar[dict[str, float]] = {"Phi_phi0": 0.0, "Phi_theta0": 0.0, "Phi_r0": 0.0}
    limits = np.array(
        [[0, 0, 0, 0, -np.inf, -1], [np.inf, np.inf, max(MAX_SPINS), MAX_PLUNGE_ECCENTRICITY, np.inf, 1]]
    )
    label_names, usual_harmonic, twin = Kludge.label_names, Kludge.usual_harmonic, Kludge.twin
    twin_note = "a quarter turn of the spin, Phi_theta0 and Phi_phi0, which changes only the l = 0 harmonics"
    left_out = (
        f". It also leaves out prograde orbits with a above {MAX_SPINS[0]}, and those that plunge with Y "
        f"from {-POLES_AT_PLUNGE[1]} to {POLES_AT_PLUNGE[0]}"
    )

    def __init__(self, fluxes: Fluxes = BUILTIN) -> None:
        self.fluxes = fluxes

    @functools.cached_property
    def _inspirals(self) -> Inspirals:
        table = self.fluxes.table or builtin_fluxes().table
        assert table is not None
        return inspirals(table)

    @functools.cached_property
    def physics(self) -> AakPhysics:
        return physics_of(self._inspirals.curves)

    def with_fluxes(self, fluxes: Fluxes, cover: Floats | Emri | None = None) -> Model:
        # One table serves every orbit. The builtin one is kept like any other, since it differs with the
        # version of FastEMRIWaveforms.
        if fluxes.table is None:
            fluxes = builtin_fluxes() if fluxes.builtin else tabulated(fluxes)
        return self if fluxes.table is self.fluxes.table else Aak(fluxes)

    def _inspiral(self, a: float, e: float, cosine: float) -> tuple[Floats, float]:
        """A curve, and its size at plunge."""
        curves, sizes = self._inspirals
        return (
            interpolated(curves, a, e, cosine, EXACT, FIELDS * NODES),
            interpolated(sizes[..., None, None], a, e, cosine, EXACT, 1)[0],
        )

    def _plunge_of(self, source: AakSource) -> tuple[float, float, float]:
        """e and Y at plunge, by Newton's method; and tau at t = 0."""
        size, wanted = source.p0 / (1 - source.e0**2), np.array([source.e0, source.x0])
        side, pole = math.copysign(1, source.x0), POLES_AT_PLUNGE[source.x0 < 0]
        low, high = np.array([[0, MAX_PLUNGE_ECCENTRICITY], sorted([side * pole, side])]).T

        def passing(plunge: Floats) -> tuple[Floats, Floats, float]:
            curve, least = self._inspiral(source.a, *plunge)
            node = min(node_of_distance(max(size - least, 0.0)), NODES - 1.0)
            return along_curve(curve, node)[ECCENTRICITY:] - wanted, curve, node

        plunge = np.clip([0.0, source.x0], low, high)
        for _ in range(30):
            miss, curve, node = passing(plunge)
            slopes = np.array([passing(plunge + nudge)[0] - miss for nudge in 1e-7 * np.eye(2)]).T / 1e-7
            last, plunge = plunge, np.clip(plunge - np.linalg.solve(slopes, miss), low, high)
            if np.abs(plunge - last).max() < 1e-14:
                break
        orbit = (
            f"the orbit with a = {source.a:g}, p0 = {source.p0:g}, e0 = {source.e0:g} and x0 = {source.x0:g}"
        )
        if node == 0:
            raise InputError(f"{orbit} is past its plunge")
        if node == NODES - 1:
            raise InputError(f"{orbit} is too far from its plunge for the aak model's tables")
        if (missed := np.abs(miss).max() > 1e-10) and plunge[0] == MAX_PLUNGE_ECCENTRICITY:
            raise InputError(
                f"{orbit} plunges at an eccentricity above {MAX_PLUNGE_ECCENTRICITY}, beyond the tables"
            )
        if missed:
            raise InputError(
                f"{orbit} comes too near the pole, where the rates fail: the aak model leaves out those "
                f"that plunge with Y from {-POLES_AT_PLUNGE[1]} to {POLES_AT_PLUNGE[0]}"
            )
        return plunge[0], plunge[1], time_to_plunge(curve, node)

    def orbit_of(self, source: AakSource, earliest: float = 0.0) -> Orbit:
        return orbit_before_plunge(self, source, self._plunge_of(source), earliest, MAX_ECCENTRICITY)

    def initial_parameters(self, orbit: Orbit) -> dict[str, float]:
        mass, mu, a, cosine = orbit.binary
        curve, size = self._inspiral(a, orbit.plunge_eccentricity, cosine)
        tau = orbit.plunge_time / time_unit(mass, mu)
        node = brentq(lambda node: time_to_plunge(curve, node) - tau, 0, NODES - 1, xtol=1e-14)
        e, cosine = along_curve(curve, node)[ECCENTRICITY:]
        return {
            "m1": mass / SOLAR_MASS,
            "m2": mu / SOLAR_MASS,
            "a": a,
            "p0": (size + distance_of_node(node)) * (1 - e * e),
            "e0": min(e, MAX_ECCENTRICITY),
            "x0": min(max(cosine, -_EQUATOR), _EQUATOR),
        }

    def spin_and_inclination(self, values: Mapping[str, float]) -> tuple[float, float]:
        check_range(values["a"], values["x0"])
        return values["a"], values["x0"]

    def view_of(self, source: Any) -> View:
        cosine, polarisation, gain = restated_spin(source.qK, source.phiK, *source.sky)
        gamma, alpha = source.Phi_theta0 - source.Phi_r0, source.Phi_phi0 - source.Phi_theta0
        return View(cosine, polarisation, source.Phi_r0, gamma, alpha + gain)

    def angles_of(self, view: View, latitude: float, longitude: float) -> dict[str, float]:
        theta, phi, gain = ecliptic_spin(view, latitude, longitude)
        phases = np.cumsum([view.radial, view.polar, view.azimuthal + gain]).tolist()
        periodic = {"phiS": longitude, "phiK": phi} | dict(
            zip(("Phi_r0", "Phi_theta0", "Phi_phi0"), phases, strict=True)
        )
        return {"qS": math.pi / 2 - latitude, "qK": theta} | {
            name: angle % TWO_PI for name, angle in periodic.items()
        }

    def harmonics(self, largest_e: float) -> Integers:
        return _KLUDGE.harmonics(largest_e)

    def harmonics_along(self, orbit: Orbit, largest_e: float) -> Integers:
        # Pn5AAKWaveform fixes its orders by the eccentricity at t = 0.
        return self.harmonics(motion(orbit, np.zeros(1)).e[0])

    def strengths(self, harmonics: Integers, binary: Binary, v: Floats, e: Floats) -> Floats:  # type: ignore[override]
        return _KLUDGE.strengths(harmonics, binary, v, e) * self._tilting(harmonics, binary, v, e)[..., None]

    def _tilting(self, harmonics: Integers, binary: Binary, v: Floats, e: Floats) -> Floats:
        """What the orbit's slow tilt does to the l = 2 amplitudes, which kernels take at the plunge's Y.

        That is a few per cent, and follows p much as on a circular orbit.
        """
        curve = interpolated(
            self._inspirals.curves, binary.spin, 0.0, binary.cos_inclination, COARSE, FIELDS * NODES
        ).reshape(FIELDS, NODES)[:, ::-1]
        speeds = np.cbrt(np.abs(curve[RADIAL : AZIMUTHAL + 1].sum(axis=0)))
        cosine = np.interp(v / np.sqrt(1 - e * e), speeds, curve[COSINE])
        above, below = (
            np.divide(1 + side * cosine, lobe, out=np.ones_like(cosine), where=lobe > 1e-6)
            for side in (1, -1)
            for lobe in [1 + side * binary.cos_inclination]
        )
        k = harmonics[:, 2] * np.sign(harmonics[:, 1])
        ratio = above[:, None] ** (1 + k / 2) * below[:, None] ** (1 - k / 2)
        return np.where(harmonics[:, 1] != 0, ratio, 1.0)

    def families(self, largest_e: float) -> Integers:
        return np.array([[(n, 2, k)] for k in SIDEBANDS for n in range(1, _HIGHEST_SEARCHED + 1)])

    def amplitude_table(self, harmonics: Integers) -> Floats:  # type: ignore[override]
        return _KLUDGE.amplitude_table(harmonics)

    def cell_about(self, point: Floats, space: Space) -> Cell:
        cell, phases = _KLUDGE.cell_about(point, space), slice(RADIAL_PHASE, AZIMUTHAL_PHASE + 1)
        slopes = late_phases(point, space) - np.eye(ALL)[phases]
        return cell._replace(walls=cell.walls + cell.walls[:, phases] @ slopes)

    def _half_turned(self, source: Emri, centre: Emri) -> Emri:
        """Of the two images that differ by pi in Phi_theta0 and Phi_phi0, that by the centre or its twin."""
        apart = self.view_of(source).polar - self.view_of(centre).polar - math.pi / 4
        return (
            self.turned(source, math.pi * np.eye(ALL)[POLAR_PHASE]) if round(apart / math.pi) % 2 else source
        )

    def nearest_image(self, source: Emri, other: Emri) -> Emri:
        return self._half_turned(super().nearest_image(source, other), other)

    def unwrapped(self, sources: Sequence[Emri], centre: Emri) -> Floats:
        return super().unwrapped([self._half_turned(source, centre) for source in sources], centre)
