"""Fourier transforms that also apply a gain which changes slowly with time and frequency."""

from functools import cached_property, reduce

import numpy as np
import scipy.fft

from ptemri.arrays import Complexes, Floats
from ptemri.lisa.noise.spectrum import Variation

_ERROR = 0.01  # rms, of the gain at any frequency


class VaryingTransform:
    """The gain is split into a few products of a function of time and one of frequency.

    Each costs a transform of `length` samples. With no variation, these are numpy's rfft and irfft.
    """

    def __init__(self, variation: Variation | None, dt: float, length: int) -> None:
        self._variation, self._dt, self._length = variation, dt, length

    @cached_property
    def _terms(self) -> list[tuple[Floats, Floats]]:
        """Pairs of a factor [channel, sample] and a factor [frequency]."""
        assert self._variation is not None
        knots, bands, gain = self._variation
        table = gain.transpose(2, 0, 1).reshape(-1, len(bands))
        left, values, right = np.linalg.svd(table, full_matrices=False)
        left_out = np.cumsum(((values[:, None] * right) ** 2)[::-1], axis=0)[::-1].max(axis=1) / len(table)
        times, frequency = self._dt * np.arange(self._length), scipy.fft.rfftfreq(self._length, self._dt)
        return [
            (
                np.array([np.interp(times, knots, row) for row in left[:, term].reshape(2, -1)]),
                np.interp(frequency, bands, values[term] * right[term]),
            )
            for term in np.flatnonzero(left_out > _ERROR**2)
        ]

    def forward(self, channels: Floats) -> Complexes:
        """The Fourier coefficients of A and E, after the gain."""
        if self._variation is None:
            return scipy.fft.rfft(channels, self._length)
        terms = (
            scipy.fft.rfft(channels * in_time[:, : channels.shape[1]], self._length) * in_frequency
            for in_time, in_frequency in self._terms
        )
        return reduce(np.add, terms)

    def backward(self, coefficients: Complexes) -> Floats:
        """A and E from Fourier coefficients, after the gain: the transpose of `forward`, not its inverse."""
        if self._variation is None:
            return scipy.fft.irfft(coefficients, self._length)
        terms = (
            scipy.fft.irfft(coefficients * in_frequency, self._length) * in_time
            for in_time, in_frequency in self._terms
        )
        return reduce(np.add, terms)

    def gain_at(self, sample: int) -> Floats:
        """The gain near a sample, as [channel, frequency]; or one row of one 1, with no variation."""
        if self._variation is None:
            return np.ones((1, 1))
        place = [min(sample, self._length - 1)]
        return np.sum([in_time[:, place] * in_frequency for in_time, in_frequency in self._terms], axis=0)
