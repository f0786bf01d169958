"""Every mode of one inclined orbit: the fluxes of each l, and the spherical amplitudes."""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.compiled.lanes import LANES
from ptemri.studies.generic_tables.sampling import Geodesic, sample_geodesic, sample_polar
from ptemri.studies.generic_tables.spheroidal import spheroidal_series
from ptemri.studies.generic_tables.walk import FIRST_N, MIXING, Degree, Walk, flux_scales, walk

HIGHEST_L = 10  # of the amplitudes
# The flux is smooth in l, so the dear, high l are interpolated between a few.
_DEGREES = (*range(2, HIGHEST_L + 1), 13, 17, 22, 29, 38, 50)
_LEAST_DEGREES = 4  # from which a tail is extrapolated
_TAIL_TERMS = 200  # the flux falls by at least a tenth from one l to the next
_FAINT_MODE = 1e-9  # of the strain's power; fainter amplitudes are not kept


class Care(NamedTuple):
    """Where the sums stop, as shares of the whole flux."""

    tile: float = 5e-8  # the walk goes one tile beyond those as loud as this
    tail: float = 1e-4  # what is left to extrapolation in l
    horizon: float = 3e-7  # the horizon's flux is left out after an l that has less


class Solution(NamedTuple):
    """Fluxes are per squared mass ratio. Labels are those of `source.generic.geodesic`."""

    orbit: Floats  # a, p, e and x
    degrees: Integers  # the spheroidal l that were solved
    fluxes: Floats  # [degree, (infinity, horizon), (E, radial, tilt)], as in `Walk`
    modes: Integers  # rows of the spherical l, m, K and n, with K >= 0
    amplitudes: Complexes


def summed_fluxes(degrees: Integers, fluxes: Floats) -> tuple[Floats, float]:
    """The sum over every l, as [boundary, flux]; and the share of the energy that lies beyond the last."""
    logarithm, every = np.log(fluxes[:, 0, 0]), np.arange(2, degrees[-1] + _TAIL_TERMS)
    solved, beyond = every[every <= degrees[-1]], every[every > degrees[-1]]

    def law(el: Integers) -> Floats:
        return np.column_stack([np.ones(len(el)), el, np.log(el)])

    tail = law(beyond) @ np.linalg.solve(law(degrees[-3:]), logarithm[-3:])
    tail = np.minimum(tail, logarithm[-1] + math.log(0.9) * (beyond - degrees[-1]))
    energy = np.exp(np.r_[CubicSpline(np.log(degrees), logarithm)(np.log(solved)), tail])
    known = fluxes / fluxes[:, :1, :1]
    ratios = CubicSpline(degrees, known)(np.minimum(every, degrees[-1]))
    # The spread of n grows with l, and so does the radial flux's ratio.
    slope = (known[-1, 0] - known[-2, 0]) / (degrees[-1] - degrees[-2])
    ratios[len(solved) :, 0] += np.outer(beyond - degrees[-1], slope)
    return np.tensordot(energy, ratios, 1), float(energy[len(solved) :].sum() / energy.sum())


def _spherical(walks: dict[int, Walk], power: float) -> tuple[Integers, Complexes]:
    """The spheroidal modes' parts, added up."""
    labels, parts = [], []
    for el, found in walks.items():
        tile, offset, i = np.nonzero(np.abs(found.amplitudes) > 0.1 * math.sqrt(_FAINT_MODE * power))
        m, k, place = found.tiles[tile].T
        labels.append([el + offset - MIXING, m, k, LANES * place + FIRST_N + i])
        parts.append(found.amplitudes[tile, offset, i])
    columns, part = np.concatenate(labels, axis=1), np.concatenate(parts)
    lowest = columns.min(axis=1, keepdims=True)
    keys = np.ravel_multi_index(tuple(columns - lowest), tuple(np.ptp(columns, axis=1) + 1))
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    amplitudes = np.bincount(which, part.real) + 1j * np.bincount(which, part.imag)
    kept = (np.abs(amplitudes) ** 2 > _FAINT_MODE * power) & (columns[0, first] <= HIGHEST_L)
    return columns.T[first[kept]].astype(np.int16), amplitudes[kept].astype(np.complex64)


def _degree(geodesic: Geodesic, p: float, el: int, fastest: float, with_horizon: bool) -> Degree:
    # The spectrum ends well above l times the orbit's fastest turning, or the light ring's.
    highest = min((1.4 * el + 12) * fastest, 0.55 * el + 2.5)
    reach = 2 ** (math.ceil(2 * math.log2(max(geodesic.a * highest, 0.5))) / 2)  # few values, to be shared
    polar = sample_polar(geodesic, p, el + 7 + math.ceil(reach / 2))
    return Degree(el, spheroidal_series(el, reach), reach, highest, polar, with_horizon)


def _seeds(el: int, loudest: tuple[float, float]) -> Integers:
    """From m / l and n / l on the ridge. Low l also get every slow mode, which the horizon may absorb."""
    ridge = (round(el * loudest[0]), el, (round(el * loudest[1]) - FIRST_N) // LANES)
    slow = [(m, k, 0) for k in range(el, -1, -1) for m in range(-el, el + 1) if el <= 3]
    return np.array([ridge, *slow])


def solve_orbit(a: float, p: float, e: float, x: float, care: Care = Care()) -> Solution:  # noqa: B008
    """The sum over modes. An orbit takes from milliseconds to seconds."""
    geodesic = sample_geodesic(a, p, e, x)
    phase, time, node = geodesic.radial.rates[0, :3]
    # At periapsis: the rates, by the eccentric anomaly, of the angle along the orbit and of t.
    mean = geodesic.omega_theta + max(x, 0) * geodesic.omega_node
    fastest = (mean * phase / geodesic.omega_r + max(x, 0) * node) / (phase / geodesic.omega_r + time)
    loudest = (x, 0.7 * (fastest - mean) / geodesic.omega_r)
    scales = np.array(flux_scales(e, x, geodesic.omega_theta))
    walks: dict[int, Walk] = {}
    energy = power = 0.0
    faint, with_horizon = care.tile, True
    for el in _DEGREES:
        degree = _degree(geodesic, p, el, fastest, with_horizon)
        found = walks[el] = walk(geodesic, degree, _seeds(el, loudest), (energy, power), faint)
        energy, power = energy + found.fluxes[0, 0], power + found.power
        loudest = (found.loudest[0] / el, (LANES * found.loudest[2] + FIRST_N + LANES / 2) / el)
        faint = care.tile * (found.fluxes[0, 0] / energy) ** 0.3  # the tail needs the last l to a few digits
        with_horizon = el == 2 or bool((np.abs(found.fluxes[1]) > care.horizon * energy * scales).any())
        degrees, fluxes = np.array(list(walks)), np.array([each.fluxes for each in walks.values()])
        if not np.isfinite(fluxes).all():
            raise ArithmeticError(f"l = {el} has no finite flux at a = {a}, p = {p}, e = {e}, x = {x}")
        if len(walks) >= _LEAST_DEGREES and summed_fluxes(degrees, fluxes)[1] < care.tail:
            break
    kept = {el: found for el, found in walks.items() if el <= HIGHEST_L}
    return Solution(np.array([a, p, e, x]), degrees, fluxes, *_spherical(kept, power))
