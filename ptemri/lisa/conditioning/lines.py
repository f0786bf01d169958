"""Take narrow lines out of the data, such as those of Galactic binaries.

A line's band gets no weight. The line is also subtracted, since each gap would give it sidebands far outside
that band.
"""

import numpy as np
import scipy.fft

from ptemri.arrays import Floats
from ptemri.lisa.conditioning.drift import remove_drift
from ptemri.lisa.conditioning.gaps import gap_window
from ptemri.lisa.intervals import merged
from ptemri.lisa.noise.formula import noise_formula
from ptemri.lisa.noise.line_search import find_lines
from ptemri.lisa.noise.spectrogram import UNIT, Windowed
from ptemri.lisa.noise.spectrum import NO_BANDS

_PASSES = 8
_STEPS = 40  # of the fit, in each pass
_LEFT = 1.0  # the SNR that the fit may leave within the bands
_RIDGE = 1e-6  # keeps the fit small where the window hides it


def remove_lines(data: Windowed, band: tuple[float, float], glitches: Floats) -> tuple[Windowed, Floats]:
    """The data less their lines, and the lines' bands as rows of (low, high) in Hz.

    The lines are sought and fitted outside some glitches, which are rows of (start, stop) in s.
    """
    gated, bands = data, NO_BANDS
    gate = gap_window(len(data.window), (glitches / data.dt).astype(int) + np.array([0, 1]), data.dt)
    if len(glitches):
        gated = data._replace(channels=data.channels * gate, window=data.window * gate)
        remove_drift(gated.channels, gated.window, data.dt)
    for _ in range(_PASSES):
        if not len(found := find_lines(gated, band, bands)):
            break
        # Earlier lines are fitted again, now that their neighbours have gone.
        bands = merged(np.vstack([bands, found]))
        lines = _fit(gated, bands)
        data, gated = (each._replace(channels=each.channels - each.window * lines) for each in (data, gated))
    return data, bands


def _fit(data: Windowed, bands: Floats) -> Floats:
    """The series within the bands that, once windowed, is nearest to the data.

    All bands are fitted together, by conjugate gradients, so that every step takes power away.
    """
    from scipy.sparse.linalg import LinearOperator, cg  # slow to load

    size, window = len(data.window), data.window.astype(np.float32)
    length = scipy.fft.next_fast_len(5 * size // 4, real=True)  # a line need not repeat over the span
    frequency = scipy.fft.rfftfreq(length, data.dt)
    bins = np.flatnonzero(np.searchsorted(bands.ravel(), frequency) % 2)

    def series(coefficients: np.ndarray) -> Floats:
        spectrum = np.zeros((2, len(frequency)), np.complex64)
        spectrum[:, bins] = coefficients.reshape(2, -1)
        return scipy.fft.irfft(spectrum, length, norm="ortho")[:, :size]

    def projected(channels: Floats) -> np.ndarray:
        return scipy.fft.rfft(channels * window, length, norm="ortho")[:, bins].ravel().astype(complex)

    pull = projected(data.channels / UNIT)
    normal = LinearOperator(
        (len(pull),) * 2, lambda x: projected(window * series(x)) + _RIDGE * x, dtype=complex
    )
    noise = noise_formula(data.instrument, frequency[bins]).min() / (2 * data.dt * UNIT**2)  # in one bin
    coefficients, _ = cg(normal, pull, rtol=0, atol=_LEFT * noise**0.5, maxiter=_STEPS)
    return series(coefficients).astype(float) * UNIT
