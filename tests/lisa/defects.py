"""Gaps, lines and glitches to spoil good data with."""

from dataclasses import replace

import numpy as np
import scipy.fft
from scipy.interpolate import CubicSpline

from ptemri.lisa.data import TDIData
from ptemri.lisa.noise.formula import noise_formula
from ptemri.lisa.noise.spectrum import nominal_spectrum
from ptemri.lisa.observation import Observation, with_own_spectrum
from ptemri.lisa.response import AE_FROM_XYZ, antenna, constellation
from ptemri.source.orientation import sky_axes

HOUR, DAY = 3600.0, 86400.0


def times_of(data: TDIData) -> np.ndarray:
    return data.t0 + data.dt * np.arange(data.sampling.size)


def subtracted(observation: Observation, signal: np.ndarray) -> Observation:
    return with_own_spectrum(
        replace(observation, channels=observation.channels - observation.window * signal)
    )


def with_gaps(data: TDIData, length: float = 7 * HOUR, period: float = 14 * DAY) -> TDIData:
    valid = (times_of(data) - data.t0) % period < period - length
    return replace(data, channels=data.channels * valid, valid=valid)


def lines(data: TDIData, rng: np.random.Generator, frequencies, snrs, *, moving: bool) -> np.ndarray:
    """Pure tones, or (`moving`) binaries with the detector's Doppler shift and antenna pattern."""
    times, total = times_of(data), np.zeros_like(data.channels)
    knots = np.linspace(times[0], times[-1], 400)
    detector = constellation(data.instrument, knots)
    for frequency, snr in zip(frequencies, snrs, strict=True):
        envelope, delay = (rng.normal(size=2) + 1j * rng.normal(size=2))[:, None], 0.0
        if moving:
            sky = np.arcsin(rng.uniform(-1, 1)), rng.uniform(0, 2 * np.pi)
            pattern = antenna(detector, *sky, np.full((len(knots), 1), frequency))[:, 0] @ envelope[:, 0]
            envelope = CubicSpline(knots, AE_FROM_XYZ @ pattern.T, axis=1)(times)
            delay = CubicSpline(knots, detector.centre @ sky_axes(*sky)[2])(times)
        line = (envelope * np.exp(2j * np.pi * frequency * (times - delay))).real
        power = 2 * data.dt * (line**2).sum() / noise_formula(data.instrument, np.array(frequency))
        total += line * snr / np.sqrt(power)
    return total


def glitches(data: TDIData, rng: np.random.Generator, moments, snrs) -> np.ndarray:
    """Kicks that rise and decay within one minute to one hour."""
    times, total = times_of(data), np.zeros_like(data.channels)
    weight = nominal_spectrum(data.instrument, (5e-5, 0.5 / data.dt)).weight(
        scipy.fft.rfftfreq(len(times), data.dt)
    )
    for moment, snr in zip(moments, snrs, strict=True):
        age = np.maximum(times - moment, 0) / np.exp(rng.uniform(np.log(60), np.log(HOUR)))
        shape, angle = age * np.exp(-np.minimum(age, 200)) * (age < 200), rng.uniform(0, 2 * np.pi)
        power = 4 * data.dt / len(times) * np.abs(scipy.fft.rfft(shape)) ** 2 @ weight
        total += np.outer([np.cos(angle), np.sin(angle)], shape) * snr / np.sqrt(power)
    return total


def spoil(data: TDIData, rng: np.random.Generator, *, moving: bool = False) -> TDIData:
    """A 7-hour gap every two weeks, 50 lines of SNR 30-1000, and 10 glitches of SNR 30-3000."""
    frequencies = np.exp(rng.uniform(np.log(3e-4), np.log(3.5e-3), 50))
    extra = lines(data, rng, frequencies, np.geomspace(30, 1000, 50), moving=moving)
    extra += glitches(data, rng, rng.uniform(data.t0, data.sampling.end, 10), np.geomspace(30, 3000, 10))
    return with_gaps(replace(data, channels=data.channels + extra))
