"""The parameters of an inclined Kerr inspiral, as FastEMRIWaveforms' Pn5AAKWaveform takes them."""

import math
from dataclasses import dataclass

from ptemri.errors import InputError
from ptemri.source.aak.domain import MAX_SPINS, POLE
from ptemri.source.constants import TWO_PI
from ptemri.source.inclined.axes import MAX_ECCENTRICITY
from ptemri.source.kerr.parameters import KerrSource
from ptemri.source.parameters import AZIMUTH, RelativisticEmri

_RANGES = {
    "a": (-1.0, 1.0),
    "e0": (0.0, MAX_ECCENTRICITY),
    "qS": (0.0, math.pi),
    "phiS": AZIMUTH,
    "qK": (0.0, math.pi),
    "phiK": AZIMUTH,
}


@dataclass(frozen=True, eq=False, repr=False)
class AakSource(RelativisticEmri):
    """An inclined Kerr EMRI. Angles are in radians, and names that end in 0 hold at barycentre time t = 0.

    Args:
        m1, m2: the redshifted masses of the black hole and the compact object (solar masses).
        a: the spin, up to 0.95, or 0.998 for a retrograde orbit. A negative one turns its sign and x0's.
        p0, e0: the semi-latus rectum (in m1 + m2), and the eccentricity, up to 0.8.
        x0: Y = cos(iota) = Lz / sqrt(Lz^2 + Q), which is Pn5AAKWaveform's Y0. It is not 1, -1 or near 0.
        dist: the luminosity distance (Gpc).
        qS, phiS: the ecliptic polar angle and azimuth of the sky position.
        qK, phiK: those of the spin.
        Phi_phi0, Phi_theta0, Phi_r0: the orbit's azimuthal, polar and radial phases.
        time_origin: the time (s) on the data file's clock that is t = 0; by default, that of the data.
        fluxes: the `Fluxes` that drive the inspiral, or their name; by default the builtin ones, PN5's.

    Raises:
        InputError: if a parameter is out of range.

    Example:
        >>> source = ptemri.AakSource(1e6, 10, -0.9, 12, 0.4, 0.5, 1, 1, 2, 0.5, 4, 0, 0, 0)
        >>> source.a, source.x0
        (0.9, -0.5)
    """

    model, distance_name, headline, units = "aak", "dist", KerrSource.headline, KerrSource.units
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
        if self.a < 0:
            object.__setattr__(self, "a", -self.a)
            object.__setattr__(self, "x0", -self.x0)
        check_range(self.a, self.x0)


def check_range(a: float, x0: float) -> None:
    """Refuse a spin and an inclination at which the rates fail."""
    if abs(x0) > 1:
        raise InputError(f"x0 = {x0} must lie between -1 and 1")
    if abs(x0) == 1:
        raise InputError(
            f"x0 = {x0:g} is an equatorial orbit, for which Pn5AAKWaveform has other rates than in "
            f'the limit: give x0 = {0.99999 * x0:g}, or use model = "kerr"'
        )
    if abs(x0) < POLE:
        raise InputError(f"x0 = {x0:g} is within {POLE} of the pole, where the aak model's rates fail")
    if a > (highest := MAX_SPINS[int(x0 < 0)]):
        kind = "retrograde" if x0 < 0 else "prograde"
        raise InputError(f"a = {a:g}: the aak model covers {kind} orbits up to a = {highest}")
