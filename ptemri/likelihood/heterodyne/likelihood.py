"""The posterior's likelihood: exact at a reference, and fast for the difference from it.

With r the data less the reference's exact waveform, and dh a waveform's difference from that,
ln L = ln L(reference) + <r|dh> - <dh|dh> / 2. Across a posterior dh has an SNR of a few, however loud
the source, so errors of a per cent in it do not matter. It does not hold far from the reference.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy.fft

from ptemri.arrays import Complexes, Floats
from ptemri.compiled.jit import kernel
from ptemri.likelihood.exact import ExactLikelihood, inner
from ptemri.likelihood.heterodyne.envelope import Expansion, envelopes, expand, hats, node_times
from ptemri.lisa.signal import Carriers, carriers_of, fundamental_phasors, next_carrier, tdi_signal
from ptemri.source.coordinates import LATITUDE, LONGITUDE, Space, orbit_at
from ptemri.source.orbit import COARSE_STEP, EXACT_STEP, Orbit, motion
from ptemri.source.orientation import sky_axes, sky_basis
from ptemri.source.physics import Physics

if TYPE_CHECKING:
    from ptemri.source.model import Model

_PLUNGE_REACH = 1.5e6  # s; how far the plunge may move from the reference's


class Plunge(NamedTuple):
    """The change in ln L if the reference stopped at another sample."""

    time: float  # s; the plunge time at the detector that belongs to the first entry
    detector: Floats  # where it then is (light seconds)
    dt: float
    gain: Floats


class Heterodyne(NamedTuple):
    """All that an evaluation reads."""

    expansion: Expansion
    reference: Complexes  # its envelopes
    residual: Complexes  # <r|dh> = Re sum conj(residual) (envelopes - reference)
    plunge: Plunge
    log_likelihood: float  # of the reference


@kernel
def _demodulate(carriers: Carriers, weighted: Floats, samples: int) -> Complexes:
    """Each harmonic's sums of the data against its carrier, between knots, as [knot, harmonic, channel]."""
    knots = carriers.knots
    sums = np.zeros((np.searchsorted(knots, samples), len(carriers.harmonics), 2), np.complex128)
    for knot in range(len(sums)):
        phasors = fundamental_phasors(carriers, knot)
        wave = np.empty((2, phasors.shape[1]))
        for h in range(len(carriers.harmonics)):
            next_carrier(wave, phasors, carriers.harmonics, h, h - 1)
            for c in range(2):
                stretch = weighted[c, knots[knot] : min(knots[knot + 1], samples)]
                sums[knot, h, c] = complex(_dot(stretch, wave[0]), -_dot(stretch, wave[1]))
    return sums


@kernel
def _dot(first: Floats, second: Floats) -> float:
    """Four running sums, so that the additions overlap."""
    a = b = c = d = 0.0
    whole = len(first) // 4 * 4
    for i in range(0, whole, 4):
        a, b = a + first[i] * second[i], b + first[i + 1] * second[i + 1]
        c, d = c + first[i + 2] * second[i + 2], d + first[i + 3] * second[i + 3]
    for i in range(whole, len(first)):
        a += first[i] * second[i]
    return a + b + c + d


def _cumulative_gain(piece: Floats, weighted: Floats, kernel_: Floats) -> Floats:
    """<r|p> - <p|p> / 2 for p the first 1, 2, ... samples of a piece of signal."""
    length = scipy.fft.next_fast_len(2 * piece.shape[1] + 1, real=True)
    response = scipy.fft.rfft(piece, length) * scipy.fft.rfft(kernel_[: piece.shape[1] + 1], length)
    earlier = scipy.fft.irfft(response, length)[:, : piece.shape[1]]
    return np.cumsum((piece * (weighted - earlier + kernel_[0] * piece / 2)).sum(axis=0))


