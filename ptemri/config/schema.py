"""The whole configuration of a search."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field, ValidationError, model_validator

from ptemri.config.presets import merged, parse_override, read_layers
from ptemri.config.settings import SamplerConfig, Section
from ptemri.config.text import explain, flattened
from ptemri.errors import InputError
from ptemri.source.parameters import MAX_ECCENTRICITY
from ptemri.source.prior import Prior
from ptemri.store.readers.settings import DataSettings


def _ascending(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] >= bounds[1]:
        raise ValueError("the first bound must be below the second")
    return bounds


_Positive = Annotated[float, Field(gt=0)]
_Spin = Annotated[float, Field(ge=0, le=1)]
_Eccentricity = Annotated[float, Field(ge=0, le=MAX_ECCENTRICITY)]
_Cosine = Annotated[float, Field(ge=-1, le=1)]
_ORDERED = AfterValidator(_ascending)


class PriorSettings(Section):
    """Ranges [low, high]. The prior is uniform in each, but for distance: uniform in its logarithm."""

    mass: Annotated[tuple[_Positive, _Positive], _ORDERED] = Field(
        description="Mass of the black hole, in solar masses."
    )
    mu: Annotated[tuple[_Positive, _Positive], _ORDERED] = Field(
        Prior.mu, description="Mass of the compact object, in solar masses."
    )
    spin: Annotated[tuple[_Spin, _Spin], _ORDERED] = Field(Prior.spin, description="S/M^2 of the black hole.")
    plunge_eccentricity: Annotated[tuple[_Eccentricity, _Eccentricity], _ORDERED] = Field(
        Prior.plunge_eccentricity, description="Eccentricity at the plunge."
    )
    plunge_time: Annotated[tuple[_Positive, _Positive], _ORDERED] = Field(
        Prior.plunge_time, description="Time of the plunge, in seconds on the data's clock."
    )
    cos_inclination: Annotated[tuple[_Cosine, _Cosine], _ORDERED] = Field(
        Prior.cos_inclination, description="Cosine of the angle between orbital angular momentum and spin."
    )
    distance: Annotated[tuple[_Positive, _Positive], _ORDERED] = Field(
        Prior.distance, description="Luminosity distance, in Gpc."
    )

    @model_validator(mode="after")
    def _extreme_ratio(self) -> "PriorSettings":
        if self.mu[1] >= self.mass[0]:
            raise ValueError(f"mu = {list(self.mu)} must lie below mass = {list(self.mass)}")
        return self

    def ranges(self) -> Prior:
        """The prior that the sampler draws from."""
        return Prior(**dict(self))


class CheckpointSettings(Section):
    """Saving the search, so that it can be resumed."""

    interval: float = Field(60.0, ge=0, description="Seconds between checkpoints; 0 saves every round.")


class Config(SamplerConfig):
    """Every setting of a search."""

    seed: int = Field(
        0, ge=0, lt=2**63, description="The same seed and number of ranks give the same result."
    )
    prior: PriorSettings
    data: DataSettings = DataSettings()
    checkpoint: CheckpointSettings = CheckpointSettings()


def load_config(name_or_path: str | Path | Sequence[str | Path], overrides: Iterable[str] = ()) -> Config:
    """A preset or a file, or several with the later winning, changed by `section.key=value` overrides."""
    table = read_layers([name_or_path] if isinstance(name_or_path, str | Path) else name_or_path)
    for override in overrides:
        table = merged(table, parse_override(override))
    try:
        config = Config.model_validate({"prior": {}} | table)
    except ValidationError as error:
        raise InputError(explain(error, Config)) from error
    resolved = flattened(config.model_dump())
    for key, value in flattened(table).items():
        if isinstance(value, bool) and not isinstance(resolved[key], bool):  # pydantic reads true as 1
            raise InputError(f"{key} = {str(value).lower()}: it must be a number")
    return config
