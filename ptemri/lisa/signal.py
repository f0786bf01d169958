"""A source's TDI signal: each harmonic's slow complex envelope times its fast carrier."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ptemri.arrays import Booleans, Floats
from ptemri.lisa.carriers import arrival_lag, carriers_of, samples_before, synthesise
from ptemri.lisa.data import Sampling
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise.formula import noise_formula
from ptemri.lisa.noise.spectrum import LOWEST_FREQUENCY
from ptemri.lisa.response import AE_FROM_XYZ, antenna, constellation
from ptemri.source.orbit import LIGHT_TRAVEL, motion
from ptemri.source.parameters import Emri
from ptemri.source.polarisations import harmonic_strains
from ptemri.source.registry import model_of

if TYPE_CHECKING:
    from ptemri.source.model import Model


def fade_of(model: "Model", sampling: Sampling) -> Floats:
    """What multiplies the last samples before a plunge; none, for a model whose signal stops at once."""
    count = round(model.tuning.fade / sampling.dt)
    return np.cos(np.pi / 2 * np.arange(1, count + 1) / (count + 1)) ** 2


def fade_out(signal: Floats, stop: int, fade: Floats) -> None:
    """Fade the samples before `stop`, in place, unless the signal outlasts them all."""
    if len(fade) and 0 < stop < signal.shape[1]:
        signal[:, max(stop - len(fade), 0) : stop] *= fade[-stop:]


def strain_series(source: Emri, sampling: Sampling) -> Floats:
    """`polarisations` at evenly spaced times, far quicker."""
    model = model_of(source)
    orbit = model.orbit_of(source, sampling.t0)
    if orbit.plunge_time <= sampling.t0:
        return np.zeros((2, sampling.size))
    carriers = carriers_of(orbit, source.sky, None, sampling)
    samples = samples_before(carriers, orbit.plunge_time)
    state = motion(orbit, carriers.times[: np.searchsorted(carriers.knots, samples) + 1])
    harmonics, strains = harmonic_strains(model, source, orbit, state)
    return synthesise(carriers._replace(harmonics=harmonics), np.ascontiguousarray(strains), samples)


def _audible(sizes: Floats, frequency: Floats, instrument: Instrument, negligible: float) -> Booleans:
    """Which of [time, harmonic] count, in strain or in SNR. A heavy source's high ones meet less noise."""
    clear = np.maximum(np.abs(frequency), LOWEST_FREQUENCY)
    snrs = sizes * np.abs(instrument.transfer(clear)) / np.sqrt(noise_formula(instrument, clear))
    in_strain, in_snr = (each > negligible * each.max(axis=1, keepdims=True) for each in (sizes, snrs))
    return in_strain | in_snr


def tdi_signal(
    source: Emri,
    instrument: Instrument,
    sampling: Sampling,
    model: "Model | None" = None,
    *,
    mixing: Floats = AE_FROM_XYZ,
    low_frequency: bool = False,
    overrun: float = 0.0,
    gain: Callable[[Floats], Floats] | None = None,
) -> Floats:
    """The channels `mixing` @ (X, Y, Z), without what lies above the Nyquist frequency.

    By default the source has its own model, whole. `overrun` continues the signal for that many seconds past
    the plunge. `gain` is a filter, as a function of each harmonic's frequency (Hz) at the time.
    """
    model = model_of(source, model)
    orbit = model.orbit_of(source, sampling.t0)
    stop = orbit.plunge_time + overrun
    if stop + LIGHT_TRAVEL < sampling.t0:
        return np.zeros((len(mixing), sampling.size))
    carriers = carriers_of(orbit, source.sky, instrument, sampling)
    samples = samples_before(carriers, stop + arrival_lag(carriers, instrument, stop))
    knots = carriers.times[: np.searchsorted(carriers.knots, samples) + 1]

    state = motion(orbit, knots - carriers.delay[: len(knots)])
    harmonics, strains = harmonic_strains(model, source, orbit, state)
    frequency = state.frequency @ harmonics.T
    sizes = np.abs(strains).sum(axis=2) * (np.abs(frequency) < 0.5 / sampling.dt)
    audible = _audible(sizes, frequency, instrument, model.tuning.negligible)
    kept = audible.any(axis=0)

    frequency = np.ascontiguousarray(frequency[:, kept])
    pattern = antenna(
        constellation(instrument, knots), *source.sky, 0 * frequency if low_frequency else frequency
    )
    plus, cross = np.moveaxis(strains[:, kept, None], 3, 0)
    envelopes = np.tensordot(pattern[..., 0] * plus + pattern[..., 1] * cross, mixing.T, 1)
    envelopes *= (audible[:, kept] * instrument.transfer(frequency))[..., None]
    if gain:
        envelopes *= gain(frequency)[..., None]
    signal = synthesise(carriers._replace(harmonics=harmonics[kept]), envelopes, samples)
    if not overrun:
        fade_out(signal, samples, fade_of(model, sampling))
    return signal
