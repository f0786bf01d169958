"""The noise spectrum, estimated from the data as a smooth multiple of the instrument's formula."""

from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.interpolate import BSpline

from ptemri.arrays import Floats
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise import noise_formula

LOWEST_FREQUENCY = 5e-5  # Hz
_POOL = 128  # Fourier bins that are averaged into one point of the fit
_KNOTS_PER_OCTAVE = 1.5


class Spectrum(NamedTuple):
    """1/S of A and E (one-sided) on a fine even grid from 0 Hz; zero where the data are not to be used."""

    frequency: Floats
    inverse: Floats

    def weight(self, frequency: Floats) -> Floats:
        """1/S at any frequencies."""
        return np.interp(np.abs(frequency), self.frequency, self.inverse, right=0.0)


def nominal_spectrum(instrument: Instrument, band: tuple[float, float]) -> Spectrum:
    """The formula within a band (Hz), with soft edges so that its filter is short."""
    frequency = np.linspace(0, band[1], 8193)
    edges = np.clip(np.minimum(frequency / band[0] - 1, 25 * (1 - frequency / band[1])), 0, 1)
    formula = noise_formula(instrument, np.maximum(frequency, band[0]))
    return Spectrum(frequency, np.sin(np.pi / 2 * edges) ** 2 / formula)


def estimate_spectrum(
    channels: Floats, window: Floats, dt: float, instrument: Instrument, band: tuple[float, float]
) -> Spectrum:
    """Fit windowed channels, leaving out the narrow bands that a loud source lifts."""
    frequency = scipy.fft.rfftfreq(len(window), dt)
    used = np.flatnonzero((frequency > band[0]) & (frequency < band[1]))
    used = used[: len(used) // _POOL * _POOL]
    power = (np.abs(scipy.fft.rfft(channels)[:, used]) ** 2).mean(axis=0) * 2 * dt / (window**2).sum()
    ratio = (power / noise_formula(instrument, frequency[used])).reshape(-1, _POOL).mean(axis=1)
    octave = np.log2(frequency[used]).reshape(-1, _POOL).mean(axis=1)

    knots = np.linspace(octave[0], octave[-1], max(2, round(np.ptp(octave) * _KNOTS_PER_OCTAVE)))
    knots = np.pad(knots, 3, mode="edge")
    design = BSpline.design_matrix(octave, knots, 3).toarray()
    stiffness = 3 * np.diff(np.eye(design.shape[1]), 2, axis=0)
    scatter = 1 / np.sqrt(2 * _POOL)
    fit = np.full(len(ratio), np.log(np.median(ratio)))
    for _ in range(12):
        excess = ratio / np.exp(fit) - 1
        quiet = np.convolve(excess > 3.5 * scatter, np.ones(3), "same") == 0
        normal = design[quiet].T @ design[quiet] + stiffness.T @ stiffness
        coefficients = np.linalg.solve(normal, design[quiet].T @ (fit + excess)[quiet])
        fit = design @ coefficients
    nominal = nominal_spectrum(instrument, band)
    grid = np.clip(np.log2(np.maximum(nominal.frequency, band[0])), octave[0], octave[-1])
    return nominal._replace(inverse=nominal.inverse / np.exp(BSpline(knots, coefficients, 3)(grid)))
