"""Simulated data: sources in Gaussian noise."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.fft

from ptemri.arrays import Complexes, Floats
from ptemri.errors import InputError
from ptemri.lisa.data import Sampling, TDIData
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise.formula import noise_formula
from ptemri.lisa.noise.galaxy import foreground_covariance
from ptemri.lisa.noise.spectrum import LOWEST_FREQUENCY, Spectrum, nominal_spectrum
from ptemri.lisa.noise.transform import VaryingTransform
from ptemri.lisa.signal import tdi_signal
from ptemri.source.model import Model
from ptemri.source.parameters import Emri
from ptemri.source.registry import model_of

_FLAT_BELOW = 1e-5  # Hz; the formula diverges at zero
_MODULATION_STEP = 2e5  # s
_LEAST_GAIN = 0.1  # in noise that is drawn like measured noise; louder glitches are weighted away anyhow


def _coloured(rng: np.random.Generator, spectrum: Floats, sampling: Sampling) -> Complexes:
    return scipy.fft.rfft(rng.standard_normal((2, sampling.size))) * np.sqrt(spectrum / (2 * sampling.dt))


def _frequencies(sampling: Sampling) -> Floats:
    return np.maximum(scipy.fft.rfftfreq(sampling.size, sampling.dt), _FLAT_BELOW)


def draw_noise(rng: np.random.Generator, instrument: Instrument, sampling: Sampling) -> Floats:
    """A and E with the instrument's nominal spectrum."""
    spectrum = noise_formula(instrument, _frequencies(sampling))
    return scipy.fft.irfft(_coloured(rng, spectrum, sampling), sampling.size)


def draw_modulated_noise(rng: np.random.Generator, instrument: Instrument, sampling: Sampling) -> Floats:
    """The same on average, but the foreground swells and fades as the constellation turns."""
    if not instrument.foreground:
        raise InputError("there is no foreground to modulate: give its years of observation too")
    quiet, frequency = replace(instrument, foreground=0.0), _frequencies(sampling)
    spectrum = np.maximum(noise_formula(instrument, frequency) - noise_formula(quiet, frequency), 0)
    channels = draw_noise(rng, quiet, sampling)
    galaxy = scipy.fft.irfft(_coloured(rng, spectrum, sampling), sampling.size)
    times = sampling.t0 + sampling.dt * np.arange(sampling.size)
    knots = np.linspace(times[0], times[-1], 2 + int((times[-1] - times[0]) / _MODULATION_STEP))
    mixing = np.linalg.cholesky(foreground_covariance(instrument, knots))
    for row, column in zip(*np.tril_indices(2), strict=True):
        channels[row] += np.interp(times, knots, mixing[:, row, column]) * galaxy[column]
    return channels


def draw_noise_like(
    rng: np.random.Generator, instrument: Instrument, sampling: Sampling, spectrum: Spectrum
) -> Floats:
    """A and E with a measured spectrum. Beyond its band, and at the nulls, that follows the formula."""
    frequency, nominal = _frequencies(sampling), nominal_spectrum(instrument, spectrum.band)
    known = (spectrum.inverse > 0) & (nominal.inverse > 0)
    ratio = np.interp(frequency, spectrum.frequency[known], nominal.inverse[known] / spectrum.inverse[known])
    variation = spectrum.variation
    if variation is not None:
        variation = variation._replace(gain=1 / np.maximum(variation.gain, _LEAST_GAIN))
    white = _coloured(rng, np.ones(len(frequency)), sampling)
    varying = VaryingTransform(variation, sampling.dt, sampling.size).apply(white)
    return scipy.fft.irfft(varying * np.sqrt(ratio * noise_formula(instrument, frequency)), sampling.size)


def simulate_data(
    sources: Sequence[Emri],
    instrument: Instrument,
    sampling: Sampling,
    rng: np.random.Generator | None,
    model: Model | None = None,
    *,
    modulate: bool = False,
) -> TDIData:
    """The sources' signals, with noise unless `rng` is None."""
    draw = draw_modulated_noise if modulate else draw_noise
    channels = np.zeros((2, sampling.size)) if rng is None else draw(rng, instrument, sampling)
    for source in sources:
        channels += tdi_signal(source, instrument, sampling, model)
    return TDIData(channels, sampling.t0, sampling.dt, instrument)


def optimal_snr(
    source: Emri, instrument: Instrument, sampling: Sampling, model: Model | None = None
) -> float:
    """Over A and E, in the instrument's nominal noise.

    Each harmonic is whitened at its own frequency. A Fourier transform would spread the cuts at the ends of
    the data to frequencies where the noise is far lower, and count that as signal.
    """
    spectrum = nominal_spectrum(instrument, (LOWEST_FREQUENCY, 0.5 / sampling.dt))
    whitened = tdi_signal(
        source, instrument, sampling, model, gain=lambda frequency: np.sqrt(spectrum.weight(frequency))
    )
    return float(np.sqrt(2 * sampling.dt * np.vdot(whitened, whitened)))


class Injection(NamedTuple):
    """A source's signal, and its optimal SNR in the instrument's nominal noise."""

    source: Emri
    channels: Floats
    snr: float
    plunge_time: float


def inject(
    source: Emri,
    instrument: Instrument,
    sampling: Sampling,
    model: Model | None = None,
    snr: float | None = None,
) -> Injection:
    """A source where it is, or moved to the distance that gives it an SNR."""
    optimal = optimal_snr(source, instrument, sampling, model)
    channels = tdi_signal(source, instrument, sampling, model)
    if snr is not None:
        if optimal == 0:
            raise InputError(
                "a source has no signal within this span and cadence, so it cannot be given an SNR"
            )
        source = source.farther(optimal / snr)
        channels *= snr / optimal
    return Injection(source, channels, snr or optimal, float(model_of(source).orbit_of(source).plunge_time))
