"""Noise that changes with time: the gain that evens it out, in overlapping bands of frequency."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats, Integers

_LOWEST_CENTRE = 1e-4  # Hz


def band_centres(highest: float, per_octave: int = 2) -> Floats:
    """Evenly spaced in the logarithm, up to a frequency (Hz); at least one."""
    count = math.floor(per_octave * math.log2(max(highest / _LOWEST_CENTRE, 1))) + 1
    return _LOWEST_CENTRE * 2 ** (np.arange(count) / per_octave)


def band_position(centres: Floats, frequency: Floats) -> Floats:
    """Each frequency's place among the bands: 0 at and below the first centre, 1 at the next, and so on."""
    return np.interp(np.log(np.abs(frequency) + 1e-30), np.log(centres), np.arange(len(centres)))


class Variation(NamedTuple):
    """The root of the usual noise over the local one. In each band it is a broken line in time."""

    frequency: Floats  # of the bands' centres
    times: Floats  # of the knots, band after band, in s from the first sample
    gain: Floats  # [channel, knot]
    starts: Integers  # where the knots of each band but the first begin

    @classmethod
    def of(cls, frequency: Floats, curves: Sequence[tuple[Floats, Floats]]) -> "Variation":
        """From each band's times, and its gain as [channel, knot] or [knot]."""
        times = [knots for knots, _ in curves]
        gains = [np.broadcast_to(gain, (2, len(knots))) for knots, gain in curves]
        return cls(frequency, np.concatenate(times), np.hstack(gains), np.cumsum(list(map(len, times)))[:-1])

    def curves(self) -> Iterator[tuple[Floats, Floats]]:
        """The inverse of `of`."""
        return zip(np.split(self.times, self.starts), np.split(self.gain, self.starts, axis=1), strict=True)

    def combined(self, other: "Variation") -> "Variation":
        """The product of two gains that have the same bands."""
        products = []
        for first, second in zip(self.curves(), other.curves(), strict=True):
            times = np.union1d(first[0], second[0])
            products.append((times, gain_at(first, times) * gain_at(second, times)))
        return Variation.of(self.frequency, products)

    def band_means(self, edges: Floats, power: int) -> Floats:
        """The mean of a power of the gain between rising times, as [interval, band, channel]."""
        means = []
        for curve in self.curves():
            times = np.union1d(curve[0], edges)
            values = gain_at(curve, times) ** power
            area = np.cumsum(np.diff(times) * (values[:, 1:] + values[:, :-1]) / 2, axis=1)
            at_edges = np.pad(area, ((0, 0), (1, 0)))[:, np.searchsorted(times, edges)]
            means.append(np.diff(at_edges) / np.diff(edges))
        return np.transpose(means, (2, 0, 1))

    def between_bands(self, values: Floats, frequency: Floats) -> Floats:
        """values[row, band, channel] at frequency[row or 1, place], as [row, place, channel]."""
        upper, lower = np.modf(band_position(self.frequency, frequency)[..., None])
        share, lower = np.sin(np.pi / 2 * upper) ** 2, lower.astype(int)
        below, above = (
            np.take_along_axis(values, np.minimum(lower + step, len(self.frequency) - 1), 1)
            for step in (0, 1)
        )
        return below + share * (above - below)


def gain_at(curve: tuple[Floats, Floats], times: Floats) -> Floats:
    """One band's gain, as [channel, time]."""
    return np.array([np.interp(times, curve[0], row) for row in curve[1]])
