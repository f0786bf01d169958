"""What a reader finds in a file, before anything is checked or converted."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ptemri.errors import InputError
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise.models import NoiseModel
from ptemri.lisa.orbits import AnalyticOrbits, TabulatedOrbits

MAX_SAMPLES = 2**28
SHORTEST_ARM, LONGEST_ARM = 1e7, 3e10  # m
LARGEST_VALUE = 1e-6  # even raw laser noise is far below this, in fractional frequency


@dataclass(frozen=True)
class InstrumentParts:
    """What a file says of its instrument besides the name. None means that it does not say."""

    generation: int | None = None
    orbits: TabulatedOrbits | None = None
    analytic: Mapping[str, float] = field(default_factory=dict)  # fields of AnalyticOrbits
    noise: NoiseModel | None = None
    foreground: float | None = None

    def applied_to(self, instrument: Instrument) -> Instrument:
        """The instrument with these parts in place of its own."""
        orbits = self.orbits or instrument.positions
        if isinstance(orbits, AnalyticOrbits):
            orbits = replace(orbits, **self.analytic)  # type: ignore[arg-type]
        return replace(
            instrument,
            positions=orbits,
            noise=self.noise or instrument.noise,
            generation=self.generation or instrument.generation,
            foreground=self.foreground or instrument.foreground,
        )


@dataclass(frozen=True)
class Recording:
    """Columns are named t (in seconds), x, y, z, a or e. None means that the file does not say.

    Notes read "label: text". Those labelled "assumed" or "warning" become the data's warnings.
    """

    format: str
    columns: Mapping[str, np.ndarray]
    t0: float | None = None
    dt: float | None = None
    instrument: Instrument | None = None
    convention: str | None = None
    notes: tuple[str, ...] = ()
    unnamed: tuple[np.ndarray, ...] = ()  # further columns, in the file's order
    parts: InstrumentParts = InstrumentParts()
    time_origin: float | None = None
    time_unit_read: bool = False  # the column of times stated its own
    dated: bool = False  # the times were calendar dates, and count from the first
    instrument_assumed: bool = False  # it follows from the layout, and is not written in the file

    def noting(self, *notes: str) -> "Recording":
        """The same, with more notes."""
        return replace(self, notes=(*self.notes, *notes))


def check_size(count: float) -> None:
    """Refuse a length before memory is spent on it."""
    if count > MAX_SAMPLES:
        raise InputError(f"{count:.0f} samples are more than the limit of {MAX_SAMPLES}")
