"""TDI data: evenly sampled A and E channels from a known instrument."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Booleans, Floats
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.response import AE_FROM_XYZ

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
    `time_origin` is the file's own time (s) of t = 0.
    """

    channels: Floats
    t0: float
    dt: float
    instrument: Instrument
    valid: Booleans | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    time_origin: float = 0.0

    @property
    def sampling(self) -> Sampling:
        """The times of the samples."""
        return Sampling(self.t0, self.dt, self.channels.shape[1])
