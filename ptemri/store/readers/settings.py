"""The [data] table of a configuration: what a file leaves unsaid, or says wrongly."""

import os
import re
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from ptemri.lisa.data import CONVENTIONS
from ptemri.lisa.instrument import INSTRUMENTS
from ptemri.lisa.noise.models import NOISE_MODELS
from ptemri.store.readers.recording import LONGEST_ARM, SHORTEST_ARM
from ptemri.store.readers.units import seconds_in
from ptemri.store.text import unknown
from ptemri.units import in_unit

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
        None,
        ge=0,
        le=20,
        description="Add to the formula the Galaxy as it is after this many years; 0: none.",
    )
    datasets: tuple[str, ...] = Field(
        (),
        description="The datasets or groups of an HDF5 file to read. Several are summed; * matches any name.",
    )
    columns: tuple[str, ...] = Field((), description="Names for unnamed columns, such as t, A, E, T.")

    @field_validator("datasets", "columns", mode="before")
    @classmethod
    def _names(cls, value: Any, info: ValidationInfo) -> tuple[str, ...]:
        names = value
        if isinstance(value, str):  # a dataset's name may hold spaces
            names = split_list(value, "," if info.field_name == "datasets" else "")
        if not (isinstance(names, list | tuple) and all(isinstance(name, str) and name for name in names)):
            raise ValueError("give a name, or a list of names")
        return tuple(names)

    @field_validator("dt", "t0", "time_origin", "arm_length", "foreground", mode="before")
    @classmethod
    def _in_its_unit(cls, value: Any, info: ValidationInfo) -> Any:
        if value is None or isinstance(value, str):
            return value and value.strip().lower()
        return in_unit(value, {"arm_length": "m", "foreground": "yr"}.get(str(info.field_name), "s"), "it")

    @field_validator("orbits", "time_unit", mode="before")
    @classmethod
    def _text(cls, value: Any, info: ValidationInfo) -> Any:
        if info.field_name == "time_unit" and value is not None and not seconds_in(value := str(value)):
            raise ValueError(f"{value[:40]!r} is no unit of time, such as s, h, day or yr")
        return os.fspath(value) if isinstance(value, os.PathLike) else value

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


def split_list(text: str, separator: str = "") -> list[str]:
    """The names in "t X Y Z", "t,X,Y,Z" or "['t', 'X', 'Y', 'Z']"."""
    text = text.strip()
    if text[:1] + text[-1:] in ("[]", "()"):
        text = re.sub(r"\bb(?=['\"])|['\"]", "", text[1:-1])
    names = re.split(separator or (r"[,;]" if re.search(r"[,;]", text) else r"\s+"), text)
    return [name.strip() for name in names if name.strip()]
