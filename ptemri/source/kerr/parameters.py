"""The parameters of an equatorial Kerr inspiral, in the conventions of FastEMRIWaveforms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ptemri.errors import InputError
from ptemri.source.constants import TWO_PI
from ptemri.source.kerr.domain import MAX_ECCENTRICITY, MAX_SPIN, NEAREST
from ptemri.source.kerr.geodesic import separatrix
from ptemri.source.parameters import AZIMUTH, RelativisticEmri

_ANGLES = ("qS", "phiS", "qK", "phiK", "Phi_phi0", "Phi_theta0", "Phi_r0")
_RANGES = {
    "a": (-MAX_SPIN, MAX_SPIN),
    "e0": (0.0, MAX_ECCENTRICITY),
    "qS": (0.0, math.pi),
    "phiS": AZIMUTH,
    "qK": (0.0, math.pi),
    "phiK": AZIMUTH,
}


@dataclass(frozen=True, eq=False, repr=False)
class KerrSource(RelativisticEmri):
    """A Kerr EMRI. Angles are in radians, and names that end in 0 hold at barycentre time t = 0.

    Args:
        m1, m2: the redshifted masses of the black hole and the compact object (solar masses).
        a: the spin, from -0.998 to 0.998; it is negative for a retrograde orbit.
        p0, e0: the semi-latus rectum (in m1 + m2), and the eccentricity, up to 0.8.
        x0: 1, or -1 for a retrograde orbit, which is restated as one with x0 = 1 and the opposite spin.
        dist: the luminosity distance (Gpc).
        qS, phiS: the ecliptic polar angle and azimuth of the sky position.
        qK, phiK: those of the spin.
        Phi_phi0, Phi_theta0, Phi_r0: the orbit's phases. The polar one has no effect.
        time_origin: the time (s) on the data file's clock that is t = 0; by default, that of the data.
        fluxes: the `Fluxes` that drive the inspiral, or their name; by default the builtin ones.

    Raises:
        InputError: if a parameter is out of range, or the orbit is inclined or past its plunge.

    Example:
        >>> retrograde = ptemri.KerrSource(1e6, 10, 0.9, 12, 0.4, -1, 1, 1, 2, 0.5, 4, 0, 0, 0)
        >>> retrograde.a, retrograde.x0
        (-0.9, 1.0)
    """

    model, distance_name, headline = "kerr", "dist", ("m1", "m2", "a", "e0")
    periods = dict.fromkeys(("phiS", "phiK", "Phi_phi0", "Phi_r0"), TWO_PI)
    units = dict.fromkeys(_ANGLES, "rad") | dict.fromkeys(("m1", "m2"), "solar masses")
    units |= dict.fromkeys(("a", "p0", "e0", "x0"), "") | {"dist": "Gpc"}

    m1: float
    m2: float
    a: float
    p0: float
    e0: float
    x0: float
    dist: float
    qS: float
    phiS: float
    qK: float
    phiK: float
    Phi_phi0: float
    Phi_theta0: float
    Phi_r0: float

    def _validate(self) -> None:
        self._check(("m1", "m2", "p0", "dist"), _RANGES)
        if abs(abs(self.x0) - 1) > 1e-4:  # the cosine of a rounded pi passes
            raise InputError(f"x0 = {self.x0} must be 1 or -1: the kerr model has no inclined orbits")
        if self.x0 < 0:
            turned = {"phiK": (self.phiK + math.pi) % TWO_PI, "Phi_phi0": (self.Phi_phi0 + math.pi) % TWO_PI}
            for name, value in (turned | {"a": -self.a, "qK": math.pi - self.qK}).items():
                object.__setattr__(self, name, value)
        object.__setattr__(self, "x0", 1.0)
        if self.p0 <= (least := float(separatrix(self.a, self.e0)) + NEAREST):
            raise InputError(f"p0 = {self.p0} is past the plunge, which is at {least:.6g}")

    @staticmethod
    def sky_of(values: Mapping[str, Any]) -> tuple[Any, Any]:
        """The ecliptic latitude and longitude (rad) from parameters by name, which may be arrays."""
        return math.pi / 2 - values["qS"], values["phiS"]