def heterodyne(exact: ExactLikelihood, model: "Model", space: Space, point: Floats) -> Heterodyne:
    """The likelihood near a full point."""
    observation, sky = exact.observation, (point[LATITUDE], point[LONGITUDE])
    instrument, sampling = observation.instrument, observation.sampling
    orbit, coarse = orbit_at(point, space, EXACT_STEP), orbit_at(point, space, COARSE_STEP)
    carriers = carriers_of(orbit, sky, instrument, sampling)
    knots = carriers.times
    lag = np.interp(orbit.plunge_time, knots, carriers.delay) + 2 * instrument.arm_length
    stop = int(np.clip(math.ceil((orbit.plunge_time + lag - sampling.t0) / sampling.dt), 1, sampling.size))

    source = model.source_at(point, space)
    unending = observation.window * tdi_signal(source, instrument, sampling, model, overrun=_PLUNGE_REACH)
    template = exact.whiten(unending[:, :stop])
    weighted = exact.weighted(exact.data - template)
    reach, autocorrelation = int(_PLUNGE_REACH / sampling.dt), exact.weighting_kernel()
    later, earlier = slice(stop, stop + reach), slice(max(stop - reach, 0), stop)
    longer = _cumulative_gain(unending[:, later], weighted[:, later], autocorrelation)
    shorter = _cumulative_gain(-unending[:, earlier][:, ::-1], weighted[:, earlier][:, ::-1], autocorrelation)
    first = sampling.t0 + earlier.start * sampling.dt - lag + coarse.plunge_time - orbit.plunge_time
    detector = instrument.positions(np.clip([orbit.plunge_time], knots[0], knots[-1])).mean(axis=1)[0]
    gain = np.concatenate([shorter[::-1], [0.0], longer])
    plunge = Plunge(float(first + detector @ sky_axes(*sky)[2]), detector, float(sampling.dt), gain)

    times = node_times(model, coarse, knots, sampling.end)
    expansion = expand(observation, model, space, point, times)
    sums = _demodulate(carriers._replace(harmonics=expansion.harmonics), weighted * observation.window, stop)
    centres = (knots[:-1] + knots[1:])[: len(sums)] / 2
    # Above the Nyquist frequency the template has no harmonic, and its carrier would match aliased noise.
    sums *= (np.abs(motion(orbit, centres).frequency @ expansion.harmonics.T) < 0.5 / sampling.dt)[..., None]
    residual = np.tensordot(hats(times, centres), sums, 1) * expansion.transfer.conj()[..., None]
    log_likelihood = inner(exact.data, template) - inner(template, template) / 2
    return Heterodyne(
        expansion, envelopes(space.physics, expansion, coarse, point), residual, plunge, log_likelihood
    )


@kernel
def twin_log_likelihoods(
    physics: Physics, model: Heterodyne, orbit: Orbit, point: Floats
) -> tuple[float, float]:
    """ln L at a full point, and at its twin; far from the reference both are -inf."""
    plunge, expansion = model.plunge, model.expansion
    arrival, travel = orbit.plunge_time, sky_basis(point[LATITUDE], point[LONGITUDE])[2]
    for axis in range(3):
        arrival += plunge.detector[axis] * travel[axis]
    sample = np.ceil((arrival - plunge.time) / plunge.dt)
    if not sample >= 0 or (
        sample >= len(plunge.gain) and len(plunge.gain) > 2 * int(_PLUNGE_REACH / plunge.dt)
    ):
        return -np.inf, -np.inf
    own = model.log_likelihood + plunge.gain[int(min(sample, len(plunge.gain) - 1))]
    envelope, flip = envelopes(physics, expansion, orbit, point), 0.0
    for i in range(envelope.shape[0]):
        for h in range(envelope.shape[1]):
            weight = expansion.weight[i, h]
            for c in range(2):
                new, old, residual = envelope[i, h, c], model.reference[i, h, c], model.residual[i, h, c]
                real, imaginary = new.real - old.real, new.imag - old.imag
                own += real * (residual.real - weight / 2 * real) + imaginary * (
                    residual.imag - weight / 2 * imaginary
                )
                if expansion.reversed[h]:
                    flip += new.real * (residual.real + weight * old.real) + new.imag * (
                        residual.imag + weight * old.imag
                    )
    twin = own - 2 * flip
    for i in range(len(envelope) if len(expansion.pairs) else 0):
        for pair in range(len(expansion.pairs)):
            (h, other), overlap = expansion.pairs[pair], expansion.overlap[i, pair] / 2
            sign = -1 if expansion.reversed[h] else 1
            for c in range(2):
                first, second = envelope[i, h, c], envelope[i, other, c]
                old, old_second = model.reference[i, h, c], model.reference[i, other, c]
                own -= ((first - old).conjugate() * (second - old_second) * overlap).real
                twin -= ((sign * first - old).conjugate() * (sign * second - old_second) * overlap).real
    return own, twin
