"""The exact likelihood (equation 2 of Gair et al. 2008): whole templates, in the frequency domain. Slow."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import scipy.fft

from ptemri.arrays import Complexes, Floats
from ptemri.lisa.noise.whitening import Whitener
from ptemri.lisa.observation import Observation
from ptemri.lisa.signal import tdi_signal
from ptemri.source.parameters import Emri

if TYPE_CHECKING:
    from ptemri.source.model import Model


class ExactLikelihood:
    """Inner products over one observation. By default each source has its own model, whole."""

    def __init__(self, observation: Observation, model: "Model | None" = None) -> None:
        self.observation, self.model = observation, model
        _, dt, size = observation.sampling
        self._length = scipy.fft.next_fast_len(size, real=True)
        self._whitener = Whitener(observation.spectrum, dt, self._length, math.sqrt(4 * dt / self._length))

    def template(self, source: Emri) -> Floats:
        """A source's A and E, windowed like the data."""
        observation = self.observation
        return observation.window * tdi_signal(
            source, observation.instrument, observation.sampling, self.model
        )

    def whiten(self, channels: Floats) -> Complexes:
        """Fourier coefficients, scaled so that <a|b> is Re sum a conj(b)."""
        return self._whitener.forward(channels)

    def weighted(self, whitened: Complexes) -> Floats:
        """The time series w for which <a|b> is the plain sum of w b, from a's whitened coefficients."""
        series = self._whitener.backward(whitened)
        return series[..., : self.observation.sampling.size] * (self._length / 2)

    def weighting_kernel(self, sample: int) -> Floats:
        """K[channel, lag], for which <a|b> is the sum of a_i K_|i-j| b_j near a sample."""
        weight = self._whitener.weight_near(sample)
        return scipy.fft.irfft(weight, self._length)[:, : self.observation.sampling.size] * (self._length / 2)

    @cached_property
    def data(self) -> Complexes:
        """The whitened data."""
        return self.whiten(self.observation.channels)

    def products(self, source: Emri) -> tuple[float, float]:
        """<d|h> and <h|h>."""
        template = self.whiten(self.template(source))
        return inner(self.data, template), inner(template, template)

    def log_likelihood(self, source: Emri) -> float:
        """ln p(d|source) - ln p(d|noise), which that equation makes <d|h> - <h|h> / 2."""
        match, power = self.products(source)
        return match - power / 2

    def snr(self, source: Emri) -> float:
        """The matched-filter SNR, <d|h> / sqrt<h|h>."""
        return self.snr_of(self.template(source))

    def snr_of(self, template: Floats) -> float:
        """The same for a `template`."""
        whitened = self.whiten(template)
        power = inner(whitened, whitened)
        return inner(self.data, whitened) / math.sqrt(power) if power else 0.0

    def optimal_snr(self, source: Emri) -> float:
        """sqrt<h|h>."""
        template = self.whiten(self.template(source))
        return math.sqrt(inner(template, template))

    def overlap(self, first: Emri, second: Emri) -> float:
        """The normalised inner product of two waveforms, maximised over nothing."""
        return overlap(self.whiten(self.template(first)), self.whiten(self.template(second)))


def inner(first: Complexes, second: Complexes) -> float:
    """<a|b> of whitened coefficients."""
    return float(np.vdot(first, second).real)


def overlap(first: Complexes, second: Complexes) -> float:
    """<a|b> / sqrt(<a|a> <b|b>) of whitened coefficients; zero if either is empty."""
    norm = math.sqrt(inner(first, first) * inner(second, second))
    return inner(first, second) / norm if norm else 0.0
