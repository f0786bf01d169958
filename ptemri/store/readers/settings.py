"""The [data] table of a configuration: what a file leaves unsaid, or says wrongly."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from ptemri.lisa.data import CONVENTIONS
from ptemri.lisa.instrument import INSTRUMENTS
from ptemri.lisa.noise.models import NOISE_MODELS
from ptemri.store.text import unknown

_CHOICES = {
    "instrument": ("auto", *INSTRUMENTS),
    "convention": ("auto", *CONVENTIONS),
    "noise": ("estimate", *NOISE_MODELS),
}


class DataSettings(BaseModel):
    """How to read the data. The defaults take everything from the file, and refuse where it is silent."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    instrument: str = Field("auto", description=f"One of {', '.join(_CHOICES['instrument'])}.")
    arm_length: float | None = Field(None, ge=1e7, le=3e10, description="Metres, for analytic orbits.")
    tdi_generation: Literal[1, 2] | None = Field(None, description="Replaces the instrument's own.")
    orbits: str | None = Field(None, description="An orbit file, to replace the instrument's own orbits.")
    convention: str = Field("auto", description="Whose A and E a file without X, Y, Z holds: mldc or ldc.")
    dt: float | None = Field(None, gt=0, description="The cadence (s) of data that come without times.")
    t0: float | None = Field(None, description="The first time (s) of data that come without times.")
    time_origin: float = Field(
        0.0, description="The file's time (s) that counts as t = 0 for sources and for the plunge time."
    )
    noise: str = Field(
        "estimate", description=f"estimate (from the data), or a formula: {', '.join(NOISE_MODELS)}."
    )
    foreground: float | None = Field(
        None,
        ge=0,
        le=20,
        description="Add to the formula the Galaxy as it is after this many years; 0: none.",
    )

    @field_validator(*_CHOICES, mode="before")
    @classmethod
    def _known(cls, value: Any, info: ValidationInfo) -> str:
        name, field = str(value).strip().lower(), str(info.field_name)
        if name not in _CHOICES[field]:
            raise ValueError(unknown(field, name, _CHOICES[field]))
        return name

    @property
    def estimate_noise(self) -> bool:
        """Whether the spectrum comes from the data."""
        return self.noise == "estimate"
