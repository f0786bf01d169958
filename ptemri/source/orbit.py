"""The inspiral: integrate the orbit at a few nodes, and interpolate between them.

Steps shrink smoothly with the radiation-reaction time, so the result is a smooth function of the
parameters and can be differenced. Phases are in cycles, counted from the time where the integration starts.
"""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import inlined, kernel
from ptemri.errors import InputError
from ptemri.source.constants import SOLAR_MASS, TWO_PI
from ptemri.source.evolution import Binary, Triple, chirps, frequencies, past_plunge, radiation_reaction
from ptemri.source.parameters import MAX_ECCENTRICITY, Source

# The relative change of nu in one Runge-Kutta step.
COARSE_STEP = 0.03
EXACT_STEP = 0.001
LIGHT_TRAVEL = 1000.0  # s; more than any delay between the barycentre and the detector

NODE = np.dtype(
    [
        ("time", "f8"),
        ("v", "f8"),
        ("e", "f8"),
        ("cycles", "f8", 3),
        ("frequency", "f8", 3),
        ("chirp", "f8", 3),
    ]
)


class Orbit(NamedTuple):
    """Nodes from before the start to one step past the plunge; none if the orbit is unphysical."""

    binary: Binary
    nodes: np.ndarray
    plunge_time: float
    plunge_eccentricity: float


class Motion(NamedTuple):
    """The orbit at many times. The last axis of the first three holds (Phi, gamma, alpha)."""

    cycles: Floats
    frequency: Floats
    chirp: Floats
    v: Floats
    e: Floats


@kernel
def _runge_kutta(
    binary: Binary, v: float, e: float, rates: tuple[float, float], step: float
) -> tuple[float, float, Triple]:
    """Advance (v, e), whose rates are known, by `step` seconds, and count the cycles on the way."""
    (v_rate, e_rate), frequency = rates, frequencies(binary, v, e)
    v_sum, e_sum = v_rate / 6, e_rate / 6
    orbital, periapsis, plane = frequency[0] / 6, frequency[1] / 6, frequency[2] / 6
    for reach, weight in ((0.5, 1 / 3), (0.5, 1 / 3), (1.0, 1 / 6)):
        v_stage, e_stage = v + reach * step * v_rate, e + reach * step * e_rate
        v_rate, e_rate = radiation_reaction(binary, v_stage, e_stage)
        frequency = frequencies(binary, v_stage, e_stage)
        v_sum += weight * v_rate
        e_sum += weight * e_rate
        orbital += weight * frequency[0]
        periapsis += weight * frequency[1]
        plane += weight * frequency[2]
    return v + step * v_sum, e + step * e_sum, (step * orbital, step * periapsis, step * plane)


@kernel
def _march(
    binary: Binary, nodes: np.ndarray, start: tuple[float, float, float], step: float, earliest: float
) -> int:
    """Fill nodes outwards from the middle, to the plunge or (step < 0) `earliest`. The last index, or -1."""
    time, v, e = start
    cycles = (0.0, 0.0, 0.0)
    index = len(nodes) // 2
    while 0 <= index < len(nodes) and 0 <= e <= MAX_ECCENTRICITY:
        v_rate, e_rate = radiation_reaction(binary, v, e)
        if not 0 < v_rate < np.inf:
            break
        node = nodes[index]
        node.time, node.v, node.e = time, v, e
        frequency, chirp = frequencies(binary, v, e), chirps(binary, v, e, v_rate, e_rate)
        for j in range(3):
            node.cycles[j], node.frequency[j], node.chirp[j] = cycles[j], frequency[j], chirp[j]
        if (past_plunge(v, e) > 0.03) if step > 0 else (time <= earliest):
            return index
        # Where nu barely changes, at high eccentricity, e sets the pace.
        duration = step / math.sqrt((v_rate * (3 / v)) ** 2 + (e_rate * (1 / (1 - e))) ** 2)
        v, e, gain = _runge_kutta(binary, v, e, (v_rate, e_rate), duration)
        time += duration
        cycles = (cycles[0] + gain[0], cycles[1] + gain[1], cycles[2] + gain[2])
        index += 1 if step > 0 else -1
    return -1


