"""Dropped samples. A taper around each would cost far more data, and a bare zero would spill the loud
high-frequency noise over the whole band. So they are filled, and the signal that this takes is put back.
"""

import numpy as np
import scipy.fft
from scipy.linalg import cho_solve_banded, cholesky_banded

from ptemri.arrays import Floats, Integers
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise.formula import formula_without_nulls
from ptemri.lisa.noise.transform import VaryingTransform
from ptemri.lisa.noise.variation import Variation, band_centres
from ptemri.source.constants import TWO_PI

LONGEST_BRIDGE = 16  # samples
_WHITENER_TAPS = 32
_BLOCK = 2048  # samples over which the loss of signal is averaged
_BANDS_PER_OCTAVE = 4  # the loss follows the noise, which is steep
_NEGLIGIBLE = 0.003  # of the signal's amplitude
_LEAST_KEPT = 0.01  # of it; the gain is no higher, and the noise that it brings gets no weight


class Bridges:
    """For the indices of some dropped samples, in data of a size and a cadence (s)."""

    def __init__(self, dropped: Integers, size: int, dt: float, instrument: Instrument) -> None:
        self._dropped, self._size, self._dt = dropped, size, dt
        frequency = np.maximum(scipy.fft.rfftfreq(4 * _WHITENER_TAPS, dt), 1 / (_WHITENER_TAPS * dt))
        spectrum = formula_without_nulls(instrument, frequency)
        taps = np.roll(scipy.fft.irfft(np.sqrt(spectrum.min() / spectrum)), _WHITENER_TAPS // 2)
        taps = taps[: _WHITENER_TAPS + 1] * np.hanning(_WHITENER_TAPS + 1)
        self._precision = np.convolve(taps, taps)  # a row of the inverse covariance
        by_lag = np.append(self._precision[_WHITENER_TAPS:], 0)
        bands = np.zeros((min(_WHITENER_TAPS + 1, len(dropped)), len(dropped)))
        for k, band in enumerate(bands):
            lag = dropped[k:] - dropped[: len(dropped) - k]
            band[: len(lag)] = by_lag[np.minimum(lag, _WHITENER_TAPS + 1)]
        self._factor = cholesky_banded(bands[bands.any(axis=1)], lower=True)

    def _solved(self, rows: Floats) -> Floats:
        return cho_solve_banded((self._factor, True), rows.T, check_finite=False).T

    def fill(self, channels: Floats) -> None:
        """Give the dropped samples, which hold zero, the values that make the whitened data smallest."""
        pull = [np.convolve(channel, self._precision, "same")[self._dropped] for channel in channels]
        channels[:, self._dropped] = -self._solved(np.array(pull))

    def restored(self, channels: Floats, window: Floats) -> Floats:
        """Filled and windowed channels, scaled so that a signal has its own amplitude on average.

        The fill takes a signal for noise, and so cancels a part of it. That part is worked out for a tone
        in each band. The noise rises with the signal, and is then measured.
        """
        edges = np.linspace(0, self._size, -(-self._size // _BLOCK) + 1)
        blocks, lags = np.searchsorted(edges, self._dropped, "right") - 1, np.arange(len(self._precision))
        centres, curves = band_centres(0.5 / self._dt, _BANDS_PER_OCTAVE), []
        live = np.add.reduceat(window**2, np.ceil(edges[:-1]).astype(int)) + 1e-9
        for turn in TWO_PI * self._dt * centres:
            tone = np.array([np.cos(turn * self._dropped), np.sin(turn * self._dropped)])
            weight = self._precision @ np.cos(turn * (lags - _WHITENER_TAPS))
            lost = weight * (tone * self._solved(tone)).sum(axis=0) * window[self._dropped] ** 2
            gain = 1 / np.maximum(1 - np.bincount(blocks, lost, len(live)) / live, _LEAST_KEPT)
            curves.append(((edges[1:] + edges[:-1]) * self._dt / 2, gain))
        if (variation := Variation.of(centres, curves)).gain.mean() < 1 + _NEGLIGIBLE:
            return channels
        length = scipy.fft.next_fast_len(self._size, real=True)
        coefficients = VaryingTransform(variation, self._dt, length).apply(scipy.fft.rfft(channels, length))
        return scipy.fft.irfft(coefficients, length)[:, : self._size]
