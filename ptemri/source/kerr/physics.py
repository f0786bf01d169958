"""The Kerr model inside kernels.

A harmonic (m, n) has the label (n, 0, m). The intrinsic coordinates are f_r, an idle one, f_phi, the drift of
f_phi, the eccentricity at plunge and the spin. A node's v is (p - separatrix + 2)^(-1/2).
"""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.compiled.jit import inlined, kernel
from ptemri.compiled.plain import plain
from ptemri.source.constants import SOLAR_MASS, TWO_PI
from ptemri.source.extrinsic import equatorial_view
from ptemri.source.kerr.domain import (
    DEPTH,
    MAX_ECCENTRICITY,
    MAX_SPIN,
    NEAREST,
    SOFTENING,
    highest_eccentricity,
)
from ptemri.source.kerr.inspirals import (
    AZIMUTHAL,
    DISTANCE,
    ECCENTRICITY,
    FIELDS,
    MAX_PLUNGE_ECCENTRICITY,
    NODES,
    RADIAL,
    SHAPES,
    SPINS,
    grid_place,
    node_of_time,
    time_of_node,
)
from ptemri.source.kerr.spin_weighted import spherical_harmonic
from ptemri.source.orbit import LIGHT_TRAVEL, NODE, Binary, Orbit, interval_of, no_orbit, phase_at, quintic
from ptemri.source.physics import Physics

STENCIL = 8  # curves along each axis that an inspiral is interpolated from
# The grid of `amplitude_row`: in (1 - a)^(1/3), in e^(1/2), and in the logarithm of the distance.
ROW_SPINS, ROW_SHAPES, ROW_DEPTHS = 10, 64, 20
_TIMES = np.array([plain(time_of_node)(node) for node in range(NODES)])
_highest_eccentricity = inlined(highest_eccentricity)
_PRODUCTS = np.array([math.prod(i - j for j in range(STENCIL) if j != i) for i in range(STENCIL)], float)


class Stencil(NamedTuple):
    """The curves around one inspiral, and their weights as [axis, curve]."""

    spin: int
    shape: int
    weights: Floats


