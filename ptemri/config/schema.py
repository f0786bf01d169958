"""The whole configuration of a search."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PrivateAttr,
    ValidationError,
    field_validator,
    model_validator,
)

from ptemri.config.presets import Table, overridden, read_layers
from ptemri.config.settings import SamplerConfig, Section
from ptemri.config.text import explain, flattened
from ptemri.errors import InputError
from ptemri.source.constants import TWO_PI
from ptemri.source.fluxes.choice import Fluxes, checked_name
from ptemri.source.model import Model
from ptemri.source.prior import PLUNGE_KEYS, Prior
from ptemri.source.registry import DEFAULT, MODELS, model_named
from ptemri.store.readers.settings import DataSettings


def _as_range(value: Any) -> Any:
    return (value, value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def _as_numbers(value: Any) -> Any:
    values = value if isinstance(value, list | tuple) else [value]
    if any(isinstance(each, bool | dict) for each in values):
        raise ValueError("it must be a list of numbers, in the order that the class reads them")
    return values


def _ascending(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] > bounds[1]:
        raise ValueError("the first bound must be below the second")
    return bounds


def _within_a_turn(bounds: tuple[float, float]) -> tuple[float, float]:
    return bounds if bounds[1] - bounds[0] < TWO_PI - _ROUNDED else (0.0, TWO_PI)


def _up_to_the_poles(bounds: tuple[float, float]) -> tuple[float, float]:
    return max(bounds[0], -math.pi / 2), min(bounds[1], math.pi / 2)


_ROUNDED = 5e-3  # rad; the slack for a rounded pi
_Number = TypeVar("_Number")
_Range = Annotated[tuple[_Number, _Number], BeforeValidator(_as_range), AfterValidator(_ascending)]
_Positive = Annotated[float, Field(gt=0)]
_Cosine = Annotated[float, Field(ge=-1, le=1)]
_Eccentricity = Annotated[float, Field(ge=0, lt=1)]
_Latitude = Annotated[float, Field(ge=-math.pi / 2 - _ROUNDED, le=math.pi / 2 + _ROUNDED)]
_Longitude = Annotated[float, Field(ge=-TWO_PI, le=2 * TWO_PI)]


class WaveformSettings(Section):
    """The waveform model."""

    model: str = Field(
        DEFAULT,
        description="kludge (Barack & Cutler's); kerr (equatorial, with Teukolsky fluxes); or aak (inclined, "
        "as FastEMRIWaveforms' Pn5AAKWaveform).",
    )
    fluxes: Annotated[str, BeforeValidator(checked_name)] = Field(
        "builtin",
        description="A relativistic model's rates: builtin; few (FastEMRIWaveforms' KerrEccEqFlux); or "
        "module:Class, a subclass of its ODEBase.",
    )
    flux_arguments: Annotated[tuple[float, ...], BeforeValidator(_as_numbers)] = Field(
        (), description="The numbers that this class reads from additional_args."
    )

    @field_validator("model")
    @classmethod
    def _known(cls, name: str) -> str:
        if name not in MODELS:
            raise ValueError(f"it must be one of {', '.join(MODELS)}")
        return name

    @property
    def chosen_fluxes(self) -> Fluxes:
        """The fluxes with their arguments."""
        return Fluxes(self.fluxes, self.flux_arguments)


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
        Prior.plunge_time, description="Time of the plunge, in seconds after data.time_origin."
    )
    cos_inclination: _Range[_Cosine] = Field(
        Prior.cos_inclination, description="Cosine of the angle between orbital angular momentum and spin."
    )
    distance: _Range[_Positive] = Field(
        Prior.distance, description="Luminosity distance, in Gpc. The prior is uniform in its logarithm."
    )
    latitude: Annotated[_Range[_Latitude], AfterValidator(_up_to_the_poles)] = Field(
        Prior.latitude, description="Ecliptic latitude, in radians. The prior is uniform in its sine."
    )
    longitude: Annotated[_Range[_Longitude], AfterValidator(_within_a_turn)] = Field(
        Prior.longitude, description="Ecliptic longitude, in radians. A range may start below 0."
    )

    @model_validator(mode="after")
    def _extreme_ratio(self) -> "PriorSettings":
        if self.mu[1] >= self.mass[0]:
            raise ValueError(f"mu = {list(self.mu)} must lie below mass = {list(self.mass)}")
        if min(map(abs, self.latitude)) >= math.pi / 2 and self.latitude[0] * self.latitude[1] > 0:
            raise ValueError("latitude cannot be fixed at a pole; give a small range")
        return self

    def ranges(self, model: Model | None = None) -> Prior:
        """The prior that the sampler draws from, by default for the analytic kludge."""
        return Prior(**dict(self), model=model or model_named())


class CheckpointSettings(Section):
    """Saving the search, so that it can be resumed."""

    interval: float = Field(60.0, ge=0, description="Seconds between checkpoints; 0 saves every round.")


class Config(SamplerConfig):
    """Every setting of a search."""

    seed: int = Field(
        0, ge=0, lt=2**63, description="The same seed and number of ranks give the same result."
    )
    waveform: WaveformSettings = WaveformSettings()
    prior: PriorSettings
    data: DataSettings = DataSettings()
    checkpoint: CheckpointSettings = CheckpointSettings()
    _tabulated: Fluxes | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _suits_the_model(self) -> "Config":
        model = model_named(self.waveform.model)
        for key, (low, high) in zip(PLUNGE_KEYS, model.limits.T.tolist(), strict=True):
            bounds = getattr(self.prior, key)
            # A parameter that the model fixes need only be allowed.
            if not (bounds[0] <= low <= bounds[1] if low == high else low <= bounds[0] and bounds[1] <= high):
                raise ValueError(f"prior.{key} = {list(bounds)}: {model.title} covers {low:g} to {high:g}")
        if model.name != DEFAULT and self.search.recipe == "paper":
            raise ValueError(
                f'search.recipe = "paper" is tied to the analytic kludge, and cannot use {model.title}'
            )
        if not (self.waveform.chosen_fluxes.builtin or model.takes_fluxes):
            raise ValueError(
                f'waveform.fluxes = "{self.waveform.fluxes}": {model.title} has only its builtin fluxes; '
                'set waveform.model = "kerr" or "aak"'
            )
        model.variant(self.likelihood.model)
        return self

    def ranges(self) -> Prior:
        """The prior that the sampler draws from, with the waveform model. That may tabulate its fluxes."""
        return self.prior.ranges(self._model().variant(self.likelihood.model))

    def tabulated(self, start: float = 0.0) -> "Config":
        """The same with the table of its fluxes, which other ranks can then use without the class.

        The table serves the prior, in data that start at a time (s).
        """
        return self.with_table(self.with_table(None)._model(start).fluxes)

    def with_table(self, fluxes: Fluxes | None) -> "Config":
        """The same with its fluxes as they were tabulated before, as for a stored run."""
        config = self.model_copy()
        config._tabulated = fluxes if fluxes and fluxes.table else None
        return config

    def _model(self, start: float = 0.0) -> Model:
        model, fluxes = model_named(self.waveform.model), self.waveform.chosen_fluxes
        box = self.prior.ranges(model).box
        box[:, PLUNGE_KEYS.index("plunge_time")] -= min(start, 0.0)
        return model.with_fluxes(self._tabulated if self._tabulated == fluxes else fluxes, box)


def load_config(name_or_path: str | Path | Sequence[str | Path], overrides: Iterable[str] = ()) -> Config:
    """Read the settings of a search.

    Args:
        name_or_path: A preset's name or a TOML file; or several, of which the later wins.
        overrides: Changes to those, each as "section.key=value".

    Returns:
        Every setting, checked. `ptemri config NAME` prints them with their descriptions and units.

    Raises:
        InputError: A name, key or value is wrong.

    Example:
        >>> ptemri.load_config("kerr", ["prior.spin=[0, 0.9]"]).prior.spin
        (0.0, 0.9)
    """
    table = read_layers([name_or_path] if isinstance(name_or_path, str | Path) else name_or_path)
    return checked_config(overridden(table, overrides))


def checked_config(table: Table) -> Config:
    """The configuration that some merged layers give."""
    try:
        config = Config.model_validate({"prior": {}} | table)
    except ValidationError as error:
        raise InputError(explain(error, Config)) from error
    resolved = flattened(config.model_dump())
    for key, value in flattened(table).items():
        if isinstance(value, bool) and not isinstance(resolved[key], bool):  # pydantic reads true as 1
            raise InputError(f"{key} = {str(value).lower()}: it must be a number")
    return config
