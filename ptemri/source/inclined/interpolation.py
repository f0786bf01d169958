"""One inspiral from the grid of them, and its phases between the grid's nodes.

A curve holds rates. Each of its intervals is cut into three steps, over which fixed weights interpolate,
differentiate and integrate them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.polynomial.legendre import leggauss

from ptemri.arrays import Floats
from ptemri.compiled.jit import inlined, kernel
from ptemri.source.constants import TWO_PI
from ptemri.source.inclined.axes import Axes, cosine_place, plunge_eccentricity_place, spin_place
from ptemri.source.inclined.grid import (
    COSINE,
    ECCENTRICITY,
    FIELDS,
    LOG_PACE,
    NODES,
    RADIAL,
    SHAPE_PLACES,
    SHAPES,
    SPEED,
    SPIN_PLACES,
    SPINS,
    TILT_PLACES,
    TILTS,
    growth,
)

SPLIT = 3  # steps in an interval; quintics over a step are good to 1e-8
STEPS = SPLIT * (NODES - 1)
# The curves that are used along the axes of spin, tilt and e: to 1e-6, and to the accuracy of the rates.
COARSE, EXACT = (6, 6, 6), (SPINS, TILTS, 12)
USED = COSINE * NODES  # of a curve; kernels take the tilt as it is at the plunge
_REACH = 10  # nodes, along a curve
_GAUSS, _NODE_PLACES = leggauss(4), np.arange(float(NODES))
_spin_place, _cosine_place = inlined(spin_place), inlined(cosine_place)
_shape_place = inlined(plunge_eccentricity_place)


def _step_weights() -> tuple[np.ndarray, Floats, Floats, Floats]:
    """For each step: its first node; the value and slope at its late end; and the integral with `growth`."""
    firsts = np.clip(np.arange(STEPS + 1) // SPLIT - _REACH // 2 + 1, 0, NODES - _REACH)
    nodes, late = np.arange(_REACH) - (_REACH - 1) / 2, np.arange(STEPS + 1) / SPLIT
    basis = [Polynomial.fromroots(np.delete(nodes, i)) for i in range(_REACH)]
    basis = [polynomial / polynomial(node) for polynomial, node in zip(basis, nodes, strict=True)]
    (places, weights), within = _GAUSS, late - firsts + nodes[0]
    ahead = (places + 1) / (2 * SPLIT)
    weights = weights / (2 * SPLIT) * growth(late[:, None] + ahead)
    return (
        firsts,
        np.column_stack([polynomial(within) for polynomial in basis]),
        np.column_stack([polynomial.deriv()(within) / growth(late) for polynomial in basis]),
        np.column_stack([(polynomial(within[:, None] + ahead) * weights).sum(1) for polynomial in basis]),
    )


_FIRSTS, _VALUES, _SLOPES, _INTEGRALS = _step_weights()


class Stencil(NamedTuple):
    """The first of the grid's points along an axis that are used, and the weight of each."""

    first: int
    weights: Floats


