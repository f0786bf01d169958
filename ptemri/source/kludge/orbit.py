"""The kludge's inspiral, by Runge-Kutta steps.

Steps shrink smoothly with the radiation-reaction time, so the result is a smooth function of the
parameters and can be differenced. Phases are counted from the time where the integration starts.
"""

import math

import numpy as np

from ptemri.compiled.jit import kernel
from ptemri.errors import InputError
from ptemri.source.constants import SOLAR_MASS, TWO_PI
from ptemri.source.kludge.evolution import chirps, frequencies, past_plunge, radiation_reaction
from ptemri.source.kludge.parameters import MAX_ECCENTRICITY, Source
from ptemri.source.orbit import EXACT_STEP, LIGHT_TRAVEL, NODE, Binary, Orbit, Triple, interval_of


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


@kernel
def shape_at(orbit: Orbit, time: float) -> tuple[float, float]:
    """v and e at one time, as accurate as the nodes."""
    node = orbit.nodes[interval_of(orbit.nodes, time, 0)]
    rates = radiation_reaction(orbit.binary, node.v, node.e)
    v, e, _ = _runge_kutta(orbit.binary, node.v, node.e, rates, time - node.time)
    return v, e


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
