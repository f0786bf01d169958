"""One mode of the Teukolsky equation, driven by a point mass on an equatorial geodesic."""

import cmath
import math

from ptemri.compiled.jit import inlined, kernel
from ptemri.source.kerr.geodesic import HalfOrbit
from ptemri.studies.kerr_tables.radial import Mode, ingoing, second_derivative, upgoing


@inlined
def _source_terms(
    mode: Mode, constants: tuple[float, float], angular: tuple[float, float], r: float, speed: float
) -> tuple[complex, complex, float]:
    """What multiplies R, R' and R'' in the source, per unit of Mino time."""
    (a, m, omega, eigenvalue), (energy, momentum), (harmonic, slope) = mode, constants, angular
    delta, lowered = r * r - 2 * r + a * a, slope + (a * omega - m) * harmonic
    k = ((r * r + a * a) * omega - a * m) / delta
    k_slope = (2 * r * omega - (2 * r - 2) * k) / delta
    # The four-velocity along the tetrad's n and conj(m).
    along_n, along_m = (energy * (r * r + a * a) - a * momentum + speed) / delta, a * energy - momentum
    twice_lowered = 2 * (a * omega - m) * lowered - eigenvalue * harmonic
    nn = -0.5 * along_n**2 * complex(twice_lowered, -2 * a * lowered / r)
    mn, mm = -1j * along_n * along_m * lowered, 0.5 * along_m**2 * harmonic
    return (
        nn + mn * complex(2 / r, k) + mm * complex(-k * k, 2 * k / r - k_slope),
        -mn - 2 * mm * complex(1 / r, k),
        mm,
    )


@inlined
def _absorption(mode: Mode) -> float:
    """What turns the squared amplitude at the horizon into a flux, relative to that at infinity."""
    a, m, omega, eigenvalue = mode
    horizon, c = 1 + math.sqrt(1 - a * a), a * omega
    k, gravity = omega - m * a / (2 * horizon), (horizon - 1) / (4 * horizon)
    starobinsky = ((eigenvalue + 2) ** 2 + 4 * c * (m - c)) * (eigenvalue**2 + 36 * c * (m - c))
    starobinsky += (2 * eigenvalue + 3) * 48 * c * (2 * c - m) + 144 * omega**2 * (1 - a * a)
    surface = 256 * (2 * horizon) ** 5 * k * (k * k + 4 * gravity**2) * (k * k + 16 * gravity**2)
    return surface * omega**3 / starobinsky


@kernel
def solve_mode(
    mode: Mode, constants: tuple[float, float], angular: tuple[float, float], orbit: HalfOrbit
) -> tuple[complex, float, float]:
    """The strain's spheroidal amplitude, and the energy fluxes to infinity and into the horizon.

    `constants` are the orbit's energy and angular momentum; `angular` the spheroidal harmonic and its slope.
    """
    radii, last = orbit.radius, len(orbit.radius) - 1
    inner, outer = ingoing(mode, radii), upgoing(mode, radii[::-1].copy())
    at_infinity = at_horizon = 0j
    for i in range(len(radii)):
        r, speed = radii[i], orbit.radial_speed[i]
        turn = cmath.rect(
            orbit.weight[i] / orbit.time_rate[i], mode.omega * orbit.time[i] - mode.m * orbit.azimuth[i]
        )
        out, back = (
            _source_terms(mode, constants, angular, r, speed),
            _source_terms(mode, constants, angular, r, -speed),
        )
        bend = 2 * out[2] * turn.real
        of_value = out[0] * turn + back[0] * turn.conjugate() + bend * second_derivative(mode, r, 1 + 0j, 0j)
        of_slope = out[1] * turn + back[1] * turn.conjugate() + bend * second_derivative(mode, r, 0j, 1 + 0j)
        at_infinity += of_value * inner[0, i] + of_slope * inner[1, i]
        at_horizon += of_value * outer[0, last - i] + of_slope * outer[1, last - i]
    r = radii[0]
    wronskian = (inner[0, 0] * outer[1, last] - inner[1, 0] * outer[0, last]) / (r * r - 2 * r + mode.a**2)
    scale = 2 * math.pi / (wronskian * mode.omega**2)
    to_flux = mode.omega**2 / (16 * math.pi)
    amplitude = scale * at_infinity
    return (
        amplitude,
        to_flux * abs(amplitude) ** 2,
        to_flux * _absorption(mode) * abs(scale * at_horizon) ** 2,
    )
