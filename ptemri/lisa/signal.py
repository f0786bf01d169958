"""A source's TDI signal: each harmonic's slow complex envelope times its fast carrier."""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.compiled.jit import inlined, kernel
from ptemri.lisa.data import Sampling
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.response import AE_FROM_XYZ, antenna, constellation
from ptemri.source.constants import GIGAPARSEC, TWO_PI
from ptemri.source.harmonics import FULL, Model
from ptemri.source.orbit import LIGHT_TRAVEL, Orbit, motion, orbit_of
from ptemri.source.orientation import polarisation_amplitudes, sky_axes, view_of
from ptemri.source.parameters import Source

ENVELOPE_STEP = 30720.0  # s; linear interpolation over this is good to 1e-4
NEGLIGIBLE = 1e-4  # a harmonic's amplitude, relative to the loudest


class Carriers(NamedTuple):
    """What the harmonics' fast phases need. Knots are `stride` samples apart, from the first sample."""

    orbit: Orbit
    harmonics: Integers
    delay: Floats  # s, from the barycentre to the detector, at the knots
    sampling: Sampling
    stride: int


def carriers_of(
    orbit: Orbit, harmonics: Integers, sky: tuple[float, float], instrument: Instrument, sampling: Sampling
) -> Carriers:
    """The carriers of an orbit's harmonics, seen from a sky position (latitude, longitude)."""
    stride = max(1, round(ENVELOPE_STEP / sampling.dt))
    sampling = Sampling(float(sampling.t0), float(sampling.dt), int(sampling.size))
    knots = sampling.t0 + sampling.dt * stride * np.arange(-(-sampling.size // stride) + 1)
    delay = instrument.positions(knots).mean(axis=1) @ sky_axes(*sky)[2]
    return Carriers(orbit, harmonics, delay, sampling, stride)


@kernel
def fundamental_phasors(carriers: Carriers, knot: int) -> Complexes:
    """exp(i Phi), exp(i gamma) and exp(i alpha) at the detector, as [phase, sample], from one knot on."""
    t0, dt, size = carriers.sampling
    first, stride, delay = knot * carriers.stride, carriers.stride, carriers.delay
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
def next_carrier(wave: Floats, phasors: Complexes, harmonics: Integers, h: int) -> None:
    """Turn `wave` (rows real and imaginary) from harmonic h - 1's carrier into harmonic h's."""
    if h == 0:
        wave[0, :], wave[1, :] = 1.0, 0.0
    for j in range(3):
        _multiply(wave, phasors[j], harmonics[h, j] - (harmonics[h - 1, j] if h else 0))


@kernel
def _synthesise(carriers: Carriers, envelopes: Complexes, samples: int) -> Floats:
    stride, channels = carriers.stride, envelopes.shape[2]
    signal = np.zeros((channels, carriers.sampling.size))
    for knot in range(-(-samples // stride)):
        phasors = fundamental_phasors(carriers, knot)
        wave = np.empty((2, phasors.shape[1]))
        for h in range(len(carriers.harmonics)):
            next_carrier(wave, phasors, carriers.harmonics, h)
            for c in range(channels):
                start = envelopes[knot, h, c]
                slope = (envelopes[knot + 1, h, c] - start) / stride
                stretch = signal[c, knot * stride : min((knot + 1) * stride, samples)]
                for i in range(len(stretch)):
                    real, imaginary = start.real + i * slope.real, start.imag + i * slope.imag
                    stretch[i] += real * wave[0, i] - imaginary * wave[1, i]
    return signal


def tdi_signal(
    source: Source,
    instrument: Instrument,
    sampling: Sampling,
    model: Model = FULL,
    *,
    mixing: Floats = AE_FROM_XYZ,
    low_frequency: bool = False,
    overrun: float = 0.0,
) -> Floats:
    """The channels `mixing` @ (X, Y, Z), without what lies above the Nyquist frequency.

    `overrun` continues the signal for that many seconds past the plunge.
    """
    orbit = orbit_of(source, sampling.t0)
    stop, sky = orbit.plunge_time + overrun, (source.latitude, source.longitude)
    if stop + LIGHT_TRAVEL < sampling.t0:
        return np.zeros((len(mixing), sampling.size))
    carriers = carriers_of(orbit, np.empty((0, 3), int), sky, instrument, sampling)
    knots = sampling.t0 + sampling.dt * carriers.stride * np.arange(len(carriers.delay))
    arrival = stop + np.interp(stop, knots, carriers.delay) + 2 * instrument.arm_length
    samples = int(np.clip(math.ceil((arrival - sampling.t0) / sampling.dt), 0, sampling.size))
    knots = knots[: -(-samples // carriers.stride) + 1]

    state = motion(orbit, knots - carriers.delay[: len(knots)])
    harmonics = model.harmonics(state.e.max())
    amplitudes = polarisation_amplitudes(harmonics, orbit.binary.cos_inclination, view_of(source))
    frequency = state.frequency @ harmonics.T
    strength = model.strengths(harmonics, state.e) * (np.abs(frequency) < 0.5 / sampling.dt)
    loudness = np.abs(strength).max(axis=0) * np.linalg.norm(amplitudes, axis=1)
    kept = loudness > NEGLIGIBLE * loudness.max()

    frequency = np.ascontiguousarray(frequency[:, kept])
    pattern = antenna(constellation(instrument, knots), *sky, 0 * frequency if low_frequency else frequency)
    h0 = state.v[:, None] ** 2 * orbit.binary.mu / (source.distance * GIGAPARSEC)
    envelopes = (pattern * amplitudes[kept, None]).sum(axis=-1) @ mixing.T
    envelopes *= (h0 * strength[:, kept] * instrument.transfer(frequency))[..., None]
    return _synthesise(carriers._replace(harmonics=harmonics[kept]), envelopes, samples)
