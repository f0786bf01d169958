"""What a reader finds in a file, before anything is checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from ptemri.ensemble import memory
from ptemri.errors import InputError
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.orbits import TabulatedOrbits

MAX_SAMPLES = 2**28
LARGEST_VALUE = 1e-6  # even raw laser noise is far below this, in fractional frequency
SAME_TIME = 1e-3  # s
CHANNEL_BYTES = 19  # for each sample: A and E in float64, and the masks of the gaps
GRID_BYTES = 48  # for each sample: the arrays that check a column of times


class Quantity(NamedTuple):
    """A value and its unit, as the file spells them."""

    text: str
    unit: str = ""


Scalars = Mapping[str, Quantity]  # of one dataset, group or archive, by name


class Column(NamedTuple):
    """One series, and what it says of itself. `dated` times were calendar dates, and count from the first."""

    values: np.ndarray
    unit: str = ""
    scalars: Scalars = MappingProxyType({})
    dated: bool = False


@dataclass
class Recording:
    """Channels are named X, Y, Z or A, E, or else 1, 2, 3. None means that the file does not say.

    Notes read "label: text". Those labelled "assumed" or "warning" become the data's warnings.
    """

    format: str
    channels: dict[str, np.ndarray]
    times: np.ndarray | None = None  # s
    dated: bool = False
    starts: list[float] = field(default_factory=list)  # the first times (s) that are stated, nearest first
    cadences: list[float] = field(default_factory=list)
    time_origin: float | None = None
    convention: str | None = None
    generation: int | None = None
    instrument: Instrument | None = None
    instrument_assumed: bool = False  # it follows from the layout, and is not written in the file
    orbits: TabulatedOrbits | None = None
    parts: Mapping[str, float] = field(default_factory=dict)  # that replace those of analytic orbits
    notes: list[str] = field(default_factory=list)


def check_size(count: float) -> None:
    """Refuse a length before memory is spent on it."""
    if count > MAX_SAMPLES:
        raise InputError(f"{count:.0f} samples are more than the limit of {MAX_SAMPLES}")


def check_room(stored: float, samples: float = 0, bytes_each: int = GRID_BYTES) -> None:
    """Refuse to read so many stored bytes, and to work on so many samples, if they would not fit."""
    check_size(samples)
    needed = stored + samples * bytes_each
    memory.check_room(needed, "reading the data", "cut or decimate them, or ask for more memory")


def typical_size(values: np.ndarray) -> float:
    """The median size of some of the numbers in a series, leaving out zeros and gaps."""
    some = np.abs(values[:: len(values) // 1000 + 1]) if values.ndim and values.dtype.kind in "fiu" else [0]
    return float(np.median(np.extract(np.greater(some, 0), some))) if np.greater(some, 0).any() else 0.0
