"""An inclined model's orbits inside kernels.

The phases are the kludge's: Phi_r, Phi_theta - Phi_r and the node's. The intrinsic coordinates are their
three frequencies, a drift, and e and cos(inclination) at plunge. A model's `physics` has these fields:

- `curves` and `axes`, of its grid of inspirals;
- `latest`, from `no_curve`: the spin, e, cosine and step of the last orbit from a plunge, and then its curve;
- `node_share`: the drift is that of f_theta, and so much of the node's frequency.
"""

import math

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import inlined, kernel
from ptemri.source.constants import SOLAR_MASS
from ptemri.source.inclined.axes import MAX_ECCENTRICITY, MAX_PLUNGE_ECCENTRICITY, Axes, spin_at
from ptemri.source.inclined.grid import NODES
from ptemri.source.inclined.interpolation import (
    COARSE,
    EXACT,
    STEPS,
    USED,
    duration_of,
    fill_node,
    fill_paces,
    interpolated,
)
from ptemri.source.inclined.spin import solve_spin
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
from ptemri.source.physics import Physics

_ROUNDING = 1e-9
_spin_at = inlined(spin_at)


def no_curve() -> Floats:
    """A `latest` that no orbit matches."""
    return np.full(4 + USED, np.nan)


@inlined
def _covered(axes: Axes, e: float, cosine: float) -> bool:
    return 0 <= e <= MAX_PLUNGE_ECCENTRICITY and axes.poles[int(cosine < 0)] <= abs(cosine) <= 1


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
def orbit_from_plunge(physics: Physics, parameters: Floats, earliest: float, step: float) -> Orbit:
    """That of `source.physics`."""
    (mass, mu, a, e, plunge, cosine), axes = parameters, physics.axes
    if not (_covered(axes, e, cosine) and -_ROUNDING <= a <= axes.max_spins[int(cosine < 0)] + _ROUNDING):
        return no_orbit()
    # A fit to tracks scales one shape many times over, and the interpolation is most of an orbit's cost.
    shape, curve = physics.latest[:4], physics.latest[4:]
    if not (shape[0] == a and shape[1] == e and shape[2] == cosine and shape[3] == step):
        shape[0], shape[1], shape[2], shape[3] = a, e, cosine, step
        for place, value in enumerate(interpolated(physics.curves, axes, a, e, cosine, _widths(step), USED)):
            curve[place] = value
    return _scaled(curve, Binary(mass * SOLAR_MASS, mu * SOLAR_MASS, a, cosine), e, plunge, earliest)


@kernel
def orbit_through(physics: Physics, point: Floats, earliest: float, reference: float, step: float) -> Orbit:
    """That of `source.physics`."""
    f_r, f_gamma, f_alpha, drift, e, cosine = point[0], point[1], point[2], point[3], point[4], point[5]
    if not (_covered(physics.axes, e, cosine) and f_r > 0 and f_gamma > 0 and drift > 0):
        return no_orbit()
    branch, f_theta = int(cosine < 0), f_r + f_gamma
    place, curve, passage = solve_spin(
        physics.curves[branch], physics.axes, e, cosine, f_gamma / f_r, f_alpha / f_theta, _widths(step)
    )
    mass = passage.frequency / f_theta
    ratio = drift * mass * mass / (passage.chirp + physics.node_share * passage.node_chirp)
    if not (math.isfinite(place) and 0 < ratio < 0.25):
        return no_orbit()
    paces, tau = np.empty(NODES), passage.before
    fill_paces(curve, paces, 0, passage.step)
    for late in range(passage.step):
        tau += duration_of(paces, late)
    heavier = mass * (1 + math.sqrt(1 - 4 * ratio)) / 2
    a = min(max(_spin_at(physics.axes, branch, place), 0.0), physics.axes.max_spins[branch])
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
def intrinsic_point(physics: Physics, orbit: Orbit, time: float) -> Floats:
    """That of `source.physics`."""
    point = np.full(6, np.nan)
    if len(orbit.nodes) and orbit.nodes[0].time <= time < orbit.plunge_time:
        index = interval_of(orbit.nodes, time, 0)
        point[3], point[4], point[5] = 0.0, orbit.plunge_eccentricity, orbit.binary.cos_inclination
        for j in range(3):
            _, point[j], chirp = phase_at(quintic(orbit.nodes, index, j), time - orbit.nodes[index].time)
            point[3] += chirp * (1.0 if j < 2 else physics.node_share)
    return point
