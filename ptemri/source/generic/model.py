"""Inclined Teukolsky inspirals as a Model."""

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.source.constants import TWO_PI
from ptemri.source.generic.domain import AXES, inner_radius
from ptemri.source.generic.inspirals import generic_inspirals
from ptemri.source.generic.parameters import GenericSource
from ptemri.source.generic.physics import GenericPhysics, physics_of
from ptemri.source.generic.strengths import SEARCHED, labels_up_to, searched_strengths, strengths_at
from ptemri.source.generic.tuning import TUNING
from ptemri.source.inclined.inspirals import Inspirals
from ptemri.source.inclined.model import Inclined
from ptemri.source.kerr.model import along_orbit
from ptemri.source.orbit import Binary, Orbit
from ptemri.source.orientation import View, ecliptic_spin, restated_spin

_PROBES = 6  # points of an orbit at which its faint modes are told
_FAINT = 2e-4  # an amplitude, relative to the loudest


def _node_offset(polar: float, x0: float) -> float:
    """Phi_phi less the node's phase."""
    return math.pi - polar if x0 < 0 else polar


class Generic(Inclined):
    """Exact geodesic frequencies, with Teukolsky fluxes and amplitudes, at any inclination."""

    title, source_type, tuning, axes = "the generic model", GenericSource, TUNING, AXES
    coordinate_names = ("f_r", "f_gamma", "f_alpha", "f_phi_dot", "plunge_eccentricity", "cos_inclination")

    @property
    def _inspirals(self) -> Inspirals:
        return generic_inspirals()

    @functools.cached_property
    def physics(self) -> GenericPhysics:
        return physics_of(self._inspirals.curves)

    def view_of(self, source: Any) -> View:
        cosine, polarisation, _ = restated_spin(source.qK, source.phiK, *source.sky)
        node = source.Phi_phi0 - _node_offset(source.Phi_theta0, source.x0)
        return View(cosine, polarisation, source.Phi_r0, source.Phi_theta0 - source.Phi_r0, node)

    def angles_of(
        self, view: View, latitude: float, longitude: float, orbit: Mapping[str, float]
    ) -> dict[str, float]:
        (theta, phi, _), polar = ecliptic_spin(view, latitude, longitude), view.radial + view.polar
        periodic = {"phiS": longitude, "phiK": phi, "Phi_r0": view.radial, "Phi_theta0": polar}
        periodic["Phi_phi0"] = view.azimuthal + _node_offset(polar, orbit["x0"])
        return {"qS": math.pi / 2 - latitude, "qK": theta} | {
            name: angle % TWO_PI for name, angle in periodic.items()
        }

    def harmonics(self, largest_e: float) -> Integers:
        return labels_up_to(largest_e)

    def harmonics_along(self, orbit: Orbit, largest_e: float) -> Integers:
        harmonics, nodes = self.harmonics(largest_e), orbit.nodes
        nodes = nodes[max(int((nodes["e"] <= largest_e).argmax()) - 1, 0) :]
        probes = nodes[np.linspace(0, len(nodes) - 1, _PROBES).astype(int)]
        sizes = np.abs(self._strengths(harmonics, orbit.binary, probes["v"], probes["e"])).max(axis=2)
        return harmonics[(sizes > _FAINT * sizes.max(axis=1, keepdims=True)).any(axis=0)]

    def _strengths(self, harmonics: Integers, binary: Binary, v: Floats, e: Floats) -> Complexes:
        x = np.clip(self._cosines(binary, v), -1, 1)
        return strengths_at(harmonics, binary.spin, binary.cos_inclination, v, e, x)

    def strengths(self, harmonics: Integers, binary: Binary, v: Floats, e: Floats) -> Complexes:
        distance = v**-2 - inner_radius(binary.spin, binary.cos_inclination)
        return along_orbit(functools.partial(self._strengths, harmonics, binary), v, e, distance)

    def families(self, largest_e: float) -> Integers:
        return SEARCHED[:, None]

    def amplitude_table(self, harmonics: Integers) -> Complexes:
        return searched_strengths(harmonics)
