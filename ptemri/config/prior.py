"""The [prior] section of the configuration."""

import math
from typing import Annotated, Any, NamedTuple, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidatorFunctionWrapHandler,
    field_serializer,
    field_validator,
    model_validator,
)

from ptemri.config.settings import Section
from ptemri.source.constants import TWO_PI
from ptemri.source.model import Model
from ptemri.source.parameters import MAX_MASS_RATIO
from ptemri.source.prior import Prior, Range
from ptemri.source.registry import model_named

_ROUNDED = 5e-3  # rad; the slack for a rounded pi
_JULIAN_YEAR = 31557600.0  # s
_AFTER_THE_DATA = _JULIAN_YEAR  # a source that plunges within it is still loud in the data
_LEAST_LATEST = 3 * _JULIAN_YEAR  # so that short data still find a source that plunges long after them
_AUTO = "auto"


class OpenEnded(NamedTuple):
    """Plunge times (s) that were given as [low, "auto"]. Long data put the latest later."""

    earliest: float
    latest: float


def _as_range(value: Any) -> Any:
    return (value, value) if isinstance(value, int | float | str) and not isinstance(value, bool) else value


def _ascending(bounds: Range) -> Range:
    if bounds[0] > bounds[1]:
        raise ValueError("the first bound must be below the second")
    return bounds


def _in_radians(bounds: Range, least: float, most: float) -> None:
    if bounds[0] < least or bounds[1] > most:
        raise ValueError(f"it is in radians, not degrees, and must lie from {least:.3g} to {most:.3g}")


def _within_a_turn(bounds: Range) -> Range:
    _in_radians(bounds, -TWO_PI, 2 * TWO_PI)
    return bounds if bounds[1] - bounds[0] < TWO_PI - _ROUNDED else (0.0, TWO_PI)


def _up_to_the_poles(bounds: Range) -> Range:
    _in_radians(bounds, -math.pi / 2 - _ROUNDED, math.pi / 2 + _ROUNDED)
    return max(bounds[0], -math.pi / 2), min(bounds[1], math.pi / 2)


_Number = TypeVar("_Number")
_Range = Annotated[tuple[_Number, _Number], BeforeValidator(_as_range), AfterValidator(_ascending)]
_Positive = Annotated[float, Field(gt=0)]
_Cosine = Annotated[float, Field(ge=-1, le=1)]
_Eccentricity = Annotated[float, Field(ge=0, lt=1)]


class PriorSettings(Section):
    """Ranges [low, high], or one number to fix a parameter. The prior is uniform unless a key says not."""

    mass: _Range[_Positive] = Field(description="Redshifted mass of the black hole (m1), in solar masses.")
    mu: _Range[_Positive] = Field(
        Prior.mu, description="Redshifted mass of the compact object (m2), in solar masses."
    )
    log_masses: bool = Field(False, description="The prior is uniform in the logarithms of the two masses.")
    spin: _Range[_Cosine] = Field(
        Prior.spin, description="S/M^2 of the black hole (a). In the kerr model, below 0 is retrograde."
    )
    plunge_eccentricity: _Range[_Eccentricity] = Field(
        Prior.plunge_eccentricity, description="Eccentricity at the plunge."
    )
    plunge_time: _Range[_Positive] = Field(
        Prior.plunge_time,
        description='Time of the plunge, in seconds after data.time_origin. A high of "auto" is a year after '
        "the data end, and never before three years.",
    )
    cos_inclination: _Range[_Cosine] = Field(
        Prior.cos_inclination, description="Cosine of the angle between orbital angular momentum and spin."
    )
    distance: _Range[_Positive] = Field(
        Prior.distance, description="Luminosity distance, in Gpc. The prior is uniform in its logarithm."
    )
    latitude: Annotated[_Range[float], AfterValidator(_up_to_the_poles)] = Field(
        Prior.latitude, description="Ecliptic latitude, in radians. The prior is uniform in its sine."
    )
    longitude: Annotated[_Range[float], AfterValidator(_within_a_turn)] = Field(
        Prior.longitude, description="Ecliptic longitude, in radians. A range may start below 0."
    )

    @field_validator("plunge_time", mode="wrap")
    @classmethod
    def _read_auto(cls, value: Any, checked: ValidatorFunctionWrapHandler) -> Range:
        if isinstance(value, list | tuple) and len(value) == 2 and str(value[1]).strip().lower() == _AUTO:
            earliest, _ = checked((value[0], value[0]))
            return OpenEnded(earliest, max(earliest + _AFTER_THE_DATA, _LEAST_LATEST))
        return checked(value)

    @field_serializer("plunge_time")
    def _write_auto(self, bounds: Range) -> tuple[float, float | str]:
        return (bounds.earliest, _AUTO) if isinstance(bounds, OpenEnded) else bounds

    @model_validator(mode="after")
    def _extreme_ratio(self) -> "PriorSettings":
        if self.mu[1] > MAX_MASS_RATIO * self.mass[0]:
            raise ValueError(
                f"mu = {list(self.mu)} must lie below mass = {list(self.mass)}, in a ratio of at most "
                f"{MAX_MASS_RATIO:g}; both are in solar masses"
            )
        if min(map(abs, self.latitude)) >= math.pi / 2 and self.latitude[0] * self.latitude[1] > 0:
            raise ValueError("latitude cannot be fixed at a pole; give a small range")
        return self

    def for_data_until(self, end: float) -> "PriorSettings":
        """The same with a number for a latest plunge of "auto", in data that end at a time (s)."""
        if not isinstance(self.plunge_time, OpenEnded):
            return self
        earliest, latest = self.plunge_time
        return self.model_copy(update={"plunge_time": (earliest, max(latest, float(end) + _AFTER_THE_DATA))})

    def ranges(self, model: Model | None = None) -> Prior:
        """The prior that the sampler draws from, by default for the analytic kludge."""
        return Prior(**dict(self), model=model or model_named())
