"""Whiten A and E by a spectrum, with its variation and its lines. The likelihoods all share this."""

import numpy as np
import scipy.fft

from ptemri.arrays import Complexes, Floats
from ptemri.lisa.noise.spectrum import Spectrum
from ptemri.lisa.noise.transform import VaryingTransform

_NEAR = 4e4  # s on each side of a sample, over which its weight is averaged


class Whitener:
    """For transforms of so many samples, times a constant `scale`.

    The smooth weight comes first, so that the gain acts on white noise and spills nothing loud. The lines
    come last, since their narrow notches would ring for weeks with a glitch that still had its full weight.
    """

    def __init__(self, spectrum: Spectrum, dt: float, length: int, scale: float = 1.0) -> None:
        self._variation, self._dt, self._length = spectrum.variation, dt, length
        frequency = scipy.fft.rfftfreq(length, dt)
        self._root = scale * np.sqrt(spectrum.weight(frequency))
        self._notches = np.flatnonzero(spectrum.clear_share(frequency) < 0.5)
        self._transform = VaryingTransform(spectrum.variation, dt, length)

    def forward(self, channels: Floats) -> Complexes:
        """The Fourier coefficients, times the root of their weight."""
        coefficients = self._transform.apply(scipy.fft.rfft(channels, self._length) * self._root)
        coefficients[:, self._notches] = 0
        return coefficients

    def backward(self, coefficients: Complexes) -> Floats:
        """From what `forward` gives, the channels times their weight: its transpose, not its inverse."""
        return scipy.fft.irfft(self._transform.apply(coefficients) * self._root, self._length)

    def weight_near(self, sample: int) -> Floats:
        """The weight of each Fourier bin about a sample, as [channel or 1, bin]."""
        weight = self._root[None] ** 2
        weight[:, self._notches] = 0
        if self._variation is None:
            return weight
        means = self._variation.band_means(sample * self._dt + np.array([-_NEAR, _NEAR]), 2)
        frequency = scipy.fft.rfftfreq(self._length, self._dt)
        return weight * self._variation.between_bands(means, frequency[None])[0].T
