"""Modes of the Teukolsky equation, driven by a point mass on an equatorial geodesic."""

import numpy as np

from ptemri.arrays import Complexes, Floats
from ptemri.compiled.jit import inlined, kernel
from ptemri.compiled.lanes import (
    LANES,
    Lanes,
    conjugate,
    imaginary,
    joined,
    lane,
    read,
    read_complex,
    real,
    turned,
)
from ptemri.source.kerr.geodesic import HalfOrbit
from ptemri.studies.kerr_tables.radial import (
    Modes,
    homogeneous,
    radiation,
    ray_coordinates,
    second_derivative,
)


@inlined
def _source_terms(
    modes: Modes, constants: tuple[float, float], angular: tuple[Lanes, Lanes], r: float, speed: float
) -> tuple[Lanes, Lanes]:
    """What multiplies R and D R in the source, per unit of Mino time."""
    (a, m, omega, eigenvalue), (energy, momentum), (harmonic, slope) = modes, constants, angular
    lowered = slope + (a * omega - m) * harmonic
    twice_lowered = 2 * (a * omega - m) * lowered - eigenvalue * harmonic
    # The four-velocity along the tetrad's n and conj(m).
    along_n = (energy * (r * r + a * a) - a * momentum + speed) / (r * r - 2 * r + a * a)
    along_m = a * energy - momentum
    nn = -0.5 * along_n**2 * joined(twice_lowered, -2 * a / r * lowered)
    mn, mm = -1j * along_n * along_m * lowered, 0.5 * along_m**2 * harmonic
    of_value, of_slope = second_derivative(modes, r)
    return nn + 2 / r * mn + mm * of_value, mm * (of_slope - 2 / r) - mn


@kernel
def solve_modes(
    a: float, m: int, omega: float, angular: Floats, constants: tuple[float, float], orbit: HalfOrbit
) -> tuple[Complexes, Floats]:
    """Eight spheroidal amplitudes of one frequency, and their energy fluxes as [mode, (infinity, horizon)].

    `angular` has rows of eight eigenvalues, harmonics and slopes; `constants` are the orbit's E and L.
    """
    modes, harmonics = Modes(a, m, real(omega), read(angular, 0)), (read(angular, 1), read(angular, 2))
    inner, outer = homogeneous(modes, ray_coordinates(a, orbit.radius), len(orbit.radius))
    at_infinity = at_horizon = joined(0.0, 0.0)
    for i, r in enumerate(orbit.radius):
        turn = turned(real(omega * orbit.time[i] - m * orbit.azimuth[i]))
        turn *= orbit.weight[i] / orbit.time_rate[i]
        out = _source_terms(modes, constants, harmonics, r, orbit.radial_speed[i])
        back = _source_terms(modes, constants, harmonics, r, -orbit.radial_speed[i])
        for order in range(2):
            factor = out[order] * turn + back[order] * conjugate(turn)
            at_infinity += factor * read_complex(inner, 2 * i + order)
            at_horizon += factor * read_complex(outer, 2 * i + order)
    amplitude, outwards, inwards = radiation(
        modes, orbit.radius[0], (inner, outer), (at_infinity, at_horizon)
    )
    amplitudes, fluxes = np.empty(LANES, np.complex128), np.empty((LANES, 2))
    for j in range(LANES):
        amplitudes[j] = complex(lane(real(amplitude), j), lane(imaginary(amplitude), j))
        fluxes[j, 0], fluxes[j, 1] = lane(outwards, j), lane(inwards, j)
    return amplitudes, fluxes
