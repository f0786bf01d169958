"""The aak model inside kernels.

Its phases are the kludge's: Phi_r, Phi_theta - Phi_r and Phi_phi - Phi_theta. The intrinsic coordinates are
their three frequencies, the drift of f_theta, and e and Y at plunge. A node's v is |M Omega_phi|^(1/3).
"""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.compiled.jit import inlined, kernel
from ptemri.source.aak import domain
from ptemri.source.aak.domain import MAX_ECCENTRICITY, MAX_PLUNGE_ECCENTRICITY, MAX_SPINS, POLES_AT_PLUNGE
from ptemri.source.aak.grid import NODES
from ptemri.source.aak.interpolation import (
    COARSE,
    EXACT,
    STEPS,
    USED,
    duration_of,
    fill_node,
    fill_paces,
    interpolated,
)
from ptemri.source.aak.spin import solve_spin
from ptemri.source.constants import SOLAR_MASS
from ptemri.source.kludge.physics import KludgePhysics
from ptemri.source.orbit import (
    COARSE_STEP,
    LIGHT_TRAVEL,
    NODE,
    Binary,
    Orbit,
    interval_of,
    no_orbit,
    phase_at,
    quintic,
)
from ptemri.source.orientation import View
from ptemri.source.physics import Physics, Projection

_ROUNDING = 1e-9
_spin_at = inlined(domain.spin_at)
_kludge_factors, _kludge_view = KludgePhysics.viewing_factors, KludgePhysics.best_view


@inlined
def _covered(e: float, cosine: float) -> bool:
    return 0 <= e <= MAX_PLUNGE_ECCENTRICITY and POLES_AT_PLUNGE[int(cosine < 0)] <= abs(cosine) <= 1


@inlined
def _widths(step: float) -> tuple[int, int, int]:
    return COARSE if step >= COARSE_STEP else EXACT


@kernel
def _scaled(curve: Floats, binary: Binary, e: float, plunge: float, earliest: float) -> Orbit:
    """The orbit of a binary that plunges at a time, with phases counted from then."""
    mass = binary.mass + binary.mu
    ratio = binary.mass * binary.mu / mass**2
    first = (min(earliest, plunge) - LIGHT_TRAVEL - plunge) * ratio / mass
    if not (0 < binary.mu < binary.mass and first < 0):
        return no_orbit()
    nodes: np.ndarray = np.empty(STEPS + 1, NODE)
    paces, index = np.empty(NODES), STEPS
    fill_paces(curve, paces, 0, STEPS)
    fill_node(nodes, index, curve, paces, 0, False)
    while index > 0 and nodes[index].time > first:
        index -= 1
        fill_node(nodes, index, curve, paces, STEPS - index, True)
    nodes = nodes[index:]
    share = (first - nodes[0].time) / (nodes[1].time - nodes[0].time)
    if not (share >= 0 and nodes[0].e + share * (nodes[1].e - nodes[0].e) <= MAX_ECCENTRICITY):
        return no_orbit()
    for index in range(len(nodes)):
        node = nodes[index]
        node.time = plunge + node.time * (mass / ratio)
        for j in range(3):
            node.cycles[j] *= 1 / ratio
            node.frequency[j] *= 1 / mass
            node.chirp[j] *= ratio / mass**2
    return Orbit(binary, nodes, plunge, e)


@kernel
def _orbit_from_plunge(physics: Physics, parameters: Floats, earliest: float, step: float) -> Orbit:
    mass, mu, a, e, plunge, cosine = parameters
    if not (_covered(e, cosine) and -_ROUNDING <= a <= MAX_SPINS[int(cosine < 0)] + _ROUNDING):
        return no_orbit()
    # A fit to tracks scales one shape many times over, and the interpolation is most of an orbit's cost.
    shape, curve = physics.latest[:4], physics.latest[4:]
    if not (shape[0] == a and shape[1] == e and shape[2] == cosine and shape[3] == step):
        shape[0], shape[1], shape[2], shape[3] = a, e, cosine, step
        for place, value in enumerate(interpolated(physics.curves, a, e, cosine, _widths(step), USED)):
            curve[place] = value
    return _scaled(curve, Binary(mass * SOLAR_MASS, mu * SOLAR_MASS, a, cosine), e, plunge, earliest)


