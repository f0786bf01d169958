"""Waveforms near a reference point, as slow envelopes on the reference's carriers.

Across a posterior, every harmonic's amplitude and phase change slowly in time, so a few dozen nodes hold
the whole difference between two waveforms. The reference has the full response; only the change of the
antenna pattern with the sky position uses the low-frequency form.
"""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.compiled.jit import inlined, kernel
from ptemri.likelihood.fisher import Metric, intrinsic_basis
from ptemri.likelihood.pattern import DELAY, STATIC, geometry_at, pattern_towards
from ptemri.likelihood.table.statistic import view_at
from ptemri.lisa.observation import Observation
from ptemri.lisa.response import AE_FROM_XYZ, antenna, constellation
from ptemri.source.constants import GIGAPARSEC, TWO_PI
from ptemri.source.coordinates import (
    ALL,
    COS_INCLINATION,
    COS_VIEWING,
    INTRINSIC,
    LATITUDE,
    LOG_DISTANCE,
    LONGITUDE,
    Epoch,
    orbit_at,
)
from ptemri.source.harmonics import Model
from ptemri.source.orbit import COARSE_STEP, Orbit, motion
from ptemri.source.orientation import polarisation_amplitudes

_NODE_SPACING = 1.0e6  # s
_NODE_GROWTH = 0.03  # nodes close up where nu changes by more than this between them
_FAINTEST = 0.02  # the squared SNR below which a harmonic's changes do not count
_TWIN_WEIGHT = 100.0  # the twin reverses an l = 0 harmonic, where the others change by a few per cent
_ECCENTRICITY_STEP = 0.003
_NUDGE = 1e-7


class Expansion(NamedTuple):
    """What is fixed at the reference. Arrays are [node, harmonic, ...]."""

    times: Floats
    harmonics: Integers
    geometry: Floats
    cycles: Floats
    eccentricity: Floats
    strength: Floats  # Taylor coefficients of g_nl / h0 in e
    cut_off: Floats  # the eccentricity below which the model drops each harmonic
    finite_arm: (
        Complexes  # the full antenna pattern less its low-frequency form, [..., channel, polarisation]
    )
    transfer: Complexes  # W
    weight: Floats  # <h|h> per squared unit of envelope, before W


def node_times(observation: Observation, orbit: Orbit, stride: int, end: float) -> Floats:
    """Nodes from the first sample to the plunge or `end`, each a whole number of strides from the first."""
    t0, dt, _ = observation.sampling
    knots = t0 + stride * dt * np.arange(
        max(math.ceil((min(orbit.plunge_time, end) - t0) / (stride * dt)), 1) + 1
    )
    pace = knots / _NODE_SPACING + np.log(motion(orbit, knots).frequency[:, 0]) / _NODE_GROWTH
    wanted = np.linspace(pace[0], pace[-1], max(math.ceil(pace[-1] - pace[0]), 16))
    return knots[np.unique(np.rint(np.interp(wanted, pace, np.arange(len(knots)))).astype(int))]


