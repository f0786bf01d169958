"""Narrow lines, as from Galactic binaries: power that stays at one frequency for most of the time.

An EMRI's harmonic crosses any one frequency briefly, so however loud it is, the median over time is blind
to it.
"""

import numpy as np
import scipy.fft
from scipy.linalg import solve_toeplitz
from scipy.ndimage import maximum_filter1d
from scipy.special import betaincinv, gammainccinv

from ptemri.arrays import Floats
from ptemri.lisa.noise.spectrogram import Windowed, spectrogram
from ptemri.lisa.noise.spectrum import null_clearance
from ptemri.source.constants import YEAR

MAX_LINES = 500
_SEGMENTS = 16
_FALSE_ALARM = 1e-9  # for each frequency
_DOPPLER = 1e-4  # the detector's speed
_ANTENNA = 3 / YEAR  # Hz; how far the turning antenna pattern spreads a line
_SLOWEST_DRIFT = 4e-10  # 1/s; (df/dt) / f of a 1e7 solar-mass EMRI, two years from its plunge
_SIDEBANDS = 1e-4  # Hz; the reach of the copies that gaps make of a loud line
_PASSES = 8


def remove_lines(data: Windowed, band: tuple[float, float]) -> tuple[Windowed, Floats]:
    """The data less their lines, and the lines' bands as rows of (low, high) in Hz."""
    bands = np.empty((0, 2))
    for _ in range(_PASSES):
        found = _find(data, band)[: MAX_LINES - len(bands)]
        bands = np.vstack([bands, found])
        if len(bands):
            # Earlier lines are fitted again, now that their neighbours have gone.
            data = data._replace(channels=data.channels - _fit(data, _merged(bands, data)))
        if not len(found):
            break
    return data, _merged(bands, data)


def _find(data: Windowed, band: tuple[float, float]) -> Floats:
    """The bands of the lines that no louder one could have caused, loudest first."""
    length = scipy.fft.prev_fast_len(max(len(data.window) // _SEGMENTS, 1), real=True)
    resolution, span = 1 / (length * data.dt), data.dt * np.count_nonzero(data.window)
    # Lower down, a slow EMRI would stay within a few pixels, and be taken for a line.
    lowest = max(band[0], 10 * resolution / (_SLOWEST_DRIFT * max(span, data.dt)))
    if band[1] - lowest < 100 * resolution:
        return np.empty((0, 2))
    frequency, power, coverage, _ = spectrogram(data, length, length, (lowest, band[1]))
    segments = len(coverage)
    if segments < _SEGMENTS // 2:
        return np.empty((0, 2))

    rank = (segments - 1) // 2
    steady = np.sort(power, axis=1)[:, rank]
    typical, rare = (gammainccinv(2, betaincinv(segments - rank, rank + 1, p)) for p in (0.5, _FALSE_ALARM))
    level = np.maximum(_local_median(steady, 128), 1e-30) / typical
    loudness = steady / (level * rare)
    # A binary's Doppler shift carries it across several pixels in a year.
    swing = np.rint(_DOPPLER * frequency / resolution).astype(int)
    for pixels in range(1, swing[-1] + 1):
        rows = slice(*np.searchsorted(swing, [pixels, pixels + 1]))
        if rows.stop > rows.start:
            highest = np.sort(maximum_filter1d(power[rows], 2 * pixels + 1, axis=0), axis=1)[:, rank]
            chance = betaincinv(segments - rank, rank + 1, _FALSE_ALARM) / (2 * pixels + 1)
            loudness[rows] = np.maximum(loudness[rows], highest / (level[rows] * gammainccinv(2, chance)))

    # Over a formula that vanishes, any leakage looks like a line; and no filter uses those frequencies.
    loudness[null_clearance(data.instrument, frequency) == 0] = 0
    loudest_near = maximum_filter1d(loudness, 2 * round(_SIDEBANDS / resolution) + 1)
    peaks = np.flatnonzero(loudness > np.maximum(1, loudest_near / 100))
    bands, taken = list[tuple[float, float]](), np.zeros(len(frequency), bool)
    for peak in peaks[np.argsort(-loudness[peaks], kind="stable")]:
        if not taken[peak] and len(bands) < MAX_LINES:
            reach = 2 * swing[peak] + 2
            near = slice(max(peak - reach, 0), peak + reach + 1)
            taken[near] = True
            visits = frequency[near][np.argmax(power[near], axis=0)]
            centre = np.quantile(visits, [0.2, 0.8]).mean()
            half_width = resolution + _DOPPLER * centre + _ANTENNA
            bands.append((centre - half_width, centre + half_width))
    return np.array(bands).reshape(-1, 2)


def _local_median(values: Floats, block: int) -> Floats:
    """The medians of consecutive blocks, joined by straight lines."""
    block = min(block, len(values))
    medians = np.median(values[: len(values) // block * block].reshape(-1, block), axis=1)
    return np.interp(np.arange(len(values)), block * (np.arange(len(medians)) + 0.5), medians)


def _merged(bands: Floats, data: Windowed) -> Floats:
    """Bands so close that their fits would compete are joined."""
    joined: list[list[float]] = []
    for low, high in sorted(bands.tolist()):
        if joined and low < joined[-1][1] + _SEGMENTS / (len(data.window) * data.dt):
            joined[-1][1] = max(joined[-1][1], high)
        else:
            joined.append([low, high])
    return np.array(joined).reshape(-1, 2)


def _fit(data: Windowed, bands: Floats) -> Floats:
    """The windowed series within the bands that is nearest to the data.

    Fitting through the window, unlike a notch, also takes out the sidebands that gaps give a line.
    """
    size = len(data.window)
    length = scipy.fft.next_fast_len(3 * size // 2, real=True)  # a line need not repeat over the span
    overlaps = scipy.fft.rfft(data.window**2, length)
    overlaps[0] *= 1 + 1e-8
    projections = scipy.fft.rfft(data.channels * data.window, length)
    coefficients = np.zeros_like(projections)
    for low, high in np.clip(np.rint(bands * length * data.dt).astype(int), 1, length // 2 - 1):
        normal = overlaps[: high + 1 - low]
        coefficients[:, low : high + 1] = solve_toeplitz(normal, projections[:, low : high + 1].T).T
    return scipy.fft.irfft(coefficients, length, norm="forward")[:, :size] * data.window
