"""Waveforms near a reference point, as slow envelopes on the reference's carriers.

Across a posterior, every harmonic's amplitude and phase change slowly in time, so a few dozen nodes hold
the whole difference between two waveforms. The reference has the full response; only the change of the
antenna pattern with the sky position is taken to first order in the arm length.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ptemri.arrays import Booleans, Complexes, Floats, Integers
from ptemri.compiled.jit import inlined, kernel
from ptemri.compiled.plain import plain
from ptemri.likelihood.pattern import DELAY, DELAY_RATE, LAGGING, STATIC, geometry_at, pattern_towards
from ptemri.lisa.carriers import frequency_growth
from ptemri.lisa.observation import Observation
from ptemri.lisa.response import AE_FROM_XYZ, antenna, constellation
from ptemri.source.constants import GIGAPARSEC, TWO_PI
from ptemri.source.coordinates import (
    LATITUDE,
    LOG_DISTANCE,
    LONGITUDE,
    POLARISATION,
    RADIAL_PHASE,
    Space,
    orbit_at,
    view_at,
)
from ptemri.source.extrinsic import phasor, polarisation_amplitudes
from ptemri.source.orbit import COARSE_STEP, Binary, Motion, Orbit, motion
from ptemri.source.physics import Physics

if TYPE_CHECKING:
    from ptemri.source.model import Model

_NODE_SPACING = 1.0e6  # s
_TWIN_WEIGHT = 100.0  # the twin reverses some harmonics, where the others change by a few per cent
_ECCENTRICITY_REACH = 0.02  # a harmonic counts if it would show this far from the reference
_OMITTED = 0.03  # the squared SNR of all the nodes at which harmonics are left out
_RESOLVED = 40.0  # turns of the azimuthal phase, beyond which harmonics are orthogonal to a per cent
_ECCENTRICITY_STEP = 0.003
_STEP = 1e-3  # in spin, and of v


class Expansion(NamedTuple):
    """What is fixed at the reference. Arrays are [node, harmonic, ...]."""

    times: Floats
    harmonics: Integers
    geometry: Floats
    cycles: Floats
    fundamentals: Floats  # Hz, at the detector
    eccentricity: Floats
    speed: Floats  # v
    spin: float
    strength: Floats  # or complex; [..., term, coefficient], as `_series` gives it
    cut_off: Floats  # the eccentricity below which the model drops each harmonic
    frequency: Floats
    finite_arm: Complexes  # the full antenna pattern less its first two orders, [..., channel, polarisation]
    transfer: Complexes  # W
    gain: Floats  # [..., channel]: that of noise which changes, and of lines; the envelopes include it
    weight: Floats  # <h|h> per squared unit of envelope, before W; zero where a harmonic is left out
    reversed: Booleans  # for each harmonic, whether the twin turns its sign
    pairs: Integers  # rows of two harmonics that are not orthogonal
    overlap: Complexes  # [node, pair]: their part in <h|h> per unit of conj(first) x second envelope


def node_times(model: "Model", orbit: Orbit, knots: Floats, end: float) -> Floats:
    """Some of the knots (s), from the first to the plunge or `end`."""
    knots = knots[: max(int(np.searchsorted(knots, min(orbit.plunge_time, end))), 1) + 1]
    growth = frequency_growth(motion(orbit, np.minimum(knots, orbit.plunge_time)).frequency)
    pace = knots / _NODE_SPACING + growth / model.tuning.node_growth
    wanted = np.linspace(pace[0], pace[-1], max(math.ceil(pace[-1] - pace[0]), 16))
    return knots[np.unique(np.rint(np.interp(wanted, pace, np.arange(len(knots)))).astype(int))]


def hats(times: Floats, places: Floats) -> Floats:
    """The weights [node, place] with which some nodes' values interpolate."""
    return np.array([np.interp(places, times, unit) for unit in np.eye(len(times))])


