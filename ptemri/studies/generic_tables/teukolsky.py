"""Modes of the Teukolsky equation, driven by a point mass on an inclined geodesic.

Per unit of Mino time the source is, with N and i mu the four-velocity along the tetrad's n and conj(m),

    (zeta / zeta') (N^2 R LLS - 2 i N mu DR LS - mu^2 DDR S)
    + (2 / zeta') (-i a sin(theta) N^2 R LS + i N mu R LS - a sin(theta) N mu DR S + mu^2 DR S)
    + (2 zeta / zeta'^2) N mu (i R LS + a sin(theta) DR S),

where zeta = r - i a cos(theta), a prime conjugates, D is `radial`'s operator, and L raises the spin weight of
the spheroidal harmonic S. Its five polar functions are summed first, and then the radial ones.
"""

import math

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import inlined, kernel
from ptemri.compiled.lanes import (
    Lanes,
    imaginary,
    joined,
    largest,
    magnitude,
    read,
    read_complex,
    real,
    room,
    turned,
    write,
)
from ptemri.source.generic.motion import STEPS_PER_RADIAN
from ptemri.source.generic.wigner import wigner_d
from ptemri.studies.generic_tables.sampling import Geodesic, PolarSamples
from ptemri.studies.kerr_tables.radial import Modes, homogeneous, radiation, second_derivative

_POLAR_FUNCTIONS = 5  # LLS, mu LS, mu^2 S, sin(theta) LS and sin(theta) mu S


@kernel
def spherical_band(el: int, m: int, band: int, theta: Floats) -> Floats:
    """Y, L Y and L L Y at a omega = 0, as [point, l' - l + band, 3]."""
    values = np.zeros((len(theta), 2 * band + 1, 3))
    for order in range(3):
        d = wigner_d(m, 2 - order, el + band, theta)
        for degree in range(max(el - band, 2), el + band + 1):
            square = (2 * degree + 1) / (4 * math.pi)
            for k in range(2, 2 - order, -1):
                square *= (degree + k) * (degree - k + 1)
            for point in range(len(theta)):
                values[point, degree - el + band, order] = math.sqrt(square) * d[degree, point]
    return values


@kernel
def polar_sums(modes: Modes, k: int, shares: Floats, spherical: Floats, polar: PolarSamples) -> Floats:
    """The five polar functions' means against each Chebyshev polynomial, as real lanes [term, function]."""
    terms, c = polar.polynomials.shape[1], modes.a * modes.omega
    sums = room(terms * _POLAR_FUNCTIONS)
    sums[:] = 0
    for point, sine in enumerate(polar.sine):
        harmonic = once = twice = real(0.0)
        for degree in range(spherical.shape[1]):
            share = read(shares, degree)
            harmonic += share * spherical[point, degree, 0]
            once += share * spherical[point, degree, 1]
            twice += share * spherical[point, degree, 2]
        raised = once + sine * c * harmonic
        twice += sine * c * (once + raised)
        steady = k * polar.motion.phase[point] - modes.m * polar.azimuth[point]
        turn, mu = turned(modes.omega * polar.motion.time[point] + steady), polar.along_m[point]
        plain, by_mu, by_square = real(turn), real(turn * mu), real(turn * (mu * mu))  # both ways, halved
        functions = (
            plain * twice,
            by_mu * raised,
            by_square * harmonic,
            plain * sine * raised,
            by_mu * sine * harmonic,
        )
        for term in range(terms):
            for function in range(_POLAR_FUNCTIONS):
                index = term * _POLAR_FUNCTIONS + function
                write(sums, index, read(sums, index) + polar.polynomials[point, term] * functions[function])
    return sums


@inlined
def _stride(modes: Modes, el: int, n: Lanes, geodesic: Geodesic) -> int:
    """Among the radial samples: the longest that resolves these modes."""
    rates, counts, fastest = geodesic.radial.rates, geodesic.radial.counts, 0.0
    for i in range(len(rates)):
        of_source = magnitude(n * rates[i, 0] + modes.omega * rates[i, 1] - modes.m * rates[i, 2])
        fastest = max(
            fastest, largest(of_source + magnitude(modes.omega * rates[i, 3] - modes.m * rates[i, 4]))
        )
    needed, choice = geodesic.least_steps + el * geodesic.e + STEPS_PER_RADIAN * fastest, 0
    while choice < len(counts) - 1 and counts[choice] < needed:
        choice += 1
    return counts[-1] // counts[choice]


@inlined
def _paired(factors: Floats, point: int, factor: int, sums: Floats, function: int) -> Lanes:
    """The polar mean of one factor times one function."""
    even = odd = real(0.0)
    for term in range(0, factors.shape[1], 2):
        even += factors[point, term, factor] * read(sums, term * _POLAR_FUNCTIONS + function)
        odd += factors[point, term + 1, factor] * read(sums, (term + 1) * _POLAR_FUNCTIONS + function)
    return joined(even, odd)


@kernel
def solve_modes(
    modes: Modes, el: int, n: Lanes, sums: Floats, geodesic: Geodesic, with_horizon: bool
) -> tuple[Lanes, Lanes, Lanes]:
    """The `radiation` of eight modes, from their `polar_sums`."""
    a, radial, stride = modes.a, geodesic.radial, _stride(modes, el, n, geodesic)
    rays, motion, factors = radial.rays[::stride].copy(), radial.motion, radial.factors
    inner, outer = homogeneous(modes, rays, len(rays) if with_horizon else 1)
    at_infinity = at_horizon = joined(0.0, 0.0)
    for i in range(len(rays)):
        point = i * stride
        turn = turned(
            n * motion.phase[point] + modes.omega * motion.time[point] - modes.m * motion.node[point]
        )
        turn *= motion.weight[point]
        # The powers of N, times the turn, averaged over the ways out and back.
        mean, odd = radial.along_n[point, 0], radial.along_n[point, 1]
        by_n = joined(mean * real(turn), odd * imaginary(turn))
        by_square = joined((mean * mean + odd * odd) * real(turn), 2 * mean * odd * imaginary(turn))
        bent = _paired(factors, point, 0, sums, 2) * real(turn)
        bend_of_value, bend_of_slope = second_derivative(modes, rays[i, 0])
        of_value = (
            by_square * (_paired(factors, point, 0, sums, 0) - 2j * a * _paired(factors, point, 1, sums, 3))
            + by_n * (2j * _paired(factors, point, 2, sums, 1))
            - bent * bend_of_value
        )
        of_slope = (
            by_n * (2 * a * _paired(factors, point, 3, sums, 4) - 2j * _paired(factors, point, 0, sums, 1))
            + 2.0 * real(turn) * _paired(factors, point, 1, sums, 2)
            - bent * bend_of_slope
        )
        at_infinity += of_value * read_complex(inner, 2 * i) + of_slope * read_complex(inner, 2 * i + 1)
        if with_horizon:
            at_horizon += of_value * read_complex(outer, 2 * i) + of_slope * read_complex(outer, 2 * i + 1)
    scale = -stride / geodesic.time_rate
    return radiation(modes, rays[0, 0], (inner, outer), (scale * at_infinity, scale * at_horizon))
