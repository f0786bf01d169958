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
from ptemri.source.aak.grid import AZIMUTHAL, COSINE, NODES, POLAR, RADIAL, SPIN_PLACES, SPINS
from ptemri.source.aak.interpolation import (
    COARSE,
    EXACT,
    SPLIT,
    STEPS,
    at_spins,
    blended,
    duration_of,
    fill_node,
    fill_paces,
    first_spin,
    interpolated,
    shape_stencils,
    spin_stencil,
    value_at,
)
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

_USED = COSINE * NODES  # of a curve; kernels take Y as it is at the plunge
_ROUNDING = 1e-9
_spin_at = inlined(domain.spin_at)
_kludge_factors, _kludge_view = KludgePhysics.viewing_factors, KludgePhysics.best_view


class Passage(NamedTuple):
    """Where on a curve f_r / f_theta has some value, for unit mass and mass ratio."""

    step: int
    before: float  # tau, back from the step's late end
    frequency: float  # f_theta
    chirp: float
    precession: float  # (f_phi - f_theta) / f_theta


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
        for place, value in enumerate(interpolated(physics.curves, a, e, cosine, _widths(step), _USED)):
            curve[place] = value
    return _scaled(curve, Binary(mass * SOLAR_MASS, mu * SOLAR_MASS, a, cosine), e, plunge, earliest)


@inlined
def _node_before(curve: Floats, advance: float) -> int:
    """The node after which f_gamma / f_r, which rises all the way to the plunge, reaches a value."""
    late, early = 0, NODES - 1
    while early - late > 1:
        middle = (late + early) // 2
        if curve[POLAR * NODES + middle] > advance * curve[RADIAL * NODES + middle]:
            late = middle
        else:
            early = middle
    return early


@kernel
def _rough_precession(curve: Floats, advance: float) -> float:
    """`Passage.precession`, by a straight line between nodes. It is proportional to `advance` beyond them."""
    node, advances, precessions = _node_before(curve, advance), np.empty(2), np.empty(2)
    for i in range(2):
        radial, polar = curve[RADIAL * NODES + node - i], curve[POLAR * NODES + node - i]
        advances[i], precessions[i] = polar / radial, curve[AZIMUTHAL * NODES + node - i] / (radial + polar)
    share = min(max((advance - advances[0]) / (advances[1] - advances[0]), 0.0), 1.0)
    return precessions[0] + share * (precessions[1] - precessions[0])


@kernel
def _passage(curve: Floats, advance: float) -> Passage:
    """Beyond the curve's ends, it is that at the end, with a negative step."""
    step = SPLIT * (_node_before(curve, advance) - 1)
    while step < STEPS - 1 and value_at(curve, POLAR, step + 1) > advance * value_at(curve, RADIAL, step + 1):
        step += 1
    nodes, paces = np.empty(2, NODE), np.empty(NODES)
    fill_paces(curve, paces, step, step + 1)
    fill_node(nodes, 1, curve, paces, step, False)
    fill_node(nodes, 0, curve, paces, step + 1, True)
    radial, polar, span = quintic(nodes, 0, 0), quintic(nodes, 0, 1), -nodes[0].time
    elapsed, change = span / 2, 0.0
    for _ in range(5):
        r, g = phase_at(radial, elapsed), phase_at(polar, elapsed)
        change = (advance * r[1] - g[1]) * r[1] / (g[2] * r[1] - g[1] * r[2])
        elapsed = min(max(elapsed + change, 0.0), span)
    r, g = phase_at(radial, elapsed), phase_at(polar, elapsed)
    precession = phase_at(quintic(nodes, 0, 2), elapsed)[1] / (r[1] + g[1])
    return Passage(
        step if abs(change) < 1e-4 * span else -1, span - elapsed, r[1] + g[1], r[2] + g[2], precession
    )


@kernel
def _rough_spin(curves: Floats, tilt: int, shape: int, advance: float, precession: float) -> float:
    """The coordinate of the spin at which one of the grid's curves has two ratios of frequencies."""
    low, high = 0, SPINS - 1
    misses = np.empty(SPINS)
    for spin in (low, high):
        misses[spin] = _rough_precession(curves[spin, tilt, shape].ravel(), advance) - precession
    while high - low > 1:
        spin = (low + high) // 2
        misses[spin] = _rough_precession(curves[spin, tilt, shape].ravel(), advance) - precession
        low, high = (spin, high) if (misses[spin] > 0) != (misses[-1] > misses[0]) else (low, spin)
    share = min(max(misses[low] / (misses[low] - misses[high]), 0.0), 1.0)
    return SPIN_PLACES[low] + share * (SPIN_PLACES[high] - SPIN_PLACES[low])


@kernel
def _solve_spin(
    curves: Floats, e: float, cosine: float, advance: float, precession: float, widths: tuple[int, int, int]
) -> tuple[float, Floats, Passage]:
    """The coordinate of the spin that gives two ratios of frequencies, or NaN; its curve; and where."""
    tilts, shapes = shape_stencils(cosine, e, widths)
    nearest = tilts.first + int(tilts.weights.argmax()), shapes.first + int(shapes.weights.argmax())
    place = _rough_spin(curves, nearest[0], nearest[1], advance, precession)
    rows: Floats = np.empty((0, 0))
    curve: Floats = np.empty(0)
    first = -1
    last_place = last_miss = miss = np.nan
    passage = Passage(-1, 0.0, 0.0, 0.0, 0.0)
    for _ in range(12 if math.isfinite(place) else 0):
        if first != first_spin(place, widths[0]):
            first = first_spin(place, widths[0])
            rows = at_spins(curves, first, widths[0], tilts, shapes, _USED)
        curve = blended(rows, spin_stencil(place, first, widths[0]))
        passage = _passage(curve, advance)
        miss = passage.precession - precession
        if abs(miss) < 2e-14 * (abs(precession) + 0.02) or miss == last_miss:
            break
        change = -math.copysign(1e-4, place)
        if math.isfinite(last_miss):
            change = -miss * (place - last_place) / (miss - last_miss)
        last_place, last_miss, place = place, miss, min(max(place + change, -1 - 1e-6), 1 + 1e-6)
    return place if passage.step >= 0 and abs(miss) < 1e-11 else np.nan, curve, passage


@kernel
def _orbit_through(physics: Physics, point: Floats, earliest: float, reference: float, step: float) -> Orbit:
    f_r, f_gamma, f_alpha, drift, e, cosine = point[0], point[1], point[2], point[3], point[4], point[5]
    if not (_covered(e, cosine) and f_r > 0 and f_gamma > 0 and drift > 0):
        return no_orbit()
    branch, f_theta = int(cosine < 0), f_r + f_gamma
    place, curve, passage = _solve_spin(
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
        np.zeros((count, 3)),
        np.zeros((count, 3), np.int64),
    )
    for row in range(count):
        labels[row, 0] = lowest + row // 5
    for h in range(len(harmonics)):
        row = 5 * (harmonics[h, 0] - lowest) + harmonics[h, 2] + 2
        z[row, 0], z[row, 1] = projection.z[h, 0], projection.z[h, 1]
        for p in range(3):
            gram[row, p] = projection.gram[h, p]
    overlap = np.zeros((5 if len(projection.overlap) else 0, 3), np.complex128)
    for d in range(len(projection.overlap)):
        for p in range(3):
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
    return AakPhysics(curves, np.full(4 + _USED, np.nan))
