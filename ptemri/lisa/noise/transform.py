"""Apply a gain that changes with time and frequency, one band after another."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.fft

from ptemri.arrays import Complexes, Floats
from ptemri.lisa.noise.variation import Variation, band_position, gain_at


class Band(NamedTuple):
    """Some Fourier bins under a taper. The squared tapers of all bands add up to one."""

    bins: slice
    taper: Floats
    times: Floats  # of the samples of its `series`, in s from the first of the data

    def series(self, coefficients: Complexes) -> Complexes:
        """The band's part of some channels, at the lowest rate that holds it."""
        return scipy.fft.ifft(coefficients[:, self.bins] * self.taper, len(self.times), overwrite_x=True)


def bands_of(centres: Floats, dt: float, length: int) -> Iterator[Band]:
    """For a transform of so many samples. Each reaches to its neighbours' centres, or to the very end."""
    position = band_position(centres, scipy.fft.rfftfreq(length, dt))
    for number in range(len(centres)):
        bins = slice(np.searchsorted(position, number - 1, "right"), np.searchsorted(position, number + 1))
        taper = np.cos(np.pi / 2 * (position[bins] - number)).astype(np.float32)
        count = scipy.fft.next_fast_len(max(len(taper), 1))
        yield Band(bins, taper, np.arange(count) * (length * dt / count))


class VaryingTransform:
    """A variation's gain, on the Fourier coefficients of so many samples. It is its own transpose."""

    def __init__(self, variation: Variation | None, dt: float, length: int) -> None:
        self._variation, self._dt, self._length = variation, dt, length

    @cached_property
    def _changes(self) -> list[tuple[Band, Floats]]:
        """The bands that have a gain, each with that less one."""
        if self._variation is None:
            return []
        bands = bands_of(self._variation.frequency, self._dt, self._length)
        return [
            (band, gain_at(curve, band.times) - 1)
            for band, curve in zip(bands, self._variation.curves(), strict=True)
            if (curve[1] != 1).any()
        ]

    def apply(self, coefficients: Complexes) -> Complexes:
        """Those of A and E, after the gain."""
        result = coefficients.copy() if self._changes else coefficients
        for band, change in self._changes:
            added = scipy.fft.fft(band.series(coefficients) * change, overwrite_x=True)
            result[:, band.bins] += added[:, : len(band.taper)] * band.taper
        return result
