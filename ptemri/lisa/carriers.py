"""The harmonics' fast carriers: to sum them under slow envelopes, or to sum data against them.

A wave is held as rows of its real and imaginary parts, so that loops over its samples become vector code.
"""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.compiled.jit import inlined, kernel
from ptemri.compiled.simd import WIDTH, lane_sum, load, splat
from ptemri.lisa.data import Sampling
from ptemri.lisa.instrument import Instrument
from ptemri.source.orbit import Orbit, motion
from ptemri.source.orientation import sky_axes

_BLOCK = 256  # samples at a time, so that their waves stay in the nearest cache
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


@inlined
def _phasor(cycles: float) -> tuple[float, float]:
    """The cosine and sine, to 1e-11, from series for a quarter of the angle. libm's are not vectorised."""
    x = (cycles - np.rint(cycles)) * (math.pi / 2)
    x2, sine, cosine = x * x, 1.0, 1.0
    for order in (12.0, 10.0, 8.0, 6.0, 4.0, 2.0):
        sine, cosine = 1 - sine * x2 / (order * (order + 1)), 1 - cosine * x2 / (order * (order - 1))
    sine, cosine = 2 * x * sine * cosine, 1 - 2 * (x * sine) ** 2
    return 1 - 2 * sine * sine, 2 * sine * cosine


@kernel
def _fill_phasors(carriers: Carriers, knot: int, first: int, shares: Floats, phasors: Floats) -> None:
    """For a block of samples after a knot: how far each is towards the next, and the fundamentals' waves."""
    (t0, dt, _), start, delay = carriers.sampling, carriers.knots[knot], carriers.delay
    stride, times = carriers.knots[knot + 1] - start, np.empty(_BLOCK)
    for i in range(_BLOCK):
        shares[i] = share = (first + i - start) / stride
        times[i] = t0 + (first + i) * dt - delay[knot] - (delay[knot + 1] - delay[knot]) * share
    cycles = motion(carriers.orbit, times).cycles
    for j in range(3):
        for i in range(_BLOCK):
            times[i] = cycles[i, j]
        for i in range(_BLOCK):
            phasors[j, 0, i], phasors[j, 1, i] = _phasor(times[i])


@inlined
def _next_carrier(wave: Floats, phasors: Floats, harmonics: Integers, h: int, last: int) -> None:
    """Turn `wave` into harmonic h's carrier, from that of `last` (-1 for none)."""
    for i in range(_BLOCK if last < 0 else 0):
        wave[0, i], wave[1, i] = 1, 0
    for j in range(3):
        power = harmonics[h, j] - (harmonics[last, j] if last >= 0 else 0)
        sign = np.float32(1 if power > 0 else -1)
        for _ in range(abs(power)):
            for i in range(_BLOCK):
                real, imaginary = phasors[j, 0, i], sign * phasors[j, 1, i]
                wave[0, i], wave[1, i] = (
                    wave[0, i] * real - wave[1, i] * imaginary,
                    wave[0, i] * imaginary + wave[1, i] * real,
                )


@kernel
def synthesise(carriers: Carriers, envelopes: Complexes, samples: int) -> Floats:
    """Re sum envelope x carrier, as [channel, sample], from envelopes [knot, harmonic, channel]."""
    knots, harmonics, channels = carriers.knots, carriers.harmonics, envelopes.shape[2]
    signal, block = np.zeros((channels, carriers.sampling.size)), np.empty((channels, _BLOCK))
    shares, phasors, wave = np.empty(_BLOCK), np.empty((3, 2, _BLOCK)), np.empty((2, _BLOCK))
    for knot in range(len(envelopes) - 1):
        stop = min(knots[knot + 1], samples)
        for first in range(knots[knot], stop, _BLOCK):
            _fill_phasors(carriers, knot, first, shares, phasors)
            block[:], last = 0, -1
            for h in range(len(harmonics)):
                for c in range(channels):
                    start, end = envelopes[knot, h, c], envelopes[knot + 1, h, c]
                    if start == 0 and end == 0:
                        continue
                    _next_carrier(wave, phasors, harmonics, h, last)
                    slope, last = end - start, h
                    for i in range(_BLOCK):
                        real, imaginary = (
                            start.real + shares[i] * slope.real,
                            start.imag + shares[i] * slope.imag,
                        )
                        block[c, i] += real * wave[0, i] - imaginary * wave[1, i]
            for c in range(channels):
                for i in range(min(_BLOCK, stop - first)):
                    signal[c, first + i] = block[c, i]
    return signal


@inlined
def _against(data: Floats, row: int, wave: Floats) -> complex:
    """The sum of one row of a block times the conjugate of a wave."""
    real, imaginary = splat(0), splat(0)
    for i in range(0, _BLOCK, WIDTH):
        value = load(data, row * _BLOCK + i)
        real, imaginary = real + value * load(wave, i), imaginary - value * load(wave, _BLOCK + i)
    return complex(lane_sum(real), lane_sum(imaginary))


@kernel
def demodulate(carriers: Carriers, series: Floats, samples: int) -> Complexes:
    """Each harmonic's sums of A and E against its carrier, to 1e-5, as [knot, harmonic, channel].

    A sample is shared linearly between two knots. Steps there would let in the loud low frequencies.
    """
    knots, harmonics, shares = carriers.knots, carriers.harmonics, np.empty(_BLOCK)
    sums = np.zeros((np.searchsorted(knots, samples) + 1, len(harmonics), 2), np.complex128)
    phasors, wave = np.empty((3, 2, _BLOCK), np.float32), np.empty((2, _BLOCK), np.float32)
    data = np.empty((4, _BLOCK), np.float32)
    for knot in range(len(sums) - 1):
        stop = min(knots[knot + 1], samples)
        for first in range(knots[knot], stop, _BLOCK):
            _fill_phasors(carriers, knot, first, shares, phasors)
            for c in range(2):
                for i in range(_BLOCK):
                    value = series[c, first + i] if first + i < stop else 0.0
                    data[c, i], data[2 + c, i] = value * (1 - shares[i]), value * shares[i]
            for h in range(len(harmonics)):
                _next_carrier(wave, phasors, harmonics, h, h - 1)
                for row in range(4):
                    sums[knot + row // 2, h, row % 2] += _against(data, row, wave)
    return sums
