"""Simulated data: sources in Gaussian noise."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.fft

from ptemri.arrays import Floats
from ptemri.errors import InputError
from ptemri.lisa.data import Sampling, TDIData
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise.formula import noise_formula
from ptemri.lisa.noise.spectrum import LOWEST_FREQUENCY, nominal_spectrum
from ptemri.lisa.signal import tdi_signal
from ptemri.source.model import Model
from ptemri.source.parameters import Emri
from ptemri.source.registry import model_of

_FLAT_BELOW = 1e-5  # Hz; the formula diverges at zero


def draw_noise(rng: np.random.Generator, instrument: Instrument, sampling: Sampling) -> Floats:
    """A and E with the instrument's nominal spectrum."""
    frequency = np.maximum(scipy.fft.rfftfreq(sampling.size, sampling.dt), _FLAT_BELOW)
    colour = np.sqrt(noise_formula(instrument, frequency) / (2 * sampling.dt))
    return scipy.fft.irfft(scipy.fft.rfft(rng.standard_normal((2, sampling.size))) * colour, sampling.size)


def simulate_data(
    sources: Sequence[Emri],
    instrument: Instrument,
    sampling: Sampling,
    rng: np.random.Generator | None,
    model: Model | None = None,
) -> TDIData:
    """The sources' signals, with noise unless `rng` is None."""
    channels = np.zeros((2, sampling.size)) if rng is None else draw_noise(rng, instrument, sampling)
    for source in sources:
        channels += tdi_signal(source, instrument, sampling, model)
    return TDIData(channels, sampling.t0, sampling.dt, instrument)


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
    channels = tdi_signal(source, instrument, sampling, model)
    length = scipy.fft.next_fast_len(sampling.size, real=True)
    spectrum = nominal_spectrum(instrument, (LOWEST_FREQUENCY, 0.5 / sampling.dt))
    power = (np.abs(scipy.fft.rfft(channels, length)) ** 2).sum(axis=0)
    optimal = float(
        np.sqrt(4 * sampling.dt / length * power @ spectrum.weight(scipy.fft.rfftfreq(length, sampling.dt)))
    )
    if snr is not None:
        if optimal == 0:
            raise InputError(
                "a source has no signal within this span and cadence, so it cannot be given an SNR"
            )
        source = source.farther(optimal / snr)
        channels *= snr / optimal
    return Injection(source, channels, snr or optimal, float(model_of(source).orbit_of(source).plunge_time))
