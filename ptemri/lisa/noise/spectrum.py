"""The weight that every likelihood gives to each time, frequency and channel: one over its noise."""

from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise.formula import noise_formula
from ptemri.lisa.noise.variation import Variation

LOWEST_FREQUENCY = 5e-5  # Hz
NO_BANDS: Floats = np.empty((0, 2))
_NULL_WIDTH = 0.03  # of a null's frequency; arms that differ by 1% fill the null with noise
_SOFT_EDGE = 0.04  # of the frequency; the weight fades over this, so that its filter is short
_NARROWEST = 1e-11  # Hz; far below the resolution of any data
_STEPS = 16  # in which a track is followed from one node to the next


class Spectrum(NamedTuple):
    """The weight is `inverse` times the squared gain of `variation`, and is zero within `lines`."""

    frequency: Floats  # a fine even grid from 0 Hz
    inverse: Floats  # 1/S of A and E (one-sided), which is smooth; zero where the data are not to be used
    variation: Variation | None = None
    lines: Floats = NO_BANDS  # rows of (low, high) in Hz, in order
    filtered: Floats = NO_BANDS  # the same, where a filter has been at the data and `inverse` is zero

    @property
    def band(self) -> tuple[float, float]:
        """The frequencies that filters use (Hz)."""
        return LOWEST_FREQUENCY, float(self.frequency[-1])

    def weight(self, frequency: Floats) -> Floats:
        """1/S at any frequencies, before any variation or line."""
        return np.interp(np.abs(frequency), self.frequency, self.inverse, right=0.0)

    def clear_share(self, frequency: Floats, width: Floats | float = 0.0) -> Floats:
        """The share of a width (Hz) about each frequency that lies outside the lines."""
        if not len(self.lines):
            return np.ones(np.shape(frequency))
        half, edges = np.maximum(np.abs(width), _NARROWEST) / 2, self.lines.ravel()
        covered = np.cumsum(np.diff(edges, prepend=0.0) * np.tile([0, 1], len(self.lines)))
        low, high = (np.interp(np.abs(frequency) + side * half, edges, covered) for side in (-1, 1))
        return np.clip(1 - (high - low) / (2 * half), 0, 1)

    def gain_along(self, times: Floats, frequency: Floats) -> Floats:
        """The root of the mean weight over `inverse`, about each node of some tracks.

        `times` are in s from the first sample, `frequency` is [node, track], and the result is
        [node, track, channel]. Each node stands for the time up to halfway to its neighbours.
        """
        if len(times) < 2 or (self.variation is None and not len(self.lines)):
            return np.ones((*frequency.shape, 2))
        nodes, places = np.arange(len(times)), np.arange(_STEPS * (len(times) - 1) + 1) / _STEPS
        edges = np.interp(places, nodes, times)
        track = np.transpose([np.interp(places, nodes, column) for column in frequency.T])
        middle = (track[1:] + track[:-1]) / 2
        weight = self.clear_share(middle, np.diff(track, axis=0))[..., None].repeat(2, axis=2)
        if self.variation is not None:
            weight *= self.variation.between_bands(self.variation.band_means(edges, 2), middle)
        starts, lengths = np.maximum(_STEPS * nodes - _STEPS // 2, 0), np.diff(edges)[:, None, None]
        mean = np.add.reduceat(weight * lengths, starts) / np.add.reduceat(lengths, starts)
        return np.sqrt(np.maximum(mean, 1e-6))  # the heterodyne divides by it


def null_clearance(instrument: Instrument, frequency: Floats) -> Floats:
    """Zero around each null of the TDI transfer function, rising to one at twice that distance."""
    position = frequency / instrument.null_spacing
    null = np.maximum(np.rint(position), 1)
    return np.clip(np.abs(position - null) / (_NULL_WIDTH * np.minimum(null, 4)) - 1, 0, 1)


def nominal_spectrum(
    instrument: Instrument, band: tuple[float, float], filtered: Floats = NO_BANDS
) -> Spectrum:
    """The formula within a band (Hz), clear of the nulls and of some rows of (low, high)."""
    frequency = np.linspace(0, band[1], 8193)
    edges = np.minimum(frequency / band[0] - 1, (1 - frequency / band[1]) / _SOFT_EDGE)
    for low, high in filtered:
        edges = np.minimum(edges, np.maximum(1 - frequency / low, frequency / high - 1) / _SOFT_EDGE)
    mask = np.sin(np.pi / 2 * np.clip(edges, 0, 1) * null_clearance(instrument, frequency)) ** 2
    formula = noise_formula(instrument, np.maximum(frequency, band[0]))
    inverse = np.divide(mask, formula, out=np.zeros_like(mask), where=mask > 0)
    return Spectrum(frequency, inverse, filtered=filtered)
