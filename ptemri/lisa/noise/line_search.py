"""Find narrow lines: power that stays at one frequency, which no EMRI's harmonic does for long."""

import numpy as np
import scipy.fft
from scipy.ndimage import maximum_filter1d
from scipy.special import betaincinv, gammainccinv

from ptemri.arrays import Booleans, Floats
from ptemri.lisa.intervals import runs
from ptemri.lisa.noise.estimate import frequency_bins
from ptemri.lisa.noise.formula import noise_formula
from ptemri.lisa.noise.spectrogram import UNIT, Windowed, spectrogram
from ptemri.lisa.noise.spectrum import Spectrum, null_clearance
from ptemri.source.constants import YEAR

_SEGMENTS = 16
_FALSE_ALARM = 1e-9  # for each frequency
_DOPPLER = 1e-4  # the detector's speed
_ANTENNA = 3 / YEAR  # Hz; how far the turning antenna pattern spreads a line
_SLOWEST_DRIFT = 4e-10  # 1/s; (df/dt) / f of a 1e7 solar-mass EMRI, two years from its plunge
_SIDEBANDS = 1e-4  # Hz; the reach of the copies that gaps make of a loud line
_SWEPT_PIXELS = 10  # that the slowest EMRI must cross, lest the median over time see it
_SWEPT_WIDTHS = 1.5  # of a line, that it must cross, lest it look sharp
_FLANKS = 3.3  # their reach, over the line's half width
_SHARP = 8.0  # a line's mean power over that of its flanks, and over the noise
_HARMLESS = 1.5e-4  # Hz; an EMRI gains so little below this that lines there need no second search
_CLEAR = 0.99  # the share of a pixel that must lie outside the known lines, for it to show the noise
_PADDING = 2  # frequencies for each 1 / span


