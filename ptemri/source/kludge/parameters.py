"""The 14 parameters of an analytic-kludge EMRI."""

import math
from dataclasses import dataclass

from ptemri.errors import InputError
from ptemri.source.constants import SOLAR_MASS, TWO_PI
from ptemri.source.parameters import AZIMUTH, Emri

MAX_ECCENTRICITY = 0.9
_ANGLES = ("inclination", "latitude", "longitude", "spin_theta", "spin_phi", "phase0", "gamma0", "alpha0")
_RANGES = {
    "spin": (0.0, 1.0),
    "e0": (0.0, MAX_ECCENTRICITY),
    "inclination": (0.0, math.pi),
    "latitude": (-math.pi / 2, math.pi / 2),
    "longitude": AZIMUTH,
    "spin_theta": (0.0, math.pi),
    "spin_phi": AZIMUTH,
}


@dataclass(frozen=True, eq=False, repr=False)
class Source(Emri):
    """An analytic-kludge EMRI. Angles are in radians, and names that end in 0 hold at barycentre time t = 0.

    Args:
        mass, mu: the redshifted masses of the black hole and the compact object (solar masses).
        spin: S/M^2, from 0 to 1.
        nu0, e0: the radial frequency (Hz) and the eccentricity.
        inclination: the angle between the orbital angular momentum and the spin.
        latitude, longitude: the ecliptic sky position.
        spin_theta, spin_phi: the ecliptic polar angle and azimuth of the spin.
        phase0, gamma0, alpha0: the mean anomaly, the angle of periapsis, and the orbital plane's azimuth.
        distance: the luminosity distance (Gpc).
        time_origin: the time (s) on the data file's clock that is t = 0; by default, that of the data.

    Raises:
        InputError: if a parameter is out of range, or the orbit is past its plunge.

    Example:
        >>> source = ptemri.Source(
        ...     mass=5e6, mu=10, spin=0.6, nu0=3e-4, e0=0.3, inclination=1, latitude=0.5, longitude=2,
        ...     spin_theta=1, spin_phi=3, phase0=0, gamma0=0, alpha0=0, distance=1,
        ... )
        >>> source.as_dict()["spin"]
        0.6
    """

    model, distance_name, headline = "kludge", "distance", ("mass", "mu", "spin", "e0")
    periods = dict.fromkeys(("longitude", "spin_phi", "phase0", "alpha0"), TWO_PI) | {"gamma0": math.pi}
    units = dict.fromkeys(_ANGLES, "rad") | dict.fromkeys(("mass", "mu"), "solar masses")
    units |= {"spin": "", "nu0": "Hz", "e0": "", "distance": "Gpc"}

    mass: float
    mu: float
    spin: float
    nu0: float
    e0: float
    inclination: float
    latitude: float
    longitude: float
    spin_theta: float
    spin_phi: float
    phase0: float
    gamma0: float
    alpha0: float
    distance: float

    def _validate(self) -> None:
        self._check(("mass", "mu", "nu0", "distance"), _RANGES)
        limit = plunge_frequency(self.mass, self.e0)
        if self.nu0 >= limit:
            raise InputError(f"nu0 = {self.nu0} Hz is past the plunge, which is at {limit:.6g} Hz")


def plunge_frequency(mass: float, eccentricity: float) -> float:
    """The orbital frequency at which the signal stops."""
    return ((1 - eccentricity**2) / (6 + 2 * eccentricity)) ** 1.5 / (TWO_PI * mass * SOLAR_MASS)
