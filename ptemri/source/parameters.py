"""The 14 parameters of an EMRI."""

import math
from dataclasses import dataclass, fields

from ptemri.errors import InputError
from ptemri.source.constants import SOLAR_MASS, TWO_PI


@dataclass(frozen=True)
class Source:
    """An analytic-kludge EMRI. Names that end in 0 hold at barycentre time t = 0; see UNITS."""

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

    def __post_init__(self) -> None:
        for name, value in self.as_dict().items():
            if not math.isfinite(value):
                raise InputError(f"{name} = {value} is not a finite number")
            object.__setattr__(self, name, float(value))
        for name in ("mass", "mu", "nu0", "distance"):
            if getattr(self, name) <= 0:
                raise InputError(f"{name} = {getattr(self, name)} must be above 0")
        for name, (low, high) in _RANGES.items():
            if not low <= getattr(self, name) <= high:
                raise InputError(f"{name} = {getattr(self, name)} must lie between {low:.4g} and {high:.4g}")
        if self.mu >= self.mass:
            raise InputError(f"mu = {self.mu} must be below mass = {self.mass}")
        limit = plunge_frequency(self.mass, self.e0)
        if self.nu0 >= limit:
            raise InputError(f"nu0 = {self.nu0} Hz is past the plunge, which is at {limit:.6g} Hz")

    def as_dict(self) -> dict[str, float]:
        """The parameters by name."""
        return {name: getattr(self, name) for name in NAMES}


def plunge_frequency(mass: float, eccentricity: float) -> float:
    """The orbital frequency at which the signal stops."""
    return ((1 - eccentricity**2) / (6 + 2 * eccentricity)) ** 1.5 / (TWO_PI * mass * SOLAR_MASS)


MAX_ECCENTRICITY = 0.9
_RANGES = {
    "spin": (0.0, 1.0),
    "e0": (0.0, MAX_ECCENTRICITY),
    "inclination": (0.0, math.pi),
    "latitude": (-math.pi / 2, math.pi / 2),
    "spin_theta": (0.0, math.pi),
}
NAMES = tuple(field.name for field in fields(Source))
UNITS = dict.fromkeys(NAMES, "rad") | {
    "mass": "solar masses",
    "mu": "solar masses",
    "spin": "",
    "nu0": "Hz",
    "e0": "",
    "distance": "Gpc",
}