def _exposure(observation: Observation, times: Floats, end: float) -> Floats:
    """The live time (s) that belongs to each node."""
    t0, dt, size = observation.sampling
    edges = np.minimum(np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]]), end)
    step = max(1, size // 65536)
    live = np.concatenate([[0], np.cumsum(observation.window[step // 2 :: step] ** 2)]) * step * dt
    return np.diff(np.interp(edges, t0 + step * dt * np.arange(len(live)), live))


def _unresolved(orbit: Orbit, harmonics: Integers, times: Floats) -> tuple[Integers, Complexes]:
    """The pairs that differ in k alone, if the azimuth hardly turns; and their mean beat about each node."""
    places = np.linspace(times[0], times[-1], 4096)
    azimuth = motion(orbit, places).cycles[:, 2]
    alike = (harmonics[:, None, :2] == harmonics[:, :2]).all(axis=2) & (np.ptp(azimuth) < _RESOLVED)
    pairs = np.argwhere(np.triu(alike, 1))
    apart, column = np.unique(np.diff(harmonics[pairs, 2], axis=1).ravel(), return_inverse=True)
    weights = hats(times, places)
    beats = weights @ np.exp(1j * TWO_PI * np.outer(azimuth, apart)) / (weights.sum(axis=1)[:, None] + 1e-30)
    return np.ascontiguousarray(pairs), beats[:, column]


@kernel
def strain_scale(orbit: Orbit, point: Floats) -> float:
    """mu over the distance."""
    return orbit.binary.mu / (math.exp(point[LOG_DISTANCE]) * GIGAPARSEC)


def _series(model: "Model", harmonics: Integers, binary: Binary, state: Motion) -> Floats:
    """The strengths, their two Taylor coefficients in e, and their slopes in v / v_reference and in spin.

    The last two matter where the phases leave the masses and the spin free, as on a nearly circular orbit.
    """
    step, spin_step = _ECCENTRICITY_STEP, _STEP if binary.spin < 0.5 else -_STEP
    lower, centre, upper = (
        model.strengths(harmonics, binary, state.v, state.e + i * step) for i in (-1, 0, 1)
    )
    slower = model.strengths(harmonics, binary, (1 - _STEP) * state.v, state.e)
    spun = model.strengths(harmonics, binary._replace(spin=binary.spin + spin_step), state.v, state.e)
    in_eccentricity = (upper - lower) / (2 * step), (upper + lower - 2 * centre) / (2 * step**2)
    return np.stack([centre, *in_eccentricity, (centre - slower) / _STEP, (spun - centre) / spin_step], -1)


def expand(observation: Observation, model: "Model", space: Space, point: Floats, times: Floats) -> Expansion:
    """The expansion about a full point."""
    instrument, orbit = observation.instrument, orbit_at(point, space, COARSE_STEP)
    sky, geometry = (point[LATITUDE], point[LONGITUDE]), geometry_at(instrument, times)
    pattern = pattern_towards(geometry, *sky)[:, : len(times)]
    state = motion(orbit, times - pattern[DELAY])
    harmonics = model.harmonics_along(orbit, state.e.max() + 0.01)
    taylor = _series(model, harmonics, orbit.binary, state)
    frequency = state.frequency @ harmonics.T
    transfer = instrument.transfer(frequency)
    weight = observation.spectrum.weight(frequency) * np.abs(transfer) ** 2
    weight *= _exposure(observation, times, min(orbit.plunge_time, observation.sampling.end))[:, None]

    h0 = state.v[:, None] ** 2 * strain_scale(orbit, point)
    amplitudes = polarisation_amplitudes(
        space.physics, harmonics, taylor.shape[2], orbit.binary, plain(view_at)(point)
    )
    nearby = np.abs(taylor[..., :3]) ** 2 @ _ECCENTRICITY_REACH ** np.arange(0.0, 6, 2)
    # A harmonic that this view hides may show in a neighbouring one.
    powers = 0.2 * np.einsum(
        "ih,iht,ht->ih", weight * h0**2, nearby, (np.abs(amplitudes) ** 2).sum(axis=2) + 0.05
    )
    # The twin turns the polarisation by a quarter, which alone reverses every harmonic.
    turned = np.cos(harmonics @ model.twin[RADIAL_PHASE:LOG_DISTANCE] + 2 * model.twin[POLARISATION]) < 0
    powers *= np.where(turned, _TWIN_WEIGHT, 1)
    power, rising = powers.sum(axis=0), np.sort(powers, axis=None)
    # Most harmonics matter for a part of the inspiral only.
    weight *= powers >= rising[np.searchsorted(np.cumsum(rising), min(_OMITTED, 1e-4 * power.sum()))]
    kept = power >= min(model.tuning.faintest, 1e-3 * power.max())
    detector, frequency = constellation(instrument, times), np.ascontiguousarray(frequency[:, kept])
    finite_arm = AE_FROM_XYZ @ (
        antenna(detector, *sky, frequency) - antenna(detector, *sky, 0 * frequency[:, :1])
    )
    finite_arm += 1j * frequency[..., None, None] * pattern[LAGGING : LAGGING + 4].T.reshape(-1, 1, 2, 2)
    (pairs, beats), weight = _unresolved(orbit, harmonics[kept], times), np.ascontiguousarray(weight[:, kept])
    return Expansion(
        times=times,
        harmonics=harmonics[kept],
        geometry=geometry,
        cycles=state.cycles,
        fundamentals=state.frequency * (1 - pattern[DELAY_RATE, :, None].astype(float)),
        eccentricity=state.e,
        speed=state.v,
        spin=float(orbit.binary.spin),
        strength=np.ascontiguousarray(taylor[:, kept], np.complex64 if np.iscomplexobj(taylor) else float),
        cut_off=model.cut_off(harmonics[kept]),
        frequency=frequency,
        finite_arm=np.ascontiguousarray(finite_arm, np.complex64),
        transfer=np.ascontiguousarray(transfer[:, kept]),
        gain=observation.spectrum.gain_along(times - observation.sampling.t0, frequency),
        weight=weight,
        reversed=turned[kept],
        pairs=pairs,
        overlap=np.ascontiguousarray(2 * beats * np.sqrt(weight[:, pairs].prod(axis=2))),
    )


@inlined
def _fill_powers(powers: Complexes, cycles: float, lowest: int, highest: int) -> None:
    """exp(2 pi i m cycles) for m from lowest to highest."""
    powers[0], turn = phasor(TWO_PI * lowest * cycles), phasor(TWO_PI * cycles)
    for m in range(highest - lowest):
        powers[m + 1] = powers[m] * turn


@inlined
def _pair(pattern: Floats, row: int, node: int) -> tuple[float, float]:
    """Two successive rows of the antenna pattern at a node."""
    return float(pattern[row, node]), float(pattern[row + 1, node])


@inlined
def _channel(
    finite_arm: tuple[complex, complex],
    static: tuple[float, float],
    lagging: tuple[float, float],
    frequency: float,
    strain: tuple[complex, complex],
) -> complex:
    """The response to both polarisations: to first order in the arm length, and the reference's remainder."""
    of_plus = finite_arm[0] + complex(static[0], -frequency * lagging[0])
    return of_plus * strain[0] + (finite_arm[1] + complex(static[1], -frequency * lagging[1])) * strain[1]


@inlined
def nodes_per_eccentricity(e: Floats, node: int) -> float:
    """A harmonic that the model drops fades over one node."""
    return 2 / (abs(e[max(node - 1, 0)] - e[min(node + 1, len(e) - 1)]) + 1e-12)


@kernel
def at_nodes(expansion: Expansion, orbit: Orbit, point: Floats) -> tuple[Floats, Motion, Floats]:
    """A full point's antenna pattern and motion; and its fundamentals less the reference's (Hz)."""
    pattern, count = (
        pattern_towards(expansion.geometry, point[LATITUDE], point[LONGITUDE]),
        len(expansion.times),
    )
    times, offsets = np.empty(count), np.empty((count, 3))
    for i in range(count):
        times[i] = expansion.times[i] - pattern[DELAY, i]
    state = motion(orbit, times)
    for i in range(count):
        for j in range(3):
            offsets[i, j] = state.frequency[i, j] * (1 - np.float64(pattern[DELAY_RATE, i]))
            offsets[i, j] -= expansion.fundamentals[i, j]
    return pattern, state, offsets


@kernel
def envelopes(
    physics: Physics, expansion: Expansion, orbit: Orbit, point: Floats
) -> tuple[Complexes, Floats]:
    """A and E of a full point, over W and the reference's carriers, as [node, harmonic, channel].

    With them comes how far its fundamentals lie above the reference's (Hz), as [node, phase].
    """
    harmonics, count, terms = expansion.harmonics, len(expansion.times), expansion.strength.shape[2]
    pattern, state, offsets = at_nodes(expansion, orbit, point)
    amplitudes = polarisation_amplitudes(physics, harmonics, terms, orbit.binary, view_at(point))
    scale = strain_scale(orbit, point)
    result, low, high = (
        np.empty((count, len(harmonics), 2), np.complex128),
        harmonics[0].copy(),
        harmonics[0].copy(),
    )
    for h in range(len(harmonics)):
        for j in range(3):
            low[j], high[j] = min(low[j], harmonics[h, j]), max(high[j], harmonics[h, j])
    powers = np.empty((3, 1 + max(high[0] - low[0], high[1] - low[1], high[2] - low[2])), np.complex128)
    # Taken from the tuple inside the loops, an array would have its references counted there.
    weight, taylor, spun = expansion.weight, expansion.strength, orbit.binary.spin - expansion.spin
    frequency, arm, cut_off, gain = (
        expansion.frequency,
        expansion.finite_arm,
        expansion.cut_off,
        expansion.gain,
    )
    for i in range(count):
        for j in range(3):
            _fill_powers(powers[j], state.cycles[i, j] - expansion.cycles[i, j], low[j], high[j])
        e, h0, shift = state.e[i], scale * state.v[i] ** 2, state.e[i] - expansion.eccentricity[i]
        per_node, faster = nodes_per_eccentricity(state.e, i), state.v[i] / expansion.speed[i] - 1
        static_a, static_e = _pair(pattern, STATIC, i), _pair(pattern, STATIC + 2, i)
        lagging_a, lagging_e = _pair(pattern, LAGGING, i), _pair(pattern, LAGGING + 2, i)
        for h in range(len(harmonics)):
            a_channel = e_channel = 0j
            if weight[i, h] != 0:
                plus = cross = 0j
                for term in range(terms):
                    value, slope, bend = taylor[i, h, term, 0], taylor[i, h, term, 1], taylor[i, h, term, 2]
                    in_v, in_spin = taylor[i, h, term, 3], taylor[i, h, term, 4]
                    strength = complex(
                        value.real
                        + shift * (slope.real + shift * bend.real)
                        + faster * in_v.real
                        + spun * in_spin.real,
                        value.imag
                        + shift * (slope.imag + shift * bend.imag)
                        + faster * in_v.imag
                        + spun * in_spin.imag,
                    )
                    plus, cross = (
                        plus + strength * amplitudes[h, term, 0],
                        cross + strength * amplitudes[h, term, 1],
                    )
                size = h0 * min(max((e - cut_off[h]) * per_node + 0.5, 0.0), 1.0)
                turn = powers[0, harmonics[h, 0] - low[0]] * powers[1, harmonics[h, 1] - low[1]]
                turn = complex(size * turn.real, size * turn.imag) * powers[2, harmonics[h, 2] - low[2]]
                f, strain = frequency[i, h], (turn * plus, turn * cross)
                a_channel = _channel((arm[i, h, 0, 0], arm[i, h, 0, 1]), static_a, lagging_a, f, strain)
                e_channel = _channel((arm[i, h, 1, 0], arm[i, h, 1, 1]), static_e, lagging_e, f, strain)
            result[i, h, 0] = complex(gain[i, h, 0] * a_channel.real, gain[i, h, 0] * a_channel.imag)
            result[i, h, 1] = complex(gain[i, h, 1] * e_channel.real, gain[i, h, 1] * e_channel.imag)
    return result, offsets
