"""Where one harmonic runs through the table, and how much power it should have there."""

from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import kernel
from ptemri.likelihood.table.filter import Filter


class Profile(NamedTuple):
    """A harmonic in each segment of a path."""

    position: Floats  # its frequency, in bins
    chirp: Floats  # in chirp bins from zero
    power: Floats  # its expected squared SNR, but for a factor that the view sets


@kernel
def profile_of(matched_filter: Filter, path: np.ndarray, h: int) -> Profile:
    """That of one of the filter's harmonics. It has no power beyond the table."""
    table, strengths, (n, el, k) = matched_filter.table, matched_filter.strengths, matched_filter.labels[:, h]
    sensitivity, last, rows = (
        table.sensitivity,
        table.last_chirp_bin[-1],
        np.empty((3, len(path)), np.float32),
    )
    for segment in range(len(path)):
        bins, chirps = path[segment].bin, path[segment].chirp_bin
        position, chirp = (
            n * bins[0] + el * bins[1] + k * bins[2],
            n * chirps[0] + el * chirps[1] + k * chirps[2],
        )
        if position < 0:
            position, chirp = -position, -chirp
        position = position if position < len(sensitivity) - 1 else len(sensitivity) - 1
        beyond = max(chirp + table.falling - last, -chirp - table.falling) - 0.5
        amplitude = strengths[path[segment].row, h] * path[segment].amplitude * sensitivity[int(position)]
        amplitude *= min(max(1 - beyond * table.chirp_taper, 0.0), 1.0)
        rows[0, segment], rows[1, segment], rows[2, segment] = position, chirp, amplitude * amplitude
    return Profile(rows[0], rows[1], rows[2])
