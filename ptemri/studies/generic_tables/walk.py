"""The modes of one l that matter, found by spreading from loud ones to their neighbours.

The unit is a tile: eight consecutive n of one m and K. Only K >= 0 is solved, since each mode has a mirror
image (-m, -K, -n) that carries as much again.
"""

from typing import NamedTuple

import numpy as np

from ptemri.arrays import Complexes, Floats, Integers
from ptemri.compiled.jit import inlined, kernel
from ptemri.compiled.lanes import (
    LANES,
    Lanes,
    greater,
    imaginary,
    lane,
    lesser,
    magnitude,
    read,
    real,
    room,
    write,
)
from ptemri.studies.generic_tables.sampling import Geodesic, PolarSamples
from ptemri.studies.generic_tables.spheroidal import sum_spheroidal
from ptemri.studies.generic_tables.teukolsky import polar_sums, solve_modes, spherical_band
from ptemri.studies.kerr_tables.radial import Modes

FIRST_N = -3  # of tile 0, which is enough for a nearly circular orbit
MIXING = 4  # a mode's share is kept in the spherical harmonics of so many l to each side
SPARE_K = 8  # K can pass l, since the polar motion is not quite harmonic
_STRAIN_WEIGHT = 0.03  # the strain's power needs fewer digits than the fluxes
_INWARD_WEIGHT = 0.03  # of a tile's last mode but one, in case the last is at a zero of the spectrum
_LEAST_DIVISOR = 1e-10  # for e^2 and 1 - x^2


class Degree(NamedTuple):
    """What the modes of one l share."""

    el: int
    series: Floats  # `spheroidal_series`
    reach: float
    highest_frequency: float  # modes above it are left out
    polar: PolarSamples
    with_horizon: bool


class Walk(NamedTuple):
    """What it found."""

    # As [(infinity, horizon), (E, radial, tilt)]: the sums of each mode's dE/dt times 1, n Omega_r / omega
    # and (m - x K) / omega.
    fluxes: Floats
    power: float  # the sum of the squared amplitudes
    loudest: tuple[int, int, int]  # m, K and tile
    tiles: Integers  # rows of m, K and tile
    amplitudes: Complexes  # [tile, l' - l + MIXING, n]: each mode's part in the spherical amplitudes


@kernel
def flux_scales(e: float, x: float, omega_theta: float) -> tuple[float, float, float]:
    """The sizes against which errors in the three fluxes count, per unit of energy flux."""
    return 1.0, max(e * e, _LEAST_DIVISOR), max(1 - x * x, _LEAST_DIVISOR) / omega_theta


@inlined
def _frequencies(geodesic: Geodesic, degree: Degree, m: int, k: int, n: Lanes) -> Lanes:
    """Those of some modes, kept from zero, where the radial solutions overflow, and within the series."""
    omega, kept = m * geodesic.omega_node + k * geodesic.omega_theta + n * geodesic.omega_r, room(1)
    least = geodesic.omega_theta * 10 ** -min(6.0, 60 / degree.el)
    write(kept, 0, lesser(greater(magnitude(omega), least), degree.highest_frequency))
    for i in range(LANES):
        kept[i] *= -1 if lane(omega, i) < 0 else 1
    return read(kept, 0)


