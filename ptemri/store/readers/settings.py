"""The [data] table of a configuration: what a file leaves unsaid, or says wrongly."""

import re
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from ptemri.lisa.data import CONVENTIONS
from ptemri.lisa.instrument import INSTRUMENTS
from ptemri.lisa.noise.models import NOISE_MODELS
from ptemri.store.text import unknown
from ptemri.units import in_unit

SHORTEST_ARM, LONGEST_ARM = 1e7, 3e10  # m
_CHOICES = {
    "instrument": ("auto", *INSTRUMENTS),
    "convention": ("auto", *CONVENTIONS),
    "noise": ("estimate", *NOISE_MODELS),
}


class DataSettings(BaseModel):
    """How to read the data. The defaults take everything from the file, and refuse where it is silent."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    instrument: str = Field("auto", description=f"One of {', '.join(_CHOICES['instrument'])}.")
    arm_length: float | None = Field(
        None, ge=SHORTEST_ARM, le=LONGEST_ARM, description="Metres, for analytic orbits."
    )
    tdi_generation: Literal[1, 2] | None = Field(None, description="1 or 2, to replace the instrument's own.")
    orbits: str | None = Field(None, description="An orbit file, to replace the instrument's own orbits.")
    convention: str = Field("auto", description="Whose A and E a file without X, Y, Z holds: mldc or ldc.")
    dt: float | None = Field(None, gt=0, description="The cadence (s) of data that come without times.")
    t0: float | None = Field(None, description="The first time (s) of data that come without times.")
    time_unit: str | None = Field(
        None, description="The unit of the file's times, such as h or day, where it states no known one."
    )
    time_origin: float | Literal["start"] | None = Field(
        None,
        description='The file\'s time (s) that counts as t = 0 for sources and the plunge time, or "start". '
        "By default, the one that the file states, else 0.",
    )
    noise: str = Field(
        "estimate", description=f"estimate (from the data), or a formula: {', '.join(NOISE_MODELS)}."
    )
    foreground: float | None = Field(
        None, ge=0, le=20, description="Add to the formula the Galaxy after this many years; 0: none."
    )
    datasets: tuple[str, ...] = Field(
        (), description="The datasets or groups of an HDF5 file to read. Several are summed; * is any name."
    )
    columns: tuple[str, ...] = Field(
        (), description="Names for the columns, such as t, A, E, T; - skips one."
    )

    @field_validator("datasets", "columns", mode="before")
    @classmethod
    def _names(cls, value: Any, info: ValidationInfo) -> Any:
        """A dataset's name may hold spaces, so only commas part several."""
        return split_list(value, spaces=info.field_name == "columns") if isinstance(value, str) else value

    @field_validator("dt", "t0", "time_origin", "arm_length", "foreground", mode="before")
    @classmethod
    def _in_its_unit(cls, value: Any, info: ValidationInfo) -> Any:
        if value is None or isinstance(value, str):
            return value and value.strip().lower()
        return in_unit(value, {"arm_length": "m", "foreground": "yr"}.get(str(info.field_name), "s"), "it")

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


def split_list(text: str, *, spaces: bool = True) -> list[str]:
    """The names in "t,X,Y,Z" or "['t', 'X', 'Y', 'Z']"; and, with `spaces`, in "t X Y Z"."""
    if listed := re.fullmatch(r"\s*[(\[](.*)[)\]]\s*", text, re.DOTALL):
        text = re.sub(r"\bb(?=['\"])|['\"]", "", listed[1])
    names = text.split() if spaces and "," not in text else text.split(",")
    return [name.strip() for name in names if name.strip()]
