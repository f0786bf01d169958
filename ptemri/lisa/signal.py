"""A source's TDI signal: each harmonic's slow complex envelope times its fast carrier."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ptemri.arrays import Booleans, Complexes, Floats, Integers
from ptemri.compiled.jit import inlined, kernel
from ptemri.lisa.data import Sampling
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise.formula import noise_formula
from ptemri.lisa.noise.spectrum import LOWEST_FREQUENCY
from ptemri.lisa.response import AE_FROM_XYZ, antenna, constellation
from ptemri.source.constants import TWO_PI
from ptemri.source.orbit import LIGHT_TRAVEL, Orbit, motion
from ptemri.source.orientation import sky_axes
from ptemri.source.parameters import Emri
from ptemri.source.polarisations import harmonic_strains
from ptemri.source.registry import model_of

if TYPE_CHECKING:
    from ptemri.source.model import Model

ENVELOPE_STEP = 30720.0  # s; linear interpolation over this is good to 1e-4
_ENVELOPE_GROWTH = 0.01  # knots close up where the frequencies change by more than this between them


class Carriers(NamedTuple):
    """What the harmonics' fast phases need."""

    orbit: Orbit
    harmonics: Integers
    knots: Integers  # the samples at which envelopes are given, from the first to one at or past the end
    delay: Floats  # s, from the barycentre to the detector, at the knots
    sampling: Sampling

    @property
    def times(self) -> Floats:
        """Of the knots (s)."""
        return self.sampling.t0 + self.sampling.dt * self.knots


def frequency_growth(frequency: Floats) -> Floats:
    """The running sum of the relative change of the fundamentals [time, phase]."""
    change = np.abs(np.diff(frequency, axis=0)).max(axis=1) / np.abs(frequency[1:]).max(axis=1)
    return np.concatenate([[0.0], np.cumsum(change)])


