"""The TDI response to one harmonic, less the factor W that `Instrument.transfer` gives."""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Complexes, Floats
from ptemri.compiled.jit import inlined, kernel
from ptemri.lisa.instrument import Instrument
from ptemri.source.constants import TWO_PI
from ptemri.source.orbit import Triple
from ptemri.source.orientation import sky_basis

# Rows A and E, from X, Y and Z.
AE_FROM_XYZ = np.array([[2 / 3, -1 / 3, -1 / 3], [0, -1 / math.sqrt(3), 1 / math.sqrt(3)]])


class Constellation(NamedTuple):
    """The detector at some times, in seconds. Arm j runs from spacecraft j to j + 1."""

    centre: Floats  # [time, axis]
    velocity: Floats  # of the centre
    arms: Floats  # unit vectors, [time, arm, axis]
    midpoints: Floats  # of the arms, from the centre
    arm_length: float


def constellation(instrument: Instrument, times: Floats) -> Constellation:
    """The detector's geometry at the given times."""
    positions = instrument.positions(times)
    centre, following = positions.mean(axis=1), np.roll(positions, -1, axis=1)
    velocity = (instrument.positions(times + 500.0) - instrument.positions(times - 500.0)).mean(axis=1) / 1000
    arms = following - positions
    arms /= np.linalg.norm(arms, axis=-1, keepdims=True)
    midpoints = (positions + following) / 2 - centre[:, None]
    parts = (np.ascontiguousarray(part) for part in (centre, velocity, arms, midpoints))
    return Constellation(*parts, float(instrument.arm_length))  # type: ignore[call-arg, arg-type]


@inlined
def dot(vector: Triple, other: Floats) -> float:
    """The scalar product of a tuple and an array."""
    return vector[0] * other[0] + vector[1] * other[1] + vector[2] * other[2]


@inlined
def arm_projection(p: Triple, q: Triple, arm: Floats) -> tuple[float, float]:
    """Psi of the plus and cross polarisations."""
    along_p, along_q = dot(p, arm), dot(q, arm)
    return (along_p * along_p - along_q * along_q) / 2, along_p * along_q


@inlined
def _sinc(z: float) -> float:
    return math.sin(z) / z if abs(z) > 1e-8 else 1.0


@kernel
def antenna(detector: Constellation, latitude: float, longitude: float, frequency: Floats) -> Complexes:
    """B_13 - B_12 and its cyclic kin at frequency[time, harmonic], as [time, harmonic, XYZ, polarisation].

    At frequency zero this is the low-frequency approximation.
    """
    p, q, k = sky_basis(latitude, longitude)
    pattern = np.zeros((frequency.shape[0], frequency.shape[1], 3, 2), np.complex128)
    for i in range(frequency.shape[0]):
        for arm in range(3):
            psi = arm_projection(p, q, detector.arms[i, arm])
            along, delay = dot(k, detector.arms[i, arm]), dot(k, detector.midpoints[i, arm])
            for h in range(frequency.shape[1]):
                omega = TWO_PI * frequency[i, h]
                half = omega * detector.arm_length / 2
                turn = complex(math.cos(half), math.sin(half))
                shift = complex(math.cos(omega * delay), -math.sin(omega * delay)) / 2
                forwards, backwards = _sinc(half * (1 - along)), _sinc(half * (1 + along))
                at_head = shift * (turn * forwards + turn.conjugate() * backwards)
                at_tail = shift * (turn * backwards + turn.conjugate() * forwards)
                for polarisation in range(2):
                    pattern[i, h, (arm + 1) % 3, polarisation] += psi[polarisation] * at_head
                    pattern[i, h, arm, polarisation] -= psi[polarisation] * at_tail
    return pattern
