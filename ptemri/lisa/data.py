"""TDI data: evenly sampled A and E channels from a known instrument."""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from ptemri.arrays import Booleans, Floats
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.orbits import counted_from
from ptemri.lisa.response import AE_FROM_XYZ
from ptemri.source.parameters import finite

# Rows A and E, from X, Y and Z, as each challenge defines them.
CONVENTIONS = {
    "mldc": AE_FROM_XYZ,
    "ldc": np.array([[-1, 0, 1], [1, -2, 1]]) / [[math.sqrt(2)], [math.sqrt(6)]],
}


class Sampling(NamedTuple):
    """Sample i is at t0 + i dt, in seconds."""

    t0: float
    dt: float
    size: int

    @property
    def end(self) -> float:
        """The time just after the last sample."""
        return self.t0 + self.size * self.dt


@dataclass(frozen=True)
class TDIData:
    """Rows A = (2X - Y - Z)/3 and E = (Z - Y)/sqrt3, in fractional frequency, as float64.

    `valid` is False in gaps, where the channels hold zero; None means that there are no gaps.
    `notes` say what was read and what was assumed, each as "label: text".
    `warnings` say in plain words what the reader assumed or doubts. Neither takes part in resuming a run.
    `time_origin` is the time (s) on the data file's clock that is t = 0, from which `t0` and the instrument's
    orbits count. `convention` is that of the A and E that the file or its reader named, or else "xyz";
    `channels` have been converted from it.
    """

    channels: Floats
    t0: float
    dt: float
    instrument: Instrument
    valid: Booleans | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    time_origin: float = 0.0
    convention: str = "mldc"

    @property
    def sampling(self) -> Sampling:
        """The times of the samples, from t = 0."""
        return Sampling(self.t0, self.dt, self.channels.shape[1])

    @property
    def times(self) -> Floats:
        """The times (s) of the samples on the data file's clock."""
        return self.time_origin + self.t0 + self.dt * np.arange(self.channels.shape[1])

    def counted_from(self, time_origin: float | Literal["start"] | None) -> Self:
        """The same data with t = 0 at another time (s) on their file's clock, or at their first sample.

        None leaves it where it is.
        """
        if time_origin is None:
            return self
        start = self.time_origin + self.t0
        origin = start if str(time_origin) == "start" else finite(time_origin, "s", "time_origin")
        if origin == self.time_origin:
            return self
        positions = counted_from(self.instrument.positions, origin - self.time_origin)
        instrument = replace(self.instrument, positions=positions)
        return replace(self, t0=start - origin, instrument=instrument, time_origin=origin)
