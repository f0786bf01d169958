"""The analytic kludge as a Model.

Phi and alpha have period 2 pi, and gamma and the polarisation pi. A quarter turn of the last two together
gives the twin, which differs only in its l = 0 harmonics.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.source.constants import SOLAR_MASS, TWO_PI
from ptemri.source.coordinates import (
    ALL,
    AZIMUTHAL_PHASE,
    COS_VIEWING,
    LONGITUDE,
    POLAR_PHASE,
    POLARISATION,
    RADIAL_PHASE,
    Space,
)
from ptemri.source.kludge.harmonics import (
    FULL,
    SIDEBANDS,
    TRUNCATIONS,
    Truncation,
    sideband_amplitude,
)
from ptemri.source.kludge.orbit import orbit_of
from ptemri.source.kludge.parameters import MAX_ECCENTRICITY, Source
from ptemri.source.kludge.physics import COS_INCLINATION, ECCENTRICITY, NU, KludgePhysics
from ptemri.source.model import Model
from ptemri.source.orbit import Binary, Orbit
from ptemri.source.orientation import View, ecliptic_spin, restated_spin
from ptemri.source.parameters import Emri
from ptemri.source.physics import intrinsic_point
from ptemri.source.symmetry import Cell

_LOUDEST_ORDER, _FEWEST_ORDERS = 2, 16


@dataclass(frozen=True)
class Kludge(Model):
    """Its harmonic (n, l, k) has the phase n Phi + l gamma + k alpha."""

    truncation: Truncation = FULL

    title, source_type, physics = "the analytic kludge", Source, KludgePhysics()
    coordinate_names = ("nu", "f_gamma", "f_alpha", "nu_dot", "e", "cos_inclination")
    coordinates_of_parameters, phases_used = (1, 3, 2, 4, 0, 5), (True, True, True)
    initial_names, polar_angles = ("nu0", "e0"), ("inclination", "spin_theta")
    defaults: ClassVar[dict[str, float]] = {"phase0": 0.0, "gamma0": 0.0, "alpha0": 0.0}
    limits = np.array([[0, 0, 0, 0, -np.inf, -1], [np.inf, np.inf, 1, MAX_ECCENTRICITY, np.inf, 1]])
    label_names: ClassVar[dict[str, int]] = {"n": 0, "l": 1, "k": 2}
    usual_harmonic = (_LOUDEST_ORDER, 2, 0)
    twin = math.pi / 2 * np.isin(np.arange(ALL), (POLARISATION, POLAR_PHASE))
    twin_note = "a quarter turn of the spin and of gamma0, which changes only the faint l = 0 harmonics"

    def variant(self, truncation: str) -> Model:
        return replace(self, truncation=TRUNCATIONS[truncation])

    def orbit_of(self, source: Source, earliest: float = 0.0) -> Orbit:
        return orbit_of(source, earliest)

    def spin_and_inclination(self, values: Mapping[str, float]) -> tuple[float, float]:
        return values["spin"], math.cos(values["inclination"])

    def view_of(self, source: Source) -> View:
        cosine, polarisation, gain = restated_spin(source.spin_theta, source.spin_phi, *source.sky)
        return View(cosine, polarisation, source.phase0, source.gamma0, source.alpha0 + gain)

    def angles_of(
        self, view: View, latitude: float, longitude: float, orbit: Mapping[str, float]
    ) -> dict[str, float]:
        theta, phi, gain = ecliptic_spin(view, latitude, longitude)
        periodic = {
            "longitude": longitude,
            "phase0": view.radial,
            "gamma0": view.polar,
            "alpha0": view.azimuthal + gain,
        }
        return {"latitude": latitude, "spin_theta": theta, "spin_phi": phi} | {
            name: angle % TWO_PI for name, angle in periodic.items()
        }

    def initial_parameters(self, orbit: Orbit) -> dict[str, float]:
        binary, initial = orbit.binary, intrinsic_point(self.physics, orbit, 0.0)
        return {
            "mass": binary.mass / SOLAR_MASS,
            "mu": binary.mu / SOLAR_MASS,
            "spin": binary.spin,
            "nu0": initial[NU],
            "e0": initial[ECCENTRICITY],
            "inclination": math.acos(binary.cos_inclination),
        }

    def harmonics(self, largest_e: float) -> Integers:
        return self.truncation.harmonics(largest_e)

    def strengths(self, harmonics: Integers, binary: Binary, v: Floats, e: Floats) -> Floats:  # type: ignore[override]
        return self.truncation.strengths(harmonics, e)[..., None]

    def cut_off(self, harmonics: Integers) -> Floats:
        return self.truncation.cut_off(harmonics[:, 0])

    def families(self, largest_e: float) -> Integers:
        orders = range(1, max(FULL.highest_n(largest_e), _FEWEST_ORDERS) + 1)
        return np.array([[(n, 2, k) for k in SIDEBANDS] for n in orders])

    def amplitude_table(self, harmonics: Integers) -> Floats:  # type: ignore[override]
        step = 1 / self.physics.rows_per_eccentricity
        return self.truncation.strengths(harmonics, np.arange(0, MAX_ECCENTRICITY + 2 * step, step))

    def cell_about(self, point: Floats, space: Space) -> Cell:
        cosines = point[COS_INCLINATION], point[COS_VIEWING]
        _, k, helicity = max(
            (abs(sideband_amplitude(k, side, *cosines)), k, side) for k in SIDEBANDS for side in (1, -1)
        )
        walls = np.zeros((5, ALL))
        walls[0, LONGITUDE] = walls[1, RADIAL_PHASE] = walls[2, AZIMUTHAL_PHASE] = 1
        walls[3, POLARISATION] = 4
        walls[4, [RADIAL_PHASE, POLAR_PHASE, AZIMUTHAL_PHASE, POLARISATION]] = (
            _LOUDEST_ORDER,
            2,
            k,
            2 * helicity,
        )
        return Cell(point.copy(), walls, self.twin)

    def _middle(self, centre: Emri, name: str) -> float:
        # gamma's cut must miss the twin, which lies half a period above the centre.
        return getattr(centre, name) + (math.pi / 4 if name == "gamma0" else 0)
