"""Every inspiral, once: up to scale, one depends only on the spin and the eccentricity at plunge.

Time is tau, counted back from the plunge in units of (m1 + m2) over the symmetric mass ratio. The curves are
integrated on first use, and kept beside the compiled kernels.
"""

import functools
import io
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.disk_cache import cached, fingerprint
from ptemri.compiled.jit import inlined
from ptemri.source.kerr.domain import NEAREST, SPIN_AXIS
from ptemri.source.kerr.geodesic import frequencies, separatrix
from ptemri.source.kerr.rates import rates
from ptemri.source.kerr.tables import FILE

MAX_PLUNGE_ECCENTRICITY = 0.35
SPINS, SHAPES, NODES = 40, 56, 90
# At a node: the distance in p from the separatrix, e, and then Phi_r and Phi_phi with two derivatives each.
DISTANCE, ECCENTRICITY, RADIAL, AZIMUTHAL, FIELDS = 0, 1, 2, 5, 8
_ROUND = 0.002  # the grid is even in e below this, and in ln e above
_SHAPE_STEP = math.asinh(MAX_PLUNGE_ECCENTRICITY / _ROUND) / (SHAPES - 1)
_SPIN_STEP = (SPIN_AXIS[1] - SPIN_AXIS[0]) / (SPINS - 1)
_SOONEST, _POWER, _OFFSET = (
    1e-5,
    17.0,
    31.0,
)  # nodes are 55% apart in tau near the plunge, and 14% far from it


@inlined
def time_of_node(node: float) -> float:
    """tau at a node, or between two."""
    return _SOONEST * ((1 + node / _OFFSET) ** _POWER - 1)


@inlined
def node_of_time(tau: float) -> float:
    """The inverse of `time_of_node`."""
    return _OFFSET * ((1 + tau / _SOONEST) ** (1 / _POWER) - 1)


@inlined
def grid_place(a: float, e: float) -> tuple[float, float]:
    """Where a spin and an eccentricity at plunge lie among the curves."""
    return ((1 - a) ** (1 / 3) - SPIN_AXIS[0]) / _SPIN_STEP, math.asinh(e / _ROUND) / _SHAPE_STEP


def curve_spins() -> Floats:
    """The spin of each row of curves, as a column."""
    return 1 - (SPIN_AXIS[0] + _SPIN_STEP * np.arange(SPINS)[:, None]) ** 3


def curve_eccentricities() -> Floats:
    """The eccentricity at plunge of each curve in a row."""
    return _ROUND * np.sinh(_SHAPE_STEP * np.arange(SHAPES))


def chirps(a: Floats, p: Floats, e: Floats, p_rate: Floats, e_rate: Floats) -> Floats:
    """The rates of Omega_phi and Omega_r, from those of p and e."""
    distance = p - separatrix(a, e)
    step = 1e-4 / np.hypot(p_rate / distance, e_rate / np.minimum(1 - e, distance))
    later, sooner = (np.array(frequencies(a, p + h * p_rate, e + h * e_rate)) for h in (step, -step))
    return (later - sooner) / (2 * step)


def integrate(
    rates: Callable[..., tuple[Floats, ...]], a: Floats, e: Floats, nodes: int = NODES, **steps: float
) -> Floats:
    """The first nodes of some curves, under a function like `rates.rates`.

    `a` is a column of spins, `e` a row of eccentricities at plunge, and `steps` are for the integrator.
    """
    from scipy.integrate import solve_ivp  # slow to load

    e = np.tile(e, (len(a), 1))
    shape = e.shape

    def backwards(node: float, state: Floats) -> Floats:
        p, e = state.reshape(4, *shape)[:2]
        p_rate, e_rate, omega_phi, omega_r = rates(a, p, e)
        # Far beyond the tables, a curve is stopped before it becomes unbound.
        pace = -(np.cos(np.pi / 2 * np.clip((e - 0.96) / 0.03, 0, 1) ** 2) ** 4)
        scale = _SOONEST * _POWER / _OFFSET * (1 + node / _OFFSET) ** (_POWER - 1)
        return scale * np.array([pace * p_rate, pace * e_rate, -omega_r, -omega_phi]).ravel()

    start = np.array([separatrix(a, e) + NEAREST, e, 0 * e, 0 * e]).ravel()
    solution = solve_ivp(
        backwards,
        (0, nodes - 1),
        start,
        "DOP853",
        np.arange(nodes),
        **({"rtol": 1e-10, "atol": 1e-13, "first_step": 0.1} | steps),
    )
    if not solution.success:
        raise ArithmeticError(solution.message)
    curves = np.empty((*shape, nodes, FIELDS))
    for node, (p, e, radial, azimuthal) in enumerate(solution.y.T.reshape(nodes, 4, *shape)):
        (p_rate, e_rate, omega_phi, omega_r), distance = rates(a, p, e), p - separatrix(a, e)
        phi_chirp, r_chirp = chirps(a, p, e, p_rate, e_rate)
        curves[:, :, node] = np.stack(
            [distance, e, radial, omega_r, r_chirp, azimuthal, omega_phi, phi_chirp], -1
        )
    return curves


@functools.cache
def inspirals() -> Floats:
    """The curves, as [spin, eccentricity at plunge, node, field]. Phases are in rad, times the mass ratio."""

    def content() -> bytes:
        np.save(buffer := io.BytesIO(), integrate(rates, curve_spins(), curve_eccentricities()))
        return buffer.getvalue()

    key = fingerprint(Path(__file__)).encode() + FILE.read_bytes()
    return np.load(io.BytesIO(cached("kerr-inspirals", key, content)))