@kernel
def _solve_tile(
    geodesic: Geodesic, degree: Degree, spherical: Floats, tile: tuple[int, int, int], amplitudes: Complexes
) -> tuple[Floats, Floats, Floats]:
    """Fill a tile's amplitudes. Gives its part in `Walk.fluxes`, and each mode's loudness and power."""
    (m, k, place), a, x = tile, geodesic.a, geodesic.x
    n = read(np.arange(float(LANES)), 0) + (LANES * place + FIRST_N)
    omega, series = _frequencies(geodesic, degree, m, k, n), degree.series[degree.el + m]
    shares = sum_spheroidal(series, omega * (a / degree.reach))
    modes = Modes(a, m, omega, read(shares, len(series) - 1))
    sums = polar_sums(modes, k, shares, spherical, degree.polar)
    amplitude, outwards, inwards = solve_modes(modes, degree.el, n, sums, geodesic, degree.with_horizon)
    fluxes, loudness, power, copies = np.zeros((2, 3)), np.zeros(LANES), np.zeros(LANES), 2 if k else 1
    scales = flux_scales(geodesic.e, x, geodesic.omega_theta)
    for i in range(LANES):
        frequency, value = lane(omega, i), complex(lane(real(amplitude), i), lane(imaginary(amplitude), i))
        if abs(frequency) >= degree.highest_frequency:
            continue
        for offset in range(-MIXING, MIXING + 1):
            amplitudes[offset + MIXING, i] = value * lane(read(shares, len(series) // 2 - 1 + offset), i)
        weights = (1.0, lane(n, i) * geodesic.omega_r / frequency, (m - x * k) / frequency)
        for column in range(3):
            fluxes[0, column] += copies * weights[column] * lane(outwards, i)
            fluxes[1, column] += copies * weights[column] * lane(inwards, i)
        weight = 1 + abs(weights[1]) / scales[1] + abs(weights[2]) / scales[2]
        loudness[i] = copies * weight * (lane(outwards, i) + abs(lane(inwards, i)))
        power[i] = copies * (value.real**2 + value.imag**2)
    return fluxes, loudness, power


@kernel
def walk(
    geodesic: Geodesic, degree: Degree, seeds: Integers, known: tuple[float, float], faint: float
) -> Walk:
    """Spread from rows of m, K and tile, for as long as tiles hold a share above `faint`.

    The share is of the energy flux or the strain's power; `known` is those of the lower l.
    """
    el, band = degree.el, degree.series.shape[1] // 2 - 1
    widest = degree.highest_frequency + (el + SPARE_K) * (geodesic.omega_theta + abs(geodesic.omega_node))
    last = int(widest / geodesic.omega_r) // LANES + 2
    seen = np.zeros((2 * el + 1, el + SPARE_K + 1, 2 * last + 1), np.bool_)
    spherical = [spherical_band(el, m, band, degree.polar.theta) for m in range(-el, el + 1)]
    queue = [(seeds[i, 0], seeds[i, 1], seeds[i, 2]) for i in range(len(seeds))]
    tiles, amplitudes = np.empty((256, 3), np.int64), np.zeros((256, 2 * MIXING + 1, LANES), np.complex128)
    fluxes, power, best, loudest, count, head = np.zeros((2, 3)), 0.0, 0.0, queue[0], 0, 0
    while head < len(queue):
        m, k, place = tile = queue[head]
        head += 1
        if abs(m) > el or not 0 <= k <= el + SPARE_K or abs(place) > last or seen[m, k, place]:
            continue
        if count == len(tiles):
            tiles = np.concatenate((tiles, tiles))
            amplitudes = np.concatenate((amplitudes, np.zeros_like(amplitudes)))
        seen[m, k, place], tiles[count, 0], tiles[count, 1], tiles[count, 2] = True, m, k, place
        gain, loudness, powers = _solve_tile(geodesic, degree, spherical[el + m], tile, amplitudes[count])
        count, power = count + 1, power + powers.sum()
        for i in range(gain.size):
            fluxes.flat[i] += gain.flat[i]
        is_best = gain[0, 0] > best  # then the seeds missed the ridge, and this way may lead up to it
        if is_best:
            best, loudest = gain[0, 0], tile
        for i in range(LANES):
            loudness[i] /= known[0] + fluxes[0, 0] + 1e-300
            loudness[i] = max(loudness[i], _STRAIN_WEIGHT * powers[i] / (known[1] + power + 1e-300))
        if is_best or loudness.sum() > faint:
            queue.extend([(m + i, k + j, place) for i in range(-1, 2) for j in range(-1, 2)])
        for side, edge, inner in ((-1, 0, 1), (1, LANES - 1, LANES - 2)):
            if is_best or loudness[edge] + _INWARD_WEIGHT * loudness[inner] > faint:
                queue.append((m, k, place + side))
    return Walk(fluxes, power, loudest, tiles[:count], amplitudes[:count])
