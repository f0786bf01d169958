"""The table: each segment of the whitened data, Fourier transformed about its centre at a few chirps.

A cell holds A and E as (real, imaginary, real, imaginary), each of unit variance in noise. The chirp's
mean phase over the segment is left out, so the nearest chirp bin needs no correction.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import scipy.fft

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.compiled.jit import kernel
from ptemri.likelihood.table.layout import OVERSAMPLING, TableLayout
from ptemri.lisa.noise.whitening import Whitener
from ptemri.lisa.observation import Observation
from ptemri.source.constants import TWO_PI

_EXACT_INDICES = 2**24  # in float32
_ALIKE = 0.05  # a difference in the gain that costs nothing
_CELL_WIDTH = 8.0  # of the band that a chirping cell gathers, over 1/T
_LEAST_KEPT = 0.2  # of a cell's power; one with less is not brought back to unit variance


class Table(NamedTuple):
    """The cells, as [segment, chirp bin, bin] with ragged chirp bins, and what is needed to read them."""

    cells: Floats
    first_cell: Integers  # of each segment
    last_chirp_bin: Floats  # of each segment
    centres: Floats  # s
    live: Floats  # the rms of the window in each segment
    sensitivity: Floats  # in each bin: a segment's SNR per unit of strain, over `unit`
    local_sensitivity: Floats  # the same as flat [state, bin], in noise that changes
    first_bin: Floats  # of each segment's state in that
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


def _gains(observation: Observation, layout: TableLayout, frequency: Floats) -> tuple[Floats, Integers]:
    """The noise's gain as [state, bin], and each segment's state. Segments that are alike share one.

    A signal keeps the mean of the gain over a segment. One amplitude for A and E takes it at their rms.
    """
    if (variation := observation.spectrum.variation) is None:
        return np.ones((1, len(frequency))), np.zeros(len(layout.chirp_bins), int)
    means = variation.band_means(layout.duration * np.arange(len(layout.chirp_bins) + 1), 1)
    gains, step = np.sqrt((means**2).mean(axis=2, keepdims=True)), _ALIKE
    while True:
        _, states, counts = np.unique(np.rint(gains / step), axis=0, return_inverse=True, return_counts=True)
        if len(counts) == 1 or len(counts) * len(frequency) <= _EXACT_INDICES:
            break
        step *= 1.5
    shared = np.zeros((len(counts), *gains.shape[1:]))
    np.add.at(shared, states.ravel(), gains)
    return variation.between_bands(shared / counts[:, None, None], frequency[None])[..., 0], states.ravel()


def _kept(observation: Observation, layout: TableLayout, frequency: Floats) -> Floats:
    """The share of a cell's power that the lines' notches leave."""
    return observation.spectrum.clear_share(frequency, _CELL_WIDTH / layout.duration)


def describe_table(observation: Observation, layout: TableLayout, cells: Floats) -> Table:
    """The table that `fill_table` writes into `cells`, a flat float32 array of 4 x layout.cells numbers."""
    frequency = np.arange(layout.bins) / (OVERSAMPLING * layout.duration)
    x = TWO_PI * frequency * observation.instrument.arm_length
    sensitivity = np.abs(observation.instrument.transfer(frequency))
    sensitivity *= np.sqrt(observation.spectrum.weight(frequency) * layout.duration)
    kept = _kept(observation, layout, frequency)
    sensitivity *= kept / np.sqrt(np.maximum(kept, _LEAST_KEPT))
    sensitivity /= np.sqrt(1 + 0.35 * x**2)  # the arms' finite length, averaged over the sky
    sensitivity[-2:] = 0  # frequencies above the band are clamped to here
    between = np.linspace(0, 0.25, 9)
    ripple = 1 - 2 * between[:, None] * (1 - np.cos(TWO_PI * _offsets(layout) / OVERSAMPLING))
    gain = np.polynomial.polynomial.polyfit(between, (ripple * _pre_emphasis(layout) ** 2).mean(1) ** -0.5, 2)
    centre = layout.sampling.t0 - _offsets(layout)[0] * layout.duration
    centres, unit = centre + layout.duration * np.arange(len(layout.chirp_bins)), float(sensitivity.max())
    gains, states = _gains(observation, layout, frequency)
    return Table(
        cells=cells,
        first_cell=(np.cumsum(layout.chirp_bins) - layout.chirp_bins) * layout.bins,
        last_chirp_bin=(layout.chirp_bins - 1).astype(np.float32),
        centres=centres,
        live=_live(observation, layout).astype(np.float32),
        sensitivity=(sensitivity / unit).astype(np.float32),
        local_sensitivity=(gains * sensitivity / unit).astype(np.float32).ravel(),
        first_bin=(states * layout.bins).astype(np.float32),
        unit=unit,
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
    whitener = Whitener(observation.spectrum, layout.sampling.dt, segments * layout.samples)
    spectrum = whitener.forward(observation.channels)[:, : segments * len(offsets)]
    frequency = np.arange(spectrum.shape[1]) / (segments * layout.duration)
    transfer = observation.instrument.transfer(frequency)
    scale = (
        2
        * layout.sampling.dt
        / np.sqrt(layout.duration * np.maximum(_kept(observation, layout, frequency), _LEAST_KEPT))
    )
    spectrum *= transfer.conj() * (scale / np.maximum(np.abs(transfer), 1e-100))
    series = scipy.fft.ifft(spectrum.astype(np.complex64), segments * len(offsets))
    return series.reshape(2, segments, len(offsets))


def longer_segments(series: Complexes, layout: TableLayout, longer: TableLayout) -> Complexes:
    """`whitened_segments` of a layout with longer segments and no wider band, from those of another."""
    segments, ratio = (
        scipy.fft.next_fast_len(len(longer.chirp_bins), real=True),
        longer.samples // layout.samples,
    )
    spectrum = scipy.fft.fft(series.reshape(2, -1), segments * ratio * series.shape[2])
    resampled = scipy.fft.ifft(spectrum, segments * len(_offsets(longer)), overwrite_x=True)
    return resampled.reshape(2, segments, -1) / np.float32(ratio**0.5)


@kernel
def _write_cells(transform: Complexes, scale: Complexes, cells: Complexes) -> None:
    for chirp_bin in range(len(cells)):
        for i in range(len(scale)):
            cells[chirp_bin, i, 0] = transform[chirp_bin, 0, i] * scale[i]
            cells[chirp_bin, i, 1] = transform[chirp_bin, 1, i] * scale[i]


def transformed(
    table: Table, series: Complexes, layout: TableLayout, share: Iterable[int]
) -> Iterator[tuple[int, Complexes]]:
    """Write some segments' cells, if the table has any, and give each as [chirp bin, channel, bin].

    What is given has the cells' moduli, but not their phases.
    """
    offsets = _offsets(layout)
    chirps = layout.chirp_spacing * (np.arange(layout.chirp_bins.max()) - layout.falling)[:, None, None]
    dechirp = (np.exp(-1j * np.pi * chirps * (offsets**2 - 1 / 12)) * _pre_emphasis(layout)).astype(
        np.complex64
    )
    to_centre = np.exp(-1j * TWO_PI * offsets[0] * np.arange(layout.bins) / OVERSAMPLING).astype(np.complex64)
    room = np.empty((len(dechirp), 2, layout.bins), np.complex64)
    for segment in share:
        chirp_bins, first = layout.chirp_bins[segment], 4 * table.first_cell[segment]
        padded, samples = room[:chirp_bins], series[:, segment] / max(table.live[segment], np.float32(0.1))
        np.multiply(dechirp[:chirp_bins], samples, out=padded[..., : len(offsets)])
        padded[..., len(offsets) :] = 0
        transform = scipy.fft.fft(padded, overwrite_x=True)
        if len(table.cells):
            cells = table.cells[first : first + 4 * chirp_bins * layout.bins].view(np.complex64)
            _write_cells(transform, to_centre, cells.reshape(chirp_bins, layout.bins, 2))
        yield segment, transform
