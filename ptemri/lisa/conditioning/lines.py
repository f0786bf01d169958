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
from ptemri.lisa.noise.spectrum import NO_BANDS, Spectrum

_PASSES = 8
_THICKET = 500  # lines; so many are a Galaxy, whose faintest never run out
_FEW = 0.1  # of those; a pass that finds no more is the last
_STEPS, _LAST_STEPS = 15, 100  # of the fit, in each pass and at the end
_LEFT = 1e-4  # of the noise within the bands; the fit may leave so much of the lines
_RIDGE = 1e-6  # keeps the fit small where the window hides it


def remove_lines(data: Windowed, nominal: Spectrum, glitches: Floats) -> tuple[Windowed, Floats]:
    """The data less their lines, and the lines' bands as rows of (low, high) in Hz.

    The lines are sought in the band of a spectrum, and outside glitches, as rows of (start, stop) in s.
    """
    gated, bands = data, NO_BANDS
    gate = gap_window(len(data.window), (glitches / data.dt).astype(int) + np.array([0, 1]), data.dt)
    if len(glitches):
        gated = data._replace(channels=data.channels * gate, window=data.window * gate)
        remove_drift(gated.channels, gated.window, data.dt)
    left = gated
    for _ in range(_PASSES):
        if not len(found := find_lines(left, nominal._replace(lines=bands))):
            break
        # Earlier lines are fitted again, now that their neighbours have gone.
        before, bands = len(bands), merged(np.vstack([bands, found]))
        left = _less(left, _fit(left, bands, _STEPS))
        if before > _THICKET and len(found) < _FEW * before:
            break
    if not len(bands):
        return data, bands
    # Afresh, since an early band that cut through a line rings at the data's ends, and that is slow to undo.
    return _less(data, _fit(gated, bands, _LAST_STEPS)), bands


def _less(data: Windowed, series: Floats) -> Windowed:
    return data._replace(channels=data.channels - data.window * series)


def _fit(data: Windowed, bands: Floats, steps: int) -> Floats:
    """The series within the bands that, once windowed, is nearest to the data.

    All bands are fitted together, by conjugate gradients, so that every step takes power away.
    """
    from scipy.sparse.linalg import LinearOperator, cg  # slow to load

    size = len(data.window)
    length = scipy.fft.next_fast_len(5 * size // 4, real=True)  # a line need not repeat over the span
    edges = np.clip(np.ceil(bands * length * data.dt).astype(int), 1, length // 2)
    bins = np.concatenate([np.arange(*each) for each in edges])
    # The window mixes each bin with the others by its own spectrum, which is a convolution.
    places, count = bins - bins[0], scipy.fft.next_fast_len(2 * (bins[-1] - bins[0] + 1), real=True)
    overlaps = scipy.fft.rfft(data.window**2, length, norm="forward")[: places[-1] + 1]
    mixing = scipy.fft.irfft(overlaps, count, norm="forward").astype(np.float32)

    def normal(coefficients: np.ndarray) -> np.ndarray:
        spectrum = np.zeros((2, count), np.complex64)
        spectrum[:, places] = coefficients.reshape(2, -1)
        mixed = scipy.fft.fft(scipy.fft.ifft(spectrum, overwrite_x=True) * mixing, overwrite_x=True)
        return mixed[:, places].ravel() + _RIDGE * coefficients

    spectrum = scipy.fft.rfft(data.channels * data.window, length, norm="ortho")
    pull = spectrum[:, bins].ravel() / UNIT
    noise = noise_formula(data.instrument, bins / (length * data.dt)).min() / (2 * data.dt * UNIT**2)
    operator, tolerance = LinearOperator((len(pull),) * 2, normal, dtype=complex), _LEFT * noise * len(pull)
    spectrum[:] = 0
    fitted, _ = cg(operator, pull, rtol=0, atol=tolerance**0.5, maxiter=steps)
    spectrum[:, bins] = UNIT * fitted.reshape(2, -1)
    return scipy.fft.irfft(spectrum, length, norm="ortho")[:, :size]