@inlined
def _first_about(grid: Floats, place: float, width: int) -> int:
    above = 0
    while above < len(grid) and grid[above] <= place:
        above += 1
    return min(max(above - width // 2, 0), len(grid) - width)


@kernel
def _lagrange(grid: Floats, place: float, first: int, width: int) -> Stencil:
    weights = np.empty(width)
    for i in range(width):
        numerator = denominator = 1.0
        for j in range(width):
            if j != i:
                numerator *= place - grid[first + j]
                denominator *= grid[first + i] - grid[first + j]
        weights[i] = numerator / denominator
    return Stencil(first, weights)


@inlined
def first_spin(place: float, width: int) -> int:
    """The first of the spins that are used about a spin's coordinate."""
    return _first_about(SPIN_PLACES, place, width)


@inlined
def spin_stencil(place: float, first: int, width: int) -> Stencil:
    """For a spin's coordinate, from a given first spin."""
    return _lagrange(SPIN_PLACES, place, first, width)


@kernel
def shape_stencils(
    axes: Axes, cosine: float, e: float, widths: tuple[int, int, int]
) -> tuple[Stencil, Stencil]:
    """For the tilt and e at plunge."""
    branch = int(cosine < 0)
    tilt, shape = _cosine_place(axes, branch, cosine), _shape_place(e)
    return (
        _lagrange(TILT_PLACES, tilt, _first_about(TILT_PLACES, tilt, widths[1]), widths[1]),
        _lagrange(SHAPE_PLACES, shape, _first_about(SHAPE_PLACES, shape, widths[2]), widths[2]),
    )


@kernel
def at_spins(rows: Floats, first: int, count: int, tilts: Stencil, shapes: Stencil, length: int) -> Floats:
    """The start of some rows [spin, tilt, e, ...] of one branch, at some of the grid's spins."""
    result, flat = np.zeros((count, length)), rows.reshape(SPINS * TILTS * SHAPES, -1)
    for spin in range(count):
        total = result[spin]
        for i in range(len(tilts.weights)):
            for j in range(0, len(shapes.weights), 2):
                row = ((first + spin) * TILTS + tilts.first + i) * SHAPES + shapes.first + j
                one, other = flat[row], flat[row + 1]
                a, b = tilts.weights[i] * shapes.weights[j], tilts.weights[i] * shapes.weights[j + 1]
                for place in range(length):
                    total[place] += a * one[place] + b * other[place]
    return result


@kernel
def blended(rows: Floats, spins: Stencil) -> Floats:
    """The rows from `at_spins`, at one spin."""
    total = np.zeros(rows.shape[1])
    for spin in range(len(rows)):
        weight, row = spins.weights[spin], rows[spin]
        for place in range(len(total)):
            total[place] += weight * row[place]
    return total


@kernel
def interpolated(
    rows: Floats, axes: Axes, a: float, e: float, cosine: float, widths: tuple[int, int, int], length: int
) -> Floats:
    """The start of some rows [branch, spin, tilt, e, ...], for one inspiral."""
    branch, (tilts, shapes) = int(cosine < 0), shape_stencils(axes, cosine, e, widths)
    place = _spin_place(axes, branch, a)
    spins = spin_stencil(place, first_spin(place, widths[0]), widths[0])
    return blended(at_spins(rows[branch], spins.first, widths[0], tilts, shapes, length), spins)


@kernel
def fill_paces(curve: Floats, paces: Floats, first_step: int, last_step: int) -> None:
    """Write dtau/dnode over `growth` at the nodes that some steps need."""
    for node in range(_FIRSTS[first_step], _FIRSTS[last_step] + _REACH):
        paces[node] = math.exp(curve[LOG_PACE * NODES + node])


@kernel
def value_at(curve: Floats, field: int, step: int) -> float:
    """A field at a step's late end."""
    first, total = field * NODES + _FIRSTS[step], 0.0
    for i in range(_REACH):
        total += _VALUES[step, i] * curve[first + i]
    return total


@kernel
def duration_of(paces: Floats, step: int) -> float:
    """A step's, in tau."""
    total = 0.0
    for i in range(_REACH):
        total += _INTEGRALS[step, i] * paces[_FIRSTS[step] + i]
    return total


@kernel
def fill_node(nodes: np.ndarray, index: int, curve: Floats, paces: Floats, step: int, counted: bool) -> None:
    """Write the node at a step's late end, for unit mass and mass ratio.

    If `counted`, its time and phases are counted back from those of the next node; otherwise they are 0.
    """
    node, first, before = nodes[index], _FIRSTS[step], max(step - 1, 0)
    pace = 0.0
    for i in range(_REACH):
        pace += _VALUES[step, i] * paces[first + i]
    node.time = nodes[index + 1].time - duration_of(paces, before) if counted else 0.0
    for j in range(3):
        row, frequency, slope, phase = (RADIAL + j) * NODES, 0.0, 0.0, 0.0
        for i in range(_REACH):
            frequency += _VALUES[step, i] * curve[row + first + i]
            slope += _SLOPES[step, i] * curve[row + first + i]
            phase += _INTEGRALS[before, i] * paces[_FIRSTS[before] + i] * curve[row + _FIRSTS[before] + i]
        node.frequency[j], node.chirp[j] = frequency / TWO_PI, -slope / (TWO_PI * pace)
        node.cycles[j] = nodes[index + 1].cycles[j] - phase / TWO_PI if counted else 0.0
    node.v, node.e = value_at(curve, SPEED, step), max(value_at(curve, ECCENTRICITY, step), 0.0)


def along_curve(curve: Floats, node: float) -> Floats:
    """Every field between two nodes."""
    first, weights = _lagrange(_NODE_PLACES, node, int(_FIRSTS[min(int(node * SPLIT), STEPS)]), _REACH)
    return curve.reshape(-1, NODES)[:, first : first + _REACH] @ weights


def time_to_plunge(curve: Floats, node: float) -> float:
    """tau between two nodes."""
    paces, step = np.exp(curve.reshape(FIELDS, NODES)[LOG_PACE]), min(int(node * SPLIT), STEPS)
    whole = (_INTEGRALS[:step] * paces[_FIRSTS[:step, None] + np.arange(_REACH)]).sum()
    (places, weights), half = _GAUSS, (node - step / SPLIT) / 2
    inside = node - half * (places + 1)
    return float(whole + half * (weights * growth(inside)) @ [along_curve(paces, x)[0] for x in inside])
