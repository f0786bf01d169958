"""The table's power, one byte to a cell and with time running fastest, for orbits to slide over."""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Complexes, Integers
from ptemri.compiled.jit import kernel
from ptemri.compiled.simd import WIDTH
from ptemri.likelihood.table.build import Table, transformed
from ptemri.likelihood.table.layout import TableLayout
from ptemri.likelihood.table.semicoherent import NOISE_POWER

CHUNK = 4 * WIDTH  # plunge times that are summed at once
COUNTS = 2.0  # in a byte, per unit of power
_MOST_COUNTS = 63.0  # so that a byte holds the sum of four
_MOST_SHIFTS = 4 * CHUNK
_RUN = 16  # segments that are written together


class SlidingSpectrogram(NamedTuple):
    """Excess power as flat [chirp bin, bin, segment]. Each row starts with `shifts` zeros."""

    power: Integers
    shifts: int
    row: int


def spectrogram_shape(layout: TableLayout, plunge_span: float) -> tuple[int, int, int]:
    """The shifts, the length of a row, and the size in bytes, for a range of plunge times (s)."""
    segments = len(layout.chirp_bins)
    chunks = max(math.ceil(min(plunge_span / layout.duration, segments / 2) / CHUNK), 1)
    shifts = min(CHUNK * chunks, _MOST_SHIFTS)
    return (
        shifts,
        shifts + segments,
        int(layout.chirp_bins.max()) * layout.bins * (shifts + segments) + shifts,
    )


@kernel
def _count_excess(transform: Complexes, scale: float, counts: Integers) -> None:
    """Chirp bins beyond a segment's last repeat that."""
    factor, mean = np.float32(COUNTS * scale), np.int8(COUNTS * NOISE_POWER)
    for chirp_bin in range(len(counts)):
        a, e = (
            transform[min(chirp_bin, len(transform) - 1), 0],
            transform[min(chirp_bin, len(transform) - 1), 1],
        )
        row = counts[chirp_bin]
        for i in range(len(row)):
            power = (
                a[i].real * a[i].real + a[i].imag * a[i].imag + e[i].real * e[i].real + e[i].imag * e[i].imag
            )
            row[i] = np.int32(min(factor * power, np.float32(_MOST_COUNTS)) + np.float32(0.5)) - mean


def fill_both(
    spectrogram: SlidingSpectrogram,
    table: Table,
    series: Complexes,
    layout: TableLayout,
    part: int,
    parts: int,
) -> None:
    """Write one of several parts of a table and its spectrogram, whose padding must be zero already.

    `series` is from `whitened_segments`.
    """
    shape, segments = (layout.chirp_bins.max(), layout.bins), len(layout.chirp_bins)
    rows = spectrogram.power[: math.prod(shape) * spectrogram.row].reshape(*shape, -1)[
        ..., spectrogram.shifts :
    ]
    length = min(_RUN, math.ceil(segments / parts))
    share = [segment for segment in range(segments) if segment // length % parts == part]
    run = np.empty((length, *shape), np.int8)
    for segment, transform in transformed(table, series, layout, share) if share else ():
        place = segment % length
        _count_excess(transform, table.gain[0] ** 2, run[place])
        if table.live[segment] <= 0.1:
            run[place] = 0
        if place + 1 == length or segment + 1 == segments:
            rows[..., segment - place : segment + 1] = run[: place + 1].transpose(1, 2, 0)