def carriers_of(
    orbit: Orbit, sky: tuple[float, float], instrument: Instrument | None, sampling: Sampling
) -> Carriers:
    """The carriers of an orbit, with no harmonics yet, seen from a sky position (latitude, longitude).

    With no instrument, they are those at the barycentre.
    """
    stride = max(1, round(ENVELOPE_STEP / sampling.dt))
    t0, dt, size = sampling = Sampling(float(sampling.t0), float(sampling.dt), int(sampling.size))

    def delay_at(times: Floats) -> Floats:
        return instrument.positions(times).mean(axis=1) @ sky_axes(*sky)[2] if instrument else 0 * times

    knots, growth = stride * np.arange(-(-size // stride) + 1), frequency_growth(orbit.nodes["frequency"])
    close = np.interp(np.arange(0, growth[-1], _ENVELOPE_GROWTH), growth, orbit.nodes["time"])
    close = close[1:][(np.diff(close) < ENVELOPE_STEP) & (close[1:] > t0) & (close[1:] < sampling.end)]
    if len(close):
        knots = np.union1d(knots, np.clip(np.rint((close + delay_at(close) - t0) / dt), 0, size).astype(int))
    return Carriers(orbit, np.empty((0, 3), int), knots, delay_at(t0 + dt * knots), sampling)


def arrival_lag(carriers: Carriers, instrument: Instrument, time: float) -> float:
    """How long (s) after a time at the barycentre its signal leaves the TDI channels."""
    return float(np.interp(time, carriers.times, carriers.delay)) + 2 * instrument.arm_length


def samples_before(carriers: Carriers, time: float) -> int:
    """How many samples come before a time (s)."""
    t0, dt, size = carriers.sampling
    return int(np.clip(math.ceil((time - t0) / dt), 0, size))


def fade_of(model: "Model", sampling: Sampling) -> Floats:
    """What multiplies the last samples before a plunge; none, for a model whose signal stops at once."""
    count = round(model.tuning.fade / sampling.dt)
    return np.cos(np.pi / 2 * np.arange(1, count + 1) / (count + 1)) ** 2


def fade_out(signal: Floats, stop: int, fade: Floats) -> None:
    """Fade the samples before `stop`, in place, unless the signal outlasts them all."""
    if len(fade) and 0 < stop < signal.shape[1]:
        signal[:, max(stop - len(fade), 0) : stop] *= fade[-stop:]


@kernel
def fundamental_phasors(carriers: Carriers, knot: int) -> Complexes:
    """exp(i phase) of the fundamentals at the detector, as [phase, sample], from one knot to the next."""
    (t0, dt, size), first, delay = carriers.sampling, carriers.knots[knot], carriers.delay
    stride = carriers.knots[knot + 1] - first
    times = np.empty(min(stride, size - first))
    for i in range(len(times)):
        times[i] = t0 + (first + i) * dt - delay[knot] - (delay[knot + 1] - delay[knot]) * i / stride
    cycles = motion(carriers.orbit, times).cycles
    phasors = np.empty((3, len(times)), np.complex128)
    for i in range(len(times)):
        for j in range(3):
            angle = TWO_PI * (cycles[i, j] - np.rint(cycles[i, j]))
            phasors[j, i] = complex(math.cos(angle), math.sin(angle))
    return phasors


@inlined
def _multiply(wave: Floats, phasor: Complexes, power: int) -> None:
    sign = 1.0 if power > 0 else -1.0
    for _ in range(abs(power)):
        for i in range(wave.shape[1]):
            real, imaginary = phasor[i].real, sign * phasor[i].imag
            wave[0, i], wave[1, i] = (
                wave[0, i] * real - wave[1, i] * imaginary,
                wave[0, i] * imaginary + wave[1, i] * real,
            )


@kernel
def next_carrier(wave: Floats, phasors: Complexes, harmonics: Integers, h: int, last: int) -> None:
    """Turn `wave` (rows real and imaginary) into harmonic h's carrier, from that of `last` (-1 for none)."""
    if last < 0:
        wave[0, :], wave[1, :] = 1.0, 0.0
    for j in range(3):
        _multiply(wave, phasors[j], harmonics[h, j] - (harmonics[last, j] if last >= 0 else 0))


@inlined
def _is_silent(envelope: Complexes) -> bool:
    return envelope[0] == 0 and envelope[-1] == 0


@kernel
def _synthesise(carriers: Carriers, envelopes: Complexes, samples: int) -> Floats:
    knots, channels = carriers.knots, envelopes.shape[2]
    signal = np.zeros((channels, carriers.sampling.size))
    for knot in range(len(envelopes) - 1):
        phasors, last = fundamental_phasors(carriers, knot), -1
        wave = np.empty((2, phasors.shape[1]))
        for h in range(len(carriers.harmonics)):
            if _is_silent(envelopes[knot, h]) and _is_silent(envelopes[knot + 1, h]):
                continue
            next_carrier(wave, phasors, carriers.harmonics, h, last)
            last = h
            for c in range(channels):
                start = envelopes[knot, h, c]
                slope = (envelopes[knot + 1, h, c] - start) / (knots[knot + 1] - knots[knot])
                stretch = signal[c, knots[knot] : min(knots[knot + 1], samples)]
                for i in range(len(stretch)):
                    real, imaginary = start.real + i * slope.real, start.imag + i * slope.imag
                    stretch[i] += real * wave[0, i] - imaginary * wave[1, i]
    return signal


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
    return _synthesise(carriers._replace(harmonics=harmonics), np.ascontiguousarray(strains), samples)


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
) -> Floats:
    """The channels `mixing` @ (X, Y, Z), without what lies above the Nyquist frequency.

    By default the source has its own model, whole. `overrun` continues the signal for that many seconds past
    the plunge.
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
    envelopes = np.einsum("thxp,thp->thx", pattern, strains[:, kept]) @ mixing.T
    envelopes *= (audible[:, kept] * instrument.transfer(frequency))[..., None]
    signal = _synthesise(carriers._replace(harmonics=harmonics[kept]), envelopes, samples)
    if not overrun:
        fade_out(signal, samples, fade_of(model, sampling))
    return signal