def _exposure(observation: Observation, times: Floats, end: float) -> Floats:
    """The live time (s) that belongs to each node."""
    t0, dt, size = observation.sampling
    edges = np.minimum(np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]]), end)
    step = max(1, size // 65536)
    live = np.concatenate([[0], np.cumsum(observation.window[step // 2 :: step] ** 2)]) * step * dt
    return np.diff(np.interp(edges, t0 + step * dt * np.arange(len(live)), live))


def expand(observation: Observation, model: Model, epoch: Epoch, point: Floats, times: Floats) -> Expansion:
    """The expansion about a full point."""
    instrument, orbit = observation.instrument, orbit_at(point, epoch, COARSE_STEP)
    sky, geometry = (point[LATITUDE], point[LONGITUDE]), geometry_at(instrument, times)
    state = motion(orbit, times - pattern_towards(geometry, *sky)[DELAY, : len(times)])
    harmonics = model.harmonics(state.e.max() + 0.01)
    whole = Model(int(harmonics[:, 0].max()), model.l_values, model.bessel_terms)
    lower, centre, upper = (whole.strengths(harmonics, state.e + i * _ECCENTRICITY_STEP) for i in (-1, 0, 1))
    slope, bend = (
        (upper - lower) / (2 * _ECCENTRICITY_STEP),
        (upper + lower - 2 * centre) / (2 * _ECCENTRICITY_STEP**2),
    )
    frequency = state.frequency @ harmonics.T
    transfer = instrument.transfer(frequency)
    weight = observation.spectrum.weight(frequency) * np.abs(transfer) ** 2
    weight *= _exposure(observation, times, min(orbit.plunge_time, observation.sampling.end))[:, None]

    h0 = state.v[:, None] ** 2 * orbit.binary.mu / (math.exp(point[LOG_DISTANCE]) * GIGAPARSEC)
    amplitudes = polarisation_amplitudes(harmonics, point[COS_INCLINATION], view_at(point))
    # A sideband that this view hides may show in a neighbouring one.
    power = (weight * (h0 * centre) ** 2).sum(axis=0) * 0.2 * ((np.abs(amplitudes) ** 2).sum(axis=1) + 0.05)
    power *= np.where(harmonics[:, 1] == 0, _TWIN_WEIGHT, 1)
    kept = power >= min(_FAINTEST, 1e-3 * power.max())
    detector, frequency = constellation(instrument, times), np.ascontiguousarray(frequency[:, kept])
    finite_arm = AE_FROM_XYZ @ (
        antenna(detector, *sky, frequency) - antenna(detector, *sky, 0 * frequency[:, :1])
    )
    return Expansion(
        times=times,
        harmonics=harmonics[kept],
        geometry=geometry,
        cycles=state.cycles,
        eccentricity=state.e,
        strength=np.ascontiguousarray(np.stack([centre, slope, bend], axis=-1)[:, kept]),
        cut_off=model.cut_off(harmonics[kept, 0]),
        finite_arm=np.ascontiguousarray(finite_arm),
        transfer=np.ascontiguousarray(transfer[:, kept]),
        weight=np.ascontiguousarray(weight[:, kept]),
    )


@inlined
def _fill_powers(powers: Complexes, cycles: float, lowest: int) -> None:
    """exp(2 pi i m cycles) for m = lowest, lowest + 1, ..., where lowest is 0 or -2."""
    turn = complex(math.cos(TWO_PI * cycles), math.sin(TWO_PI * cycles))
    powers[0] = (turn * turn).conjugate() if lowest else 1.0
    for m in range(1, len(powers)):
        powers[m] = powers[m - 1] * turn


@kernel
def envelopes(expansion: Expansion, orbit: Orbit, point: Floats) -> Complexes:
    """A and E of a full point, over W and the reference's carriers, as [node, harmonic, channel]."""
    harmonics, count = expansion.harmonics, len(expansion.times)
    pattern, times = pattern_towards(expansion.geometry, point[LATITUDE], point[LONGITUDE]), np.empty(count)
    for i in range(count):
        times[i] = expansion.times[i] - pattern[DELAY, i]
    state = motion(orbit, times)
    amplitudes = polarisation_amplitudes(harmonics, point[COS_INCLINATION], view_at(point))
    scale = orbit.binary.mu / (math.exp(point[LOG_DISTANCE]) * GIGAPARSEC)
    result = np.empty((count, len(harmonics), 2), np.complex128)
    orbital = np.empty(harmonics[-1, 0] + 1, np.complex128)
    periapsis, chirp_bin = np.empty(5, np.complex128), np.empty(5, np.complex128)
    for i in range(count):
        _fill_powers(orbital, state.cycles[i, 0] - expansion.cycles[i, 0], 0)
        _fill_powers(periapsis, state.cycles[i, 1] - expansion.cycles[i, 1], -2)
        _fill_powers(chirp_bin, state.cycles[i, 2] - expansion.cycles[i, 2], -2)
        e, h0, shift = state.e[i], scale * state.v[i] ** 2, state.e[i] - expansion.eccentricity[i]
        per_node = 2 / (abs(state.e[max(i - 1, 0)] - state.e[min(i + 1, count - 1)]) + 1e-12)
        for h in range(len(harmonics)):
            taylor = expansion.strength[i, h]
            strength = h0 * (taylor[0] + shift * (taylor[1] + shift * taylor[2]))
            strength *= min(max((e - expansion.cut_off[h]) * per_node + 0.5, 0.0), 1.0)
            turn = orbital[harmonics[h, 0]] * periapsis[harmonics[h, 1] + 2] * chirp_bin[harmonics[h, 2] + 2]
            turn = complex(strength * turn.real, strength * turn.imag)
            for c in range(2):
                plus = expansion.finite_arm[i, h, c, 0] + pattern[STATIC + 2 * c, i]
                cross = expansion.finite_arm[i, h, c, 1] + pattern[STATIC + 2 * c + 1, i]
                result[i, h, c] = turn * (plus * amplitudes[h, 0] + cross * amplitudes[h, 1])
    return result


def full_metric(expansion: Expansion, epoch: Epoch, box: Floats, point: Floats) -> Metric:
    """The Fisher matrix of all 14 parameters, by differences of the envelopes."""

    def whitened(place: Floats) -> Floats:
        orbit = orbit_at(place, epoch, COARSE_STEP)
        if not len(orbit.nodes):
            return centre
        return (envelopes(expansion, orbit, place) * root_weight).view(float).ravel()

    basis, root_weight = np.eye(ALL), np.sqrt(expansion.weight)[..., None]
    basis[:INTRINSIC, :INTRINSIC] = intrinsic_basis(box, epoch, point)
    basis[COS_VIEWING, COS_VIEWING] = -0.5 if point[COS_VIEWING] > 0 else 0.5
    basis[:, COS_INCLINATION] *= -1 if point[COS_INCLINATION] > 0 else 1
    # The antenna pattern is float32, so the sky needs a longer step.
    nudges = [1e-3 if d in (LATITUDE, LONGITUDE) else _NUDGE for d in range(ALL)]
    centre = whitened(point)
    jacobian = np.array(
        [(whitened(point + nudge * basis[:, d]) - centre) / nudge for d, nudge in enumerate(nudges)]
    )
    return Metric(basis, jacobian @ jacobian.T)
