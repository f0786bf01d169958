"""What is common to the Models that read their orbits from a grid of inclined inspirals."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from scipy.optimize import brentq

from ptemri.arrays import Floats
from ptemri.errors import InputError
from ptemri.source.constants import SOLAR_MASS
from ptemri.source.inclined.axes import MAX_ECCENTRICITY, MAX_PLUNGE_ECCENTRICITY, Axes
from ptemri.source.inclined.grid import (
    COSINE,
    ECCENTRICITY,
    FIELDS,
    NODES,
    SPEED,
    distance_of_node,
    node_of_distance,
)
from ptemri.source.inclined.inspirals import Inspirals
from ptemri.source.inclined.interpolation import COARSE, EXACT, along_curve, interpolated, time_to_plunge
from ptemri.source.kerr.domain import MAX_SPIN
from ptemri.source.kerr.model import orbit_before_plunge, time_unit
from ptemri.source.kludge.model import Kludge
from ptemri.source.model import Model
from ptemri.source.orbit import Binary, Orbit


class Inclined(Model):
    """Its harmonic (n, l, k) has the phase n Phi_r + l (Phi_theta - Phi_r) + k Phi_node."""

    axes: ClassVar[Axes]
    coordinates_of_parameters, phases_used = (1, 3, 2, 4, 0, 5), (True, True, True)
    initial_names, polar_angles = ("p0", "e0"), ("qK",)
    defaults: ClassVar[dict[str, float]] = {"Phi_phi0": 0.0, "Phi_theta0": 0.0, "Phi_r0": 0.0}
    limits = np.array(
        [[0, 0, 0, 0, -np.inf, -1], [np.inf, np.inf, MAX_SPIN, MAX_PLUNGE_ECCENTRICITY, np.inf, 1]]
    )
    label_names, usual_harmonic = Kludge.label_names, Kludge.usual_harmonic

    @property
    @abstractmethod
    def _inspirals(self) -> Inspirals:
        """The grid."""

    def _cosines_at_plunge(self, x0: float) -> tuple[float, float]:
        """The range in which an orbit may end."""
        return -1.0, 1.0

    def _cosines(self, binary: Binary, v: Floats) -> Floats:
        """cos(inclination) along a circular inspiral. An eccentric one tilts by much the same."""
        curve = interpolated(
            self._inspirals.curves,
            self.axes,
            binary.spin,
            0.0,
            binary.cos_inclination,
            COARSE,
            FIELDS * NODES,
        ).reshape(FIELDS, NODES)[:, ::-1]
        return np.interp(v, curve[SPEED], curve[COSINE])

    def _inspiral(self, a: float, e: float, cosine: float) -> tuple[Floats, float]:
        """A curve, and its size at plunge."""
        curves, sizes = self._inspirals
        return (
            interpolated(curves, self.axes, a, e, cosine, EXACT, FIELDS * NODES),
            interpolated(sizes[..., None, None], self.axes, a, e, cosine, EXACT, 1)[0],
        )

    def _plunge_of(self, source: Any) -> tuple[float, float, float]:
        """e and cos(inclination) at plunge, by Newton's method; and tau at t = 0."""
        size, wanted = source.p0 / (1 - source.e0**2), np.array([source.e0, source.x0])
        low, high = np.array([[0, MAX_PLUNGE_ECCENTRICITY], self._cosines_at_plunge(source.x0)]).T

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
            raise InputError(f"{orbit} is too far from its plunge for {self.title}'s tables")
        if (missed := np.abs(miss).max() > 1e-10) and plunge[0] == MAX_PLUNGE_ECCENTRICITY:
            raise InputError(
                f"{orbit} plunges at an eccentricity above {MAX_PLUNGE_ECCENTRICITY}, beyond the tables"
            )
        if missed:
            raise InputError(f"{orbit} comes too near the pole for {self.title}{self.left_out}")
        return plunge[0], plunge[1], time_to_plunge(curve, node)

    def orbit_of(self, source: Any, earliest: float = 0.0) -> Orbit:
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
            "x0": min(max(cosine, -1.0), 1.0),
        }

    def spin_and_inclination(self, values: Mapping[str, float]) -> tuple[float, float]:
        return values["a"], values["x0"]
