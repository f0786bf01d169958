"""Inclined Kerr inspirals as a Model.

The harmonics are the analytic kludge's, on the phases of an adiabatic inspiral, so the kludge's
amplitudes, symmetries and twin all carry over.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.compiled.disk_cache import fingerprint
from ptemri.source.aak.domain import INSPIRAL_AXES, MAX_SPINS, POLES_AT_PLUNGE
from ptemri.source.aak.parameters import AakSource, check_range
from ptemri.source.aak.physics import AakPhysics
from ptemri.source.aak.rates import at_spin, builtin_fluxes, tabulated
from ptemri.source.aak.tuning import TUNING
from ptemri.source.constants import TWO_PI
from ptemri.source.coordinates import ALL, AZIMUTHAL_PHASE, POLAR_PHASE, RADIAL_PHASE, Space
from ptemri.source.fluxes.choice import BUILTIN, Fluxes
from ptemri.source.fluxes.table import FluxTable
from ptemri.source.inclined.inspirals import Inspirals, inspirals
from ptemri.source.inclined.model import Inclined
from ptemri.source.inclined.orbits import no_curve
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


@functools.lru_cache(maxsize=2)
def _inspirals(table: FluxTable) -> Inspirals:
    key = (fingerprint(Path(__file__).with_name("rates.py")) + table.sha256).encode()
    return inspirals(functools.partial(at_spin, table), INSPIRAL_AXES, key)


class Aak(Inclined):
    """Its harmonic (n, l, k) has the phase n Phi_r + l (Phi_theta - Phi_r) + k (Phi_phi - Phi_theta)."""

    title, source_type, tuning, takes_fluxes = "the aak model", AakSource, TUNING, True
    coordinate_names = ("f_r", "f_gamma", "f_alpha", "f_theta_dot", "plunge_eccentricity", "cos_inclination")
    axes = INSPIRAL_AXES
    twin = Kludge.twin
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
        return _inspirals(table)

    @functools.cached_property
    def physics(self) -> AakPhysics:
        return AakPhysics(self._inspirals.curves, no_curve())

    def with_fluxes(self, fluxes: Fluxes, cover: Floats | Emri | None = None) -> Model:
        # One table serves every orbit. The builtin one is kept like any other, since it differs with the
        # version of FastEMRIWaveforms.
        if fluxes.table is None:
            fluxes = builtin_fluxes() if fluxes.builtin else tabulated(fluxes)
        return self if fluxes.table is self.fluxes.table else Aak(fluxes)

    def _cosines_at_plunge(self, x0: float) -> tuple[float, float]:
        return (-1.0, -POLES_AT_PLUNGE[1]) if x0 < 0 else (POLES_AT_PLUNGE[0], 1.0)

    def initial_parameters(self, orbit: Orbit) -> dict[str, float]:
        initial = super().initial_parameters(orbit)
        return initial | {"x0": min(max(initial["x0"], -_EQUATOR), _EQUATOR)}

    def spin_and_inclination(self, values: Mapping[str, float]) -> tuple[float, float]:
        check_range(values["a"], values["x0"])
        return values["a"], values["x0"]

    def view_of(self, source: Any) -> View:
        cosine, polarisation, gain = restated_spin(source.qK, source.phiK, *source.sky)
        gamma, alpha = source.Phi_theta0 - source.Phi_r0, source.Phi_phi0 - source.Phi_theta0
        return View(cosine, polarisation, source.Phi_r0, gamma, alpha + gain)

    def angles_of(
        self, view: View, latitude: float, longitude: float, orbit: Mapping[str, float]
    ) -> dict[str, float]:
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
        cosine = self._cosines(binary, v / np.sqrt(1 - e * e))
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