@kernel
def _orbit_through(physics: Physics, point: Floats, earliest: float, reference: float, step: float) -> Orbit:
    f_r, f_gamma, f_alpha, drift, e, cosine = point[0], point[1], point[2], point[3], point[4], point[5]
    if not (_covered(e, cosine) and f_r > 0 and f_gamma > 0 and drift > 0):
        return no_orbit()
    branch, f_theta = int(cosine < 0), f_r + f_gamma
    place, curve, passage = solve_spin(
        physics.curves[branch], e, cosine, f_gamma / f_r, f_alpha / f_theta, _widths(step)
    )
    mass = passage.frequency / f_theta
    ratio = drift * mass * mass / passage.chirp
    if not (math.isfinite(place) and 0 < ratio < 0.25):
        return no_orbit()
    paces, tau = np.empty(NODES), passage.before
    fill_paces(curve, paces, 0, passage.step)
    for late in range(passage.step):
        tau += duration_of(paces, late)
    heavier = mass * (1 + math.sqrt(1 - 4 * ratio)) / 2
    a = min(max(_spin_at(branch, place), 0.0), MAX_SPINS[branch])
    binary = Binary(heavier, ratio * mass * mass / heavier, a, cosine)
    orbit = _scaled(curve, binary, e, reference + tau * mass / ratio, min(earliest, reference))
    if len(orbit.nodes):
        index = interval_of(orbit.nodes, reference, 0)
        for j in range(3):
            cycles = phase_at(quintic(orbit.nodes, index, j), reference - orbit.nodes[index].time)[0]
            for node in orbit.nodes:
                node.cycles[j] -= cycles
    return orbit


@kernel
def _intrinsic_point(physics: Physics, orbit: Orbit, time: float) -> Floats:
    point = np.full(6, np.nan)
    if len(orbit.nodes) and orbit.nodes[0].time <= time < orbit.plunge_time:
        index = interval_of(orbit.nodes, time, 0)
        point[3], point[4], point[5] = 0.0, orbit.plunge_eccentricity, orbit.binary.cos_inclination
        for j in range(3):
            _, point[j], chirp = phase_at(quintic(orbit.nodes, index, j), time - orbit.nodes[index].time)
            point[3] += chirp * (j < 2)
    return point


@inlined
def _viewing_factors(
    physics: Physics, el: int, k: int, term: int, binary: Binary, cosine: float
) -> tuple[complex, complex]:
    right, left = _kludge_factors(0, el, k, term, binary, cosine)
    reduced = binary.mass / (binary.mass + binary.mu)
    return reduced * right, reduced * left


@kernel
def _best_view(physics: Physics, projection: Projection, harmonics: Integers, binary: Binary) -> View:
    """The kludge's, which wants every sideband of each order: those that the filter lacks are empty."""
    lowest = harmonics[:, 0].min()
    count = 5 * (harmonics[:, 0].max() - lowest + 1)
    z, gram, labels = (
        np.zeros((count, 2), np.complex128),
        np.zeros((count, 4)),
        np.zeros((count, 3), np.int64),
    )
    for row in range(count):
        labels[row, 0] = lowest + row // 5
    for h in range(len(harmonics)):
        row = 5 * (harmonics[h, 0] - lowest) + harmonics[h, 2] + 2
        z[row, 0], z[row, 1] = projection.z[h, 0], projection.z[h, 1]
        for p in range(4):
            gram[row, p] = projection.gram[h, p]
    overlap = np.zeros((5 if len(projection.overlap) else 0, 4), np.complex128)
    for d in range(len(projection.overlap)):
        for p in range(4):
            overlap[d, p] = projection.overlap[d, p]
    return _kludge_view(_KLUDGE, Projection(z, gram, overlap), labels, binary)


_KLUDGE = KludgePhysics()


class _Tables(NamedTuple):
    """The inspirals; and as for the kludge, strengths depend on the eccentricity alone."""

    curves: Floats
    latest: Floats  # the spin, e, Y and step of the last orbit from a plunge, and then its curve
    rows_per_eccentricity: float = _KLUDGE.rows_per_eccentricity


class AakPhysics(_Tables):
    """The kernels that `source.physics` asks for."""

    orbit_through = staticmethod(_orbit_through)
    orbit_from_plunge = staticmethod(_orbit_from_plunge)
    intrinsic_point = staticmethod(_intrinsic_point)
    amplitude_row = staticmethod(KludgePhysics.amplitude_row)
    viewing_factors = staticmethod(_viewing_factors)
    best_view = staticmethod(_best_view)


def physics_of(curves: Floats) -> AakPhysics:
    """What kernels are given for some inspirals."""
    return AakPhysics(curves, np.full(4 + USED, np.nan))