def find_lines(data: Windowed, known: Spectrum) -> Floats:
    """Rows of (low, high) in Hz, beside the lines of a spectrum, which have been taken out of the data.

    A line that a louder one could have caused, or hides, is left for later. Down to an octave below the
    known lines, what could be a slow EMRI is taken for a line too.
    """
    length = scipy.fft.prev_fast_len(max(len(data.window) // _SEGMENTS, 1), real=True)
    resolution, span = 1 / (length * data.dt), data.dt * max(int(np.count_nonzero(data.window)), 1)
    slowest = _SWEPT_PIXELS * resolution / (_SLOWEST_DRIFT * span)
    (low, high), bands = known.band, []
    lowest = float(np.clip(np.min(known.lines / 2, initial=slowest), low, high))
    if high - lowest > 100 * resolution:
        bands += _steady_lines(data, known, length, (lowest, high))
    if lowest > _HARMLESS:
        bands += _sharp_lines(data, known, (low, min(high, lowest + 100 * resolution)))
    # Over a formula that vanishes, any leakage looks like a line; and no filter uses those frequencies.
    found = np.reshape(bands, (-1, 2))
    return found[null_clearance(data.instrument, found.mean(axis=1)) > 0]


def _sharp_lines(data: Windowed, known: Spectrum, band: tuple[float, float]) -> list[tuple[float, float]]:
    """Peaks of the whole span's spectrum that are too narrow for an EMRI. These serve short data."""
    live = np.flatnonzero(data.window)
    span = data.dt * (np.ptp(live) + 1 if len(live) else 1)
    length = scipy.fft.next_fast_len(_PADDING * len(data.window), real=True)
    frequency = scipy.fft.rfftfreq(length, data.dt)
    frequency = frequency[: np.searchsorted(frequency, band[1])]
    half_width = 1.5 / span + _DOPPLER * min(np.pi * span / YEAR, 1) * frequency + _ANTENNA
    sought = (frequency > band[0]) & (_SLOWEST_DRIFT * span * frequency > 2 * _SWEPT_WIDTHS * half_width)
    if sought.sum() < 1024:
        return []
    amplitude = np.abs(scipy.fft.rfft((data.channels / UNIT).astype(np.float32), length)[:, : len(frequency)])
    frequency, half_width = frequency[sought], half_width[sought]
    power = (amplitude[:, sought].astype(float) ** 2).sum(axis=0) / noise_formula(data.instrument, frequency)
    total = np.cumsum(power)
    core, whole = (
        np.interp(frequency + reach, frequency, total) - np.interp(frequency - reach, frequency, total)
        for reach in (half_width, _FLANKS * half_width)
    )
    noise = (
        _local_median(power, known.clear_share(frequency, 4 / span) > _CLEAR, 1024)
        * 2
        * half_width
        * length
        * data.dt
    )
    sharp = core > _SHARP * np.maximum((whole - core) / (_FLANKS - 1), 1.2 * noise)
    peaks = [start + core[start:stop].argmax() for start, stop in runs(sharp)]
    loudest_near = maximum_filter1d(core, 2 * round(_SIDEBANDS * length * data.dt) + 1)
    return [
        (frequency[peak] - 1.5 * half_width[peak], frequency[peak] + 1.5 * half_width[peak])
        for peak in peaks
        if core[peak] > loudest_near[peak] / 100
    ]


def _steady_lines(
    data: Windowed, known: Spectrum, length: int, band: tuple[float, float]
) -> list[tuple[float, float]]:
    """Those whose median over segments of a length stands out. That is blind to an EMRI, however loud."""
    resolution = 1 / (length * data.dt)
    frequency, power, coverage, _ = spectrogram(data, length, length, band)
    segments = len(coverage)
    if segments < _SEGMENTS // 2:
        return []

    clear = known.clear_share(frequency, 2 * resolution) > _CLEAR
    for rows in frequency_bins(frequency, 1, 256):  # noisy weeks lift a whole segment
        if len(probes := power[rows][clear[rows]]) > 64:
            levels = np.median(probes[:: 1 + len(probes) // 2048], axis=0) + 1e-30
            power[rows] /= levels / np.median(levels)
    rank = (segments - 1) // 2
    steady = np.sort(power, axis=1)[:, rank]
    typical, rare = (gammainccinv(2, betaincinv(segments - rank, rank + 1, p)) for p in (0.5, _FALSE_ALARM))
    level = np.maximum(_local_median(steady, clear, 128), 1e-30) / typical
    loudness = steady / (level * rare)
    # A binary's Doppler shift carries it across several pixels in a year.
    swing = np.rint(_DOPPLER * frequency / resolution).astype(int)
    for pixels in range(1, swing[-1] + 1):
        rows = slice(*np.searchsorted(swing, [pixels, pixels + 1]))
        if rows.stop > rows.start:
            highest = np.sort(maximum_filter1d(power[rows], 2 * pixels + 1, axis=0), axis=1)[:, rank]
            chance = betaincinv(segments - rank, rank + 1, _FALSE_ALARM) / (2 * pixels + 1)
            loudness[rows] = np.maximum(loudness[rows], highest / (level[rows] * gammainccinv(2, chance)))

    loudest_near = maximum_filter1d(loudness, 2 * round(_SIDEBANDS / resolution) + 1)
    peaks = np.flatnonzero(loudness > np.maximum(1, loudest_near / 100))
    bands, taken = list[tuple[float, float]](), np.zeros(len(frequency), bool)
    for peak in peaks[np.argsort(-loudness[peaks], kind="stable")]:
        if not taken[peak]:
            reach = 2 * swing[peak] + 2
            near = slice(max(peak - reach, 0), peak + reach + 1)
            taken[near] = True
            visits = frequency[near][np.argmax(power[near], axis=0)]
            centre = np.quantile(visits, [0.2, 0.8]).mean()
            half_width = resolution + _DOPPLER * centre + _ANTENNA
            bands.append((centre - half_width, centre + half_width))
    return bands


def _local_median(values: Floats, clear: Booleans, block: int) -> Floats:
    """The medians of consecutive blocks of the values that are clear, joined by straight lines.

    The others lie where lines were taken out, and beside those holes noise itself would look like a line.
    """
    if not (block := min(block, len(places := np.flatnonzero(clear)))):
        return np.full(len(values), np.inf)
    blocks = places[: len(places) // block * block].reshape(-1, block)
    return np.interp(np.arange(len(values)), blocks.mean(axis=1), np.median(values[blocks], axis=1))