@kernel
def integrate(binary: Binary, time: float, v: float, e: float, earliest: float, step: float) -> Orbit:
    """The orbit that passes through (v, e) at `time`, from `earliest` to its plunge."""
    nodes = np.empty(2 * int(4 / step), NODE)
    first = _march(binary, nodes, (time, v, e), -step, min(earliest, time) - LIGHT_TRAVEL)
    last = _march(binary, nodes, (time, v, e), step, earliest)
    if first < 0 or last < 0 or past_plunge(nodes[first].v, nodes[first].e) >= 0:
        return Orbit(binary, nodes[:0], np.nan, np.nan)
    before = last
    while past_plunge(nodes[before].v, nodes[before].e) >= 0:
        before -= 1
    plunge, v, e = nodes[before].time, nodes[before].v, nodes[before].e
    for _ in range(3):
        v_rate, e_rate = radiation_reaction(binary, v, e)
        newton = -past_plunge(v, e) / (2 * v * v_rate * (6 + 2 * e) + 2 * e_rate * (v * v + e))
        v, e, _ = _runge_kutta(binary, v, e, (v_rate, e_rate), newton)
        plunge += newton
    return Orbit(binary, nodes[first : last + 1], plunge, e)


@inlined
def interval_of(nodes: np.ndarray, time: float, index: int) -> int:
    """The node that opens the interval which holds `time`, searching upwards from `index`."""
    while index < len(nodes) - 2 and nodes[index + 1].time < time:
        index += 1
    return index


@kernel
def shape_at(orbit: Orbit, time: float) -> tuple[float, float]:
    """v and e at one time, as accurate as the nodes."""
    node = orbit.nodes[interval_of(orbit.nodes, time, 0)]
    rates = radiation_reaction(orbit.binary, node.v, node.e)
    v, e, _ = _runge_kutta(orbit.binary, node.v, node.e, rates, time - node.time)
    return v, e


@inlined
def quintic(nodes: np.ndarray, index: int, j: int) -> tuple[float, float, float, float, float, float]:
    """Taylor coefficients, about a node, of the polynomial that meets phase j and two derivatives."""
    left, right = nodes[index], nodes[index + 1]
    span = right.time - left.time
    rate = 1 / span
    cycles, frequency, chirp = left.cycles[j], left.frequency[j], left.chirp[j]
    a = ((right.cycles[j] - cycles) * rate - frequency) * rate - chirp / 2
    b = (right.frequency[j] - frequency) * rate - chirp
    c = right.chirp[j] - chirp
    cubic, quartic, fifth = 10 * a - 4 * b + c / 2, 7 * b - 15 * a - c, 6 * a - 3 * b + c / 2
    return cycles, frequency, chirp / 2, cubic * rate, quartic * rate**2, fifth * rate**3


@inlined
def phase_at(c: tuple[float, float, float, float, float, float], t: float) -> Triple:
    """Cycles, frequency and chirp of a quintic, t seconds after its node."""
    return (
        c[0] + t * (c[1] + t * (c[2] + t * (c[3] + t * (c[4] + t * c[5])))),
        c[1] + t * (2 * c[2] + t * (3 * c[3] + t * (4 * c[4] + t * 5 * c[5]))),
        2 * c[2] + t * (6 * c[3] + t * (12 * c[4] + t * 20 * c[5])),
    )


@kernel
def motion(orbit: Orbit, times: Floats) -> Motion:
    """The orbit at increasing times. Beyond the last node it goes on at a constant chirp."""
    count, nodes = len(times), orbit.nodes
    phases, shape = np.empty((3, count, 3)), np.empty((2, count))
    index = done = 0
    while done < count:
        index = interval_of(nodes, times[done], index)
        left, right = nodes[index], nodes[index + 1]
        stop = done + 1
        while stop < count and times[stop] <= right.time:
            stop += 1
        for j in range(3):
            polynomial = quintic(nodes, index, j)
            for i in range(done, stop):
                inside = min(times[i], right.time)
                cycles, frequency, chirp = phase_at(polynomial, inside - left.time)
                beyond = times[i] - inside
                phases[0, i, j] = cycles + beyond * (frequency + beyond * chirp / 2)
                phases[1, i, j], phases[2, i, j] = frequency + beyond * chirp, chirp
        for i in range(done, stop):
            share = min((times[i] - left.time) / (right.time - left.time), 1.0)
            shape[0, i] = left.v + share * (right.v - left.v)
            shape[1, i] = left.e + share * (right.e - left.e)
        done = stop
    return Motion(phases[0], phases[1], phases[2], shape[0], shape[1])


def orbit_of(source: Source, earliest: float = 0.0) -> Orbit:
    """A source's orbit, to full accuracy, with phases counted from t = 0."""
    binary = Binary(
        source.mass * SOLAR_MASS, source.mu * SOLAR_MASS, source.spin, math.cos(source.inclination)
    )
    v = (TWO_PI * binary.mass * source.nu0) ** (1 / 3)
    orbit = integrate(binary, 0.0, v, source.e0, float(earliest), EXACT_STEP)
    if not len(orbit.nodes):
        raise InputError(
            f"the orbit with mass = {source.mass:g}, nu0 = {source.nu0:g} and e0 = {source.e0:g} "
            "does not shrink steadily to a plunge: the analytic kludge does not hold there"
        )
    return orbit