@inlined
def fill_weights(place: float, count: int, weights: Floats) -> int:
    """Lagrange's weights for a place on an even grid of `count` points. The result is the first point."""
    first = min(max(int(place) - STENCIL // 2 + 1, 0), count - STENCIL)
    for i in range(STENCIL):
        weights[i] = 1 / _PRODUCTS[i]
        for j in range(STENCIL):
            weights[i] *= place - first - j if j != i else 1.0
    return first


@inlined
def _covered(a: float, e: float) -> bool:
    return abs(a) <= MAX_SPIN + 1e-9 and 0 <= e <= MAX_PLUNGE_ECCENTRICITY


@kernel
def stencil_about(a: float, e: float) -> Stencil:
    """For a spin and an eccentricity at plunge."""
    (spin, shape), weights = grid_place(a, e), np.empty((2, STENCIL))
    return Stencil(fill_weights(spin, SPINS, weights[0]), fill_weights(shape, SHAPES, weights[1]), weights)


@kernel
def curve_of(curves: Floats, stencil: Stencil, count: int) -> Floats:
    """An inspiral's first nodes, as [node, field]."""
    curve, flat = np.zeros(count * FIELDS), curves.reshape(SPINS * SHAPES, NODES * FIELDS)
    for i in range(STENCIL):
        for j in range(0, STENCIL, 4):
            row, weights = (stencil.spin + i) * SHAPES + stencil.shape + j, stencil.weights
            first, second, third, fourth = flat[row], flat[row + 1], flat[row + 2], flat[row + 3]
            a, b = weights[0, i] * weights[1, j], weights[0, i] * weights[1, j + 1]
            c, d = weights[0, i] * weights[1, j + 2], weights[0, i] * weights[1, j + 3]
            for place in range(len(curve)):
                curve[place] += a * first[place] + b * second[place] + c * third[place] + d * fourth[place]
    return curve.reshape(count, FIELDS)


@inlined
def _fill_node(node: np.void, row: Floats, time: float, mass: float, ratio: float) -> None:
    node["time"], node["v"], node["e"] = time, 1 / math.sqrt(row[DISTANCE] + 2), max(row[ECCENTRICITY], 0.0)
    node["cycles"][1] = node["frequency"][1] = node["chirp"][1] = 0.0
    for j, field in ((0, RADIAL), (2, AZIMUTHAL)):
        node["cycles"][j], node["frequency"][j] = (
            row[field] / (TWO_PI * ratio),
            row[field + 1] / (TWO_PI * mass),
        )
        node["chirp"][j] = row[field + 2] * ratio / (TWO_PI * mass * mass)


@kernel
def _scaled(
    curves: Floats, stencil: Stencil, binary: Binary, e: float, plunge: float, earliest: float
) -> Orbit:
    """The orbit of a binary that plunges at a time, with phases counted from then."""
    mass = binary.mass + binary.mu
    ratio = binary.mass * binary.mu / mass**2
    unit, earliest = mass / ratio, min(earliest, plunge) - LIGHT_TRAVEL
    first = node_of_time((plunge - earliest) / unit)
    if not (0 < binary.mu < binary.mass and 0 < first < NODES - 1):
        return no_orbit()
    count = int(first) + 2
    curve, nodes = curve_of(curves, stencil, count), np.empty(count + 1, NODE)
    for i in range(count):
        _fill_node(nodes[count - 1 - i], curve[i], plunge - unit * _TIMES[i], mass, ratio)
    share = (earliest - nodes[0].time) / (nodes[1].time - nodes[0].time)
    highest = min(_highest_eccentricity(binary.spin, curve[count - 1, DISTANCE]), MAX_ECCENTRICITY)
    if not nodes[0].e + share * (nodes[1].e - nodes[0].e) <= highest:
        return no_orbit()
    # One more node brings the chirps to rest, so that a signal can be continued past the plunge.
    nodes[count], span = nodes[count - 1], unit * _TIMES[1] / 4
    last = nodes[count]
    last.time += span
    for j in range(3):
        last.cycles[j] += span * (last.frequency[j] + span * last.chirp[j] / 3)
        last.frequency[j] += span * last.chirp[j] / 2
        last.chirp[j] = 0.0
    return Orbit(binary, nodes, plunge, e)


@kernel
def _orbit_from_plunge(physics: Physics, parameters: Floats, earliest: float, step: float) -> Orbit:
    mass, mu, a, e, plunge, _ = parameters
    if not _covered(a, e):
        return no_orbit()
    binary = Binary(mass * SOLAR_MASS, mu * SOLAR_MASS, a, 1.0)
    return _scaled(physics.curves, stencil_about(a, e), binary, e, plunge, earliest)


@inlined
def _field_at(curves: Floats, stencil: Stencil, node: int, field: int) -> float:
    total = 0.0
    for i in range(STENCIL):
        part = 0.0
        for j in range(STENCIL):
            part += stencil.weights[1, j] * curves[stencil.spin + i, stencil.shape + j, node, field]
        total += stencil.weights[0, i] * part
    return total


@kernel
def _where_ratio(curves: Floats, stencil: Stencil, ratio: float) -> tuple[float, float, float, float, float]:
    """tau, Phi_r, and Phi_phi with two derivatives, where f_r / f_phi has a value; tau is NaN if nowhere."""
    late, early = -1, NODES
    while early - late > 1:  # the ratio falls all the way to the plunge
        middle = (late + early) // 2
        if _field_at(curves, stencil, middle, RADIAL + 1) < ratio * _field_at(
            curves, stencil, middle, AZIMUTHAL + 1
        ):
            late = middle
        else:
            early = middle
    if late < 0 or early == NODES:
        return np.nan, 0.0, 0.0, 0.0, 0.0
    nodes, row = np.empty(2, NODE), np.zeros(FIELDS)
    for i in range(2):
        for field in range(RADIAL, FIELDS):
            row[field] = _field_at(curves, stencil, early - i, field)
        _fill_node(nodes[i], row, -_TIMES[early - i], 1.0, 1.0)
    radial, azimuthal, span = quintic(nodes, 0, 0), quintic(nodes, 0, 2), nodes[1].time - nodes[0].time
    elapsed = span / 2
    for _ in range(6):
        r, phi = phase_at(radial, elapsed), phase_at(azimuthal, elapsed)
        elapsed = min(
            max(elapsed - (r[1] - ratio * phi[1]) * phi[1] / (r[2] * phi[1] - r[1] * phi[2]), 0.0), span
        )
    r, phi = phase_at(radial, elapsed), phase_at(azimuthal, elapsed)
    return _TIMES[early] - elapsed, r[0], phi[0], phi[1], phi[2]


@kernel
def _orbit_through(physics: Physics, point: Floats, earliest: float, reference: float, step: float) -> Orbit:
    f_r, f_phi, drift, e, a = point[0], point[2], point[3], point[4], point[5]
    if not (_covered(a, e) and 0 < f_r < f_phi and drift > 0):
        return no_orbit()
    stencil = stencil_about(a, e)
    tau, radial, azimuthal, frequency, chirp = _where_ratio(physics.curves, stencil, f_r / f_phi)
    mass = frequency / f_phi
    ratio = drift * mass * mass / chirp
    if not (tau > 0 and 0 < ratio < 0.25):
        return no_orbit()
    heavier = mass * (1 + math.sqrt(1 - 4 * ratio)) / 2
    binary, plunge = Binary(heavier, ratio * mass * mass / heavier, a, 1.0), reference + tau * mass / ratio
    orbit = _scaled(physics.curves, stencil, binary, e, plunge, min(earliest, reference))
    for node in orbit.nodes:
        node.cycles[0] -= radial / ratio
        node.cycles[2] -= azimuthal / ratio
    return orbit


@kernel
def _intrinsic_point(physics: Physics, orbit: Orbit, time: float) -> Floats:
    if not (len(orbit.nodes) and orbit.nodes[0].time <= time < orbit.plunge_time):
        return np.full(6, np.nan)
    index = interval_of(orbit.nodes, time, 0)
    elapsed = time - orbit.nodes[index].time
    r, phi = (
        phase_at(quintic(orbit.nodes, index, 0), elapsed),
        phase_at(quintic(orbit.nodes, index, 2), elapsed),
    )
    return np.array([r[1], 0.0, phi[1], phi[2], orbit.plunge_eccentricity, orbit.binary.spin])


@inlined
def _amplitude_row(physics: Physics, binary: Binary, v: float, e: float) -> int:
    spin = physics.spin_rows[int((binary.spin + 1) * 0.5 * len(physics.spin_rows))]
    shape = min(int(math.sqrt(e / MAX_ECCENTRICITY) * (ROW_SHAPES - 1) + 0.5), ROW_SHAPES - 1)
    depth = math.log(np.float32(1 + (1 / (v * v) - 2 - NEAREST) / SOFTENING)) * (ROW_DEPTHS / DEPTH)
    return (spin * ROW_SHAPES + shape) * ROW_DEPTHS + min(int(depth), ROW_DEPTHS - 1)


@inlined
def _viewing_factors(
    _: Physics, el: int, m: int, term: int, binary: Binary, cosine: float
) -> tuple[complex, complex]:
    # FastEMRIWaveforms' observer is at azimuth -pi/2, and the strain goes as the reduced mass.
    factor = -2 * (1 + 0j, 1j, -1 + 0j, -1j)[m % 4] * (binary.mass / (binary.mass + binary.mu))
    return factor * spherical_harmonic(m, term, cosine), factor * spherical_harmonic(m, term, -cosine)


class _Tables(NamedTuple):
    """The inspirals, and the nearest spin of the amplitudes' grid for each of many even steps in a."""

    curves: Floats
    spin_rows: Integers


class KerrPhysics(_Tables):
    """The kernels that `source.physics` asks for."""

    orbit_through = staticmethod(_orbit_through)
    orbit_from_plunge = staticmethod(_orbit_from_plunge)
    intrinsic_point = staticmethod(_intrinsic_point)
    amplitude_row = staticmethod(_amplitude_row)
    viewing_factors = staticmethod(_viewing_factors)
    best_view = staticmethod(equatorial_view)
