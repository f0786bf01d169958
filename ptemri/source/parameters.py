"""What the sources of every model have in common."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, InitVar, dataclass, fields, replace
from typing import Any, ClassVar, Self

from ptemri.errors import InputError
from ptemri.source.fluxes.choice import BUILTIN, Fluxes, as_fluxes

_ROUNDING = 5e-3  # rad; an angle this little beyond its range is a rounded pi, such as 3.1416 or 3.142


@dataclass(frozen=True)
class Emri:
    """A model's parameters, as the fields of a subclass. Those that vary hold at barycentre time 0."""

    model: ClassVar[str]
    units: ClassVar[Mapping[str, str]]
    periods: ClassVar[Mapping[str, float]]  # of the waveform, in the angles that have one
    headline: ClassVar[
        tuple[str, str, str, str]
    ]  # the names of the two masses, the spin and the eccentricity
    distance_name: ClassVar[str]
    fluxes = BUILTIN  # only a RelativisticEmri may have others

    @classmethod
    def names(cls) -> tuple[str, ...]:
        """The parameters' names, in the order of the constructor's arguments."""
        return tuple(field.name for field in fields(cls))

    def as_dict(self) -> dict[str, float]:
        """The parameters by name."""
        return {name: getattr(self, name) for name in self.names()}

    @property
    def sky(self) -> tuple[float, float]:
        """The ecliptic latitude and longitude (rad)."""
        return self.sky_of(self.as_dict())

    @staticmethod
    def sky_of(values: Mapping[str, Any]) -> tuple[Any, Any]:
        """The same from parameters by name, which may be arrays."""
        return values["latitude"], values["longitude"]

    @property
    def gigaparsecs(self) -> float:
        """The luminosity distance."""
        return getattr(self, self.distance_name)

    def farther(self, factor: float) -> Self:
        """The same source at so many times the distance."""
        return replace(self, **{self.distance_name: factor * self.gigaparsecs})

    def with_fluxes(self, fluxes: Fluxes | str | type) -> Self:
        """The source with the same parameters, whose orbit follows some `Fluxes`, or those of a name."""
        if not as_fluxes(fluxes).builtin:
            raise InputError(f"a {self.model} source has only its builtin fluxes, and cannot take {fluxes}")
        return self

    def _check(self, positive: tuple[str, ...], ranges: Mapping[str, tuple[float, float]]) -> None:
        """Make every parameter a float, and refuse any that is out of range."""
        for name, value in self.as_dict().items():
            if not math.isfinite(value):
                raise InputError(f"{name} = {value} is not a finite number")
            if name in positive and value <= 0:
                raise InputError(f"{name} = {value} must be above 0")
            low, high = ranges.get(name, (-math.inf, math.inf))
            slack = _ROUNDING if self.units[name] == "rad" else 1e-9
            if not low - slack <= value <= high + slack:
                raise InputError(f"{name} = {value} must lie between {low:.6g} and {high:.6g}")
            object.__setattr__(self, name, float(min(max(value, low), high)))
        heavier, lighter = self.headline[:2]
        if getattr(self, lighter) >= getattr(self, heavier):
            raise InputError(
                f"{lighter} = {getattr(self, lighter)} must be below {heavier} = {getattr(self, heavier)}"
            )


@dataclass(frozen=True, eq=False, repr=False)
class RelativisticEmri(Emri):
    """A source that carries its fluxes. A subclass is a dataclass with eq=False and repr=False.

    They are no field, so that `dataclasses.astuple` gives the parameters alone; `replace` keeps them.
    """

    _: KW_ONLY
    fluxes: InitVar[Fluxes] = BUILTIN

    def __post_init__(self, fluxes: Fluxes) -> None:
        object.__setattr__(self, "fluxes", as_fluxes(fluxes))

    def with_fluxes(self, fluxes: Fluxes | str | type) -> Self:
        chosen = as_fluxes(fluxes)
        return self if chosen is self.fluxes else replace(self, fluxes=chosen)

    def __eq__(self, other: object) -> bool:
        if not (isinstance(other, Emri) and type(other) is type(self)):
            return NotImplemented
        return (self.as_dict(), self.fluxes) == (other.as_dict(), other.fluxes)

    def __hash__(self) -> int:
        return hash(tuple(self.as_dict().values()))

    def __repr__(self) -> str:
        shown = self.as_dict() | ({} if self.fluxes.builtin else {"fluxes": self.fluxes})
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in shown.items())})"
