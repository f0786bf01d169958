"""The spin, and the place along its inspiral, at which an orbit has two given ratios of frequencies."""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import inlined, kernel
from ptemri.source.inclined.axes import Axes
from ptemri.source.inclined.grid import AZIMUTHAL, NODES, POLAR, RADIAL, SPIN_PLACES, SPINS
from ptemri.source.inclined.interpolation import (
    SPLIT,
    STEPS,
    USED,
    at_spins,
    blended,
    fill_node,
    fill_paces,
    first_spin,
    shape_stencils,
    spin_stencil,
    value_at,
)
from ptemri.source.orbit import (
    NODE,
    phase_at,
    quintic,
)


class Passage(NamedTuple):
    """Where on a curve f_r / f_theta has some value, for unit mass and mass ratio."""

    step: int
    before: float  # tau, back from the step's late end
    frequency: float  # f_theta
    chirp: float
    node_chirp: float  # of f_phi - f_theta
    precession: float  # (f_phi - f_theta) / f_theta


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
    """`Passage.precession`, by a straight line between nodes, and level beyond the curve's ends."""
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
    node, found = phase_at(quintic(nodes, 0, 2), elapsed), step if abs(change) < 1e-4 * span else -1
    return Passage(found, span - elapsed, r[1] + g[1], r[2] + g[2], node[2], node[1] / (r[1] + g[1]))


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
def solve_spin(
    curves: Floats,
    axes: Axes,
    e: float,
    cosine: float,
    advance: float,
    precession: float,
    widths: tuple[int, int, int],
) -> tuple[float, Floats, Passage]:
    """The coordinate of the spin that gives two ratios of frequencies, or NaN; its curve; and where."""
    tilts, shapes = shape_stencils(axes, cosine, e, widths)
    nearest = tilts.first + int(tilts.weights.argmax()), shapes.first + int(shapes.weights.argmax())
    place = _rough_spin(curves, nearest[0], nearest[1], advance, precession)
    rows: Floats = np.empty((0, 0))
    curve: Floats = np.empty(0)
    first = -1
    last_place = last_miss = miss = np.nan
    passage = Passage(-1, 0.0, 0.0, 0.0, 0.0, 0.0)
    for _ in range(12 if math.isfinite(place) else 0):
        if first != first_spin(place, widths[0]):
            first = first_spin(place, widths[0])
            rows = at_spins(curves, first, widths[0], tilts, shapes, USED)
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
