"""The table: each segment of the whitened data, Fourier transformed about its centre at a few chirps.

A cell holds A and E as (real, imaginary, real, imaginary), each of unit variance in noise. The chirp's
mean phase over the segment is left out, so the nearest chirp bin needs no correction.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import scipy.fft

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.likelihood.table.layout import OVERSAMPLING, TableLayout
from ptemri.lisa.observation import Observation
from ptemri.source.constants import TWO_PI


class Table(NamedTuple):
    """The cells, as [segment, chirp bin, bin] with ragged chirp bins, and what is needed to read them."""

    cells: Floats
    first_cell: Integers  # of each segment
    last_chirp_bin: Floats  # of each segment
    centres: Floats  # s
    live: Floats  # the rms of the window in each segment
    sensitivity: Floats  # in each bin: a segment's SNR per unit of strain, over `unit`
    unit: float
    duration: float  # s
    chirp_spacing: float  # Hz/s
    falling: float  # the chirp bins below zero
    chirp_taper: float  # the share of a track that is lost for each chirp bin beyond the last
    gain: tuple[float, float, float]  # restores unit variance; a polynomial in u (1 - u) between bins


def _offsets(layout: TableLayout) -> Floats:
    """The times of a segment's band-limited samples, from its centre, in units of its length."""
    count = layout.bins // OVERSAMPLING
    return (np.arange(count) - (count - 1) / 2) / count


def _pre_emphasis(layout: TableLayout) -> Floats:
    """Undoes, on average, the taper that linear interpolation between bins puts on a segment."""
    return np.sinc(_offsets(layout) / OVERSAMPLING) ** -2


def _live(observation: Observation, layout: TableLayout) -> Floats:
    starts = layout.samples * np.arange(len(layout.chirp_bins))
    return np.sqrt(np.add.reduceat(observation.window**2, starts) / layout.samples)


def describe_table(observation: Observation, layout: TableLayout, cells: Floats) -> Table:
    """The table that `fill_table` writes into `cells`, a flat float32 array of 4 x layout.cells numbers."""
    frequency = np.arange(layout.bins) / (OVERSAMPLING * layout.duration)
    x = TWO_PI * frequency * observation.instrument.arm_length
    sensitivity = np.abs(observation.instrument.transfer(frequency))
    sensitivity *= np.sqrt(observation.spectrum.weight(frequency) * layout.duration)
    sensitivity /= np.sqrt(1 + 0.35 * x**2)  # the arms' finite length, averaged over the sky
    sensitivity[-2:] = 0  # frequencies above the band are clamped to here
    between = np.linspace(0, 0.25, 9)
    ripple = 1 - 2 * between[:, None] * (1 - np.cos(TWO_PI * _offsets(layout) / OVERSAMPLING))
    gain = np.polynomial.polynomial.polyfit(between, (ripple * _pre_emphasis(layout) ** 2).mean(1) ** -0.5, 2)
    centre = layout.sampling.t0 - _offsets(layout)[0] * layout.duration
    return Table(
        cells=cells,
        first_cell=(np.cumsum(layout.chirp_bins) - layout.chirp_bins) * layout.bins,
        last_chirp_bin=(layout.chirp_bins - 1).astype(np.float32),
        centres=centre + layout.duration * np.arange(len(layout.chirp_bins)),
        live=_live(observation, layout).astype(np.float32),
        sensitivity=(sensitivity / sensitivity.max()).astype(np.float32),
        unit=float(sensitivity.max()),
        duration=layout.duration,
        chirp_spacing=layout.chirp_spacing / layout.duration**2,
        falling=float(layout.falling),
        chirp_taper=layout.chirp_spacing / 4,
        gain=(float(gain[0]), float(gain[1]), float(gain[2])),
    )


def fill_table(table: Table, observation: Observation, layout: TableLayout) -> None:
    """Write every cell."""
    for _ in transformed(
        table, whitened_segments(observation, layout), layout, range(len(layout.chirp_bins))
    ):
        pass


def whitened_segments(observation: Observation, layout: TableLayout) -> Complexes:
    """The whitened, band-limited data, as [channel, segment, sample]."""
    segments = scipy.fft.next_fast_len(len(layout.chirp_bins), real=True)
    offsets = _offsets(layout)
    spectrum = scipy.fft.rfft(observation.channels, segments * layout.samples)[:, : segments * len(offsets)]
    frequency = np.arange(spectrum.shape[1]) / (segments * layout.duration)
    spectrum *= np.exp(-1j * np.angle(observation.instrument.transfer(frequency)))
    spectrum *= (
        np.sqrt(observation.spectrum.weight(frequency)) * 2 * layout.sampling.dt / layout.duration**0.5
    )
    series = scipy.fft.ifft(spectrum.astype(np.complex64), segments * len(offsets))
    return series.reshape(2, segments, len(offsets))


def transformed(
    table: Table, series: Complexes, layout: TableLayout, share: Iterable[int]
) -> Iterator[tuple[int, Floats]]:
    """Write some segments' cells, and give each as [chirp bin, bin, 4]. A table with no cells keeps none."""
    offsets = _offsets(layout)
    chirps = layout.chirp_spacing * (np.arange(layout.chirp_bins.max()) - layout.falling)[:, None, None]
    dechirp = (np.exp(-1j * np.pi * chirps * (offsets**2 - 1 / 12)) * _pre_emphasis(layout)).astype(
        np.complex64
    )
    to_centre = np.exp(-1j * TWO_PI * offsets[0] * np.arange(layout.bins) / OVERSAMPLING).astype(np.complex64)
    for segment in share:
        chirp_bins, first = layout.chirp_bins[segment], 4 * table.first_cell[segment]
        transform = scipy.fft.fft(dechirp[:chirp_bins] * series[:, segment], layout.bins)
        scale, size = to_centre / max(table.live[segment], np.float32(0.1)), 4 * chirp_bins * layout.bins
        cells = table.cells[first : first + size] if len(table.cells) else np.empty(size, np.float32)
        block = cells.reshape(chirp_bins, layout.bins, 4)
        for channel in range(2):
            np.multiply(transform[:, channel], scale, out=block.view(np.complex64)[..., channel])
        yield segment, block
