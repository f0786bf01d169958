"""The parameters of an inclined Teukolsky inspiral, in the conventions of FastEMRIWaveforms."""

import math
from dataclasses import dataclass

from ptemri.errors import InputError
from ptemri.source.constants import TWO_PI
from ptemri.source.generic.geodesic import separatrix
from ptemri.source.kerr.domain import MAX_ECCENTRICITY, MAX_SPIN
from ptemri.source.kerr.parameters import KerrSource
from ptemri.source.parameters import AZIMUTH, RelativisticEmri

NEAREST = 0.05  # p less the separatrix's, where the signal stops
_RANGES = {
    "a": (0.0, MAX_SPIN),
    "e0": (0.0, MAX_ECCENTRICITY),
    "x0": (-1.0, 1.0),
    "qS": (0.0, math.pi),
    "phiS": AZIMUTH,
    "qK": (0.0, math.pi),
    "phiK": AZIMUTH,
}


@dataclass(frozen=True, eq=False, repr=False)
class GenericSource(RelativisticEmri):
    """An eccentric, inclined Kerr EMRI. Angles are in radians; names that end in 0 hold at barycentre t = 0.

    Args:
        m1, m2: the redshifted masses of the black hole and the compact object (solar masses).
        a: the spin, from 0 to 0.998.
        p0, e0: the semi-latus rectum (in m1 + m2), and the eccentricity, up to 0.8.
        x0: cos I, where I = pi/2 - sign(Lz) theta_min. It is negative for a retrograde orbit.
        dist: the luminosity distance (Gpc).
        qS, phiS: the ecliptic polar angle and azimuth of the sky position.
        qK, phiK: those of the spin.
        Phi_phi0, Phi_theta0, Phi_r0: the orbit's azimuthal, polar and radial phases. When all are zero, the
            body is at periapsis and at theta_min.
        time_origin: the time (s) on the data file's clock that is t = 0; by default, that of the data.
        fluxes: only the builtin ones.

    Raises:
        InputError: if a parameter is out of range, or the orbit is past its plunge.

    Example:
        >>> source = ptemri.GenericSource(1e6, 10, 0.98, 9, 0.3, 0.5, 1, 1, 2, 0.5, 4, 0, 0, 0)
        >>> source.a, source.x0
        (0.98, 0.5)
    """

    model, distance_name, headline, units = "generic", "dist", KerrSource.headline, KerrSource.units
    periods = dict.fromkeys((*KerrSource.periods, "Phi_theta0"), TWO_PI)
    sky_of = staticmethod(KerrSource.sky_of)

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
        if self.p0 <= (least := float(separatrix(self.a, self.e0, self.x0)) + NEAREST):
            raise InputError(f"p0 = {self.p0} is past the plunge, which is at {least:.6g}")
