"""What the sources of every model have in common."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, InitVar, dataclass, field, fields, replace
from typing import Any, ClassVar, Self, cast

from ptemri.errors import InputError
from ptemri.source.fluxes.choice import BUILTIN, Fluxes, as_fluxes
from ptemri.source.registry import model_of
from ptemri.units import in_unit

MAX_MASS_RATIO = 0.1  # every model is of first order in the ratio, and has lost its meaning by here
# Samplers cross the ends of a turn, so a second is allowed. Beyond that, an azimuth is surely in degrees.
AZIMUTH = (-4 * math.pi, 4 * math.pi)
_ROUNDING = 5e-3  # rad; an angle this little beyond its range is a rounded pi, such as 3.1416 or 3.142


class _Carried:
    """What a source carries beside its parameters. A type checker sees no InitVar as an attribute."""

    time_origin: float | None = None
    fluxes = BUILTIN  # only a RelativisticEmri may have others


@dataclass(frozen=True, eq=False, repr=False)
class Emri(_Carried):
    """A model's parameters, as the fields of a subclass, which is a dataclass with eq=False and repr=False.

    Those that vary hold at t = 0, which is `time_origin` (s) on the data file's clock. A source whose
    `time_origin` is None takes that of the data that it meets. The origin is no field, so that
    `dataclasses.astuple` gives the parameters alone; `replace` keeps it.
    """

    model: ClassVar[str]
    units: ClassVar[Mapping[str, str]]
    periods: ClassVar[Mapping[str, float]]  # of the waveform, in the angles that have one
    headline: ClassVar[
        tuple[str, str, str, str]
    ]  # the names of the two masses, the spin and the eccentricity
    distance_name: ClassVar[str]

    time_origin: InitVar[float | None] = field(default=None, kw_only=True)

    def __post_init__(self, time_origin: float | None) -> None:
        origin = None if time_origin is None else finite(time_origin, "s", "time_origin")
        object.__setattr__(self, "time_origin", origin)
        self._validate()

    def _validate(self) -> None:
        """Refuse parameters that are out of range, and put the others in their standard form."""

    def __eq__(self, other: object) -> bool:
        if not (isinstance(other, Emri) and type(other) is type(self)):
            return NotImplemented
        same_origin = (self.time_origin or 0.0) == (other.time_origin or 0.0)
        return same_origin and (self.as_dict(), self.fluxes) == (other.as_dict(), other.fluxes)

    def __hash__(self) -> int:
        return hash(tuple(self.as_dict().values()))

    def __repr__(self) -> str:
        shown = self.as_dict() | ({} if self.fluxes.builtin else {"fluxes": self.fluxes})
        shown |= {"time_origin": self.time_origin} if self.time_origin else {}
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in shown.items())})"

    @classmethod
    def names(cls) -> tuple[str, ...]:
        """The parameters' names, in the order of the constructor's arguments."""
        return tuple(each.name for each in fields(cls))

    @classmethod
    def unit_of(cls, name: str) -> str:
        """A parameter's unit, as astropy spells it."""
        return cls.units[name].replace("solar masses", "solMass")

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

    def counted_from(self, time_origin: float) -> Self:
        """The same signal, with the parameters that hold at another time (s) on the data file's clock.

        A source that has no `time_origin` keeps its parameters, and is given this one.
        """
        time_origin = finite(time_origin, "s", "time_origin")
        if self.time_origin is None:
            return replace(self, time_origin=time_origin)
        if self.time_origin == time_origin:
            return self
        try:
            moved = model_of(self).advanced(self, time_origin - self.time_origin)
        except InputError as error:
            raise InputError(
                f"a source whose parameters hold at {self.time_origin:.12g} s cannot be carried to the time "
                f"origin {time_origin:.12g} s: {error}"
            ) from error
        return replace(cast(Self, moved), time_origin=time_origin)

    def with_fluxes(self, fluxes: Fluxes | str | type) -> Self:
        """The source with the same parameters, whose orbit follows some `Fluxes`, or those of a name."""
        if not as_fluxes(fluxes).builtin:
            raise InputError(f"a {self.model} source has only its builtin fluxes, and cannot take {fluxes}")
        return self

    def _check(self, positive: tuple[str, ...], ranges: Mapping[str, tuple[float, float]]) -> None:
        """Make every parameter a float, and refuse any that is out of range."""
        for name, given in self.as_dict().items():
            value = finite(given, self.unit_of(name), name)
            if name in positive and value <= 0:
                raise InputError(f"{name} = {value} must be above 0")
            low, high = ranges.get(name, (-math.inf, math.inf))
            radians = "; it is in radians" * (self.units[name] == "rad")
            slack = _ROUNDING if self.units[name] == "rad" else 1e-9
            if not low - slack <= value <= high + slack:
                raise InputError(f"{name} = {value} must lie between {low:.6g} and {high:.6g}{radians}")
            object.__setattr__(self, name, float(min(max(value, low), high)))
        heavier, lighter = self.headline[:2]
        check_mass_ratio({name: getattr(self, name) for name in (heavier, lighter)})


def finite(value: Any, unit: str, name: str) -> float:
    """One finite number, in one of astropy's units."""
    number = value if isinstance(value, float) else in_unit(value, unit, name)
    if not (isinstance(number, float) and math.isfinite(number)):
        raise InputError(f"{name} = {value!s:.60} is not a finite number")
    return number


def check_mass_ratio(masses: Mapping[str, float]) -> None:
    """Refuse two masses, by name with the black hole's first, that make no extreme ratio."""
    (heavier, mass), (lighter, mu) = masses.items()
    if mu > MAX_MASS_RATIO * mass:
        raise InputError(
            f"{lighter} = {mu:g} is too near {heavier} = {mass:g}: the models hold only for mass ratios "
            f"far below 1, and refuse any above {MAX_MASS_RATIO}"
        )


@dataclass(frozen=True, eq=False, repr=False)
class RelativisticEmri(Emri):
    """A source that carries its fluxes. Like its time origin, they are no field."""

    _: KW_ONLY
    fluxes: InitVar[Fluxes] = BUILTIN

    def __post_init__(self, time_origin: float | None, fluxes: Fluxes) -> None:  # type: ignore[override]
        object.__setattr__(self, "fluxes", as_fluxes(fluxes))
        super().__post_init__(time_origin)

    def with_fluxes(self, fluxes: Fluxes | str | type) -> Self:
        chosen = as_fluxes(fluxes)
        return self if chosen is self.fluxes else replace(self, fluxes=chosen)
