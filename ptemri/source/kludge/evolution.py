"""The post-Newtonian rates of the analytic kludge (Barack & Cutler 2004, gr-qc/0310125).

The orbit's size is v = (2 pi M nu)^(1/3), which keeps cube roots out of the integration.
Frequencies are in Hz, and come as the triple (nu, dgamma/dt / 2 pi, dalpha/dt / 2 pi).
"""

import math

from ptemri.compiled.jit import inlined
from ptemri.source.constants import TWO_PI
from ptemri.source.orbit import Binary, Triple


@inlined
def radiation_reaction(binary: Binary, v: float, e: float) -> tuple[float, float]:
    """dv/dt and de/dt, from Barack & Cutler's dnu/dt and de/dt.

    With y = 1 - e^2 and s = spin cos(inclination), and each P_i a polynomial in e^2:

        dv/dt = 32/5 mu/M^2 v^9 y^(-9/2) [y P_1 + v^2 P_2 - s v^3 y^(-1/2) P_3]
        de/dt = -e mu/M^2 v^8 y^(-7/2) [(y (1 + 12 v^2) P_4 - v^2 P_5) / 15 - s v^3 y^(-1/2) P_6]

    In each, the first term is the quadrupole formula's, and the last is the spin-orbit coupling.
    """
    e2, v2 = e * e, v * v
    y = 1 - e2
    inverse_y = 1 / y
    inverse_root = math.sqrt(y) * inverse_y  # the root and the division can then overlap
    spin_orbit = v2 * v * binary.spin * binary.cos_inclination * inverse_root
    v4 = v2 * v2
    scale = binary.mu / binary.mass**2 * (v4 * v4) * (inverse_y * inverse_y) * (inverse_y * inverse_root)
    shrinking = (
        (1 + e2 * (73 / 24 + e2 * (37 / 96))) * y
        + v2 * (1273 / 336 - e2 * (2561 / 224 + e2 * (3885 / 128 + e2 * (13147 / 5376))))
        - spin_orbit * (73 / 12 + e2 * (1211 / 24 + e2 * (3143 / 96 + e2 * (65 / 64))))
    )
    rounding = (304 + 121 * e2) * y * (1 + 12 * v2) - v2 / 56 * (133640 + e2 * (108984 - 25211 * e2))
    spin_term = spin_orbit * (1364 / 5 + e2 * (5032 / 15 + e2 * (263 / 10)))
    return 32 / 5 * scale * v * inverse_y * shrinking, e * scale * (spin_term - rounding / 15)


@inlined
def frequencies(binary: Binary, v: float, e: float) -> Triple:
    """The three fundamental frequencies, from Barack & Cutler's dalpha/dt and dgamma/dt.

    With y = 1 - e^2, the plane precesses at f_alpha = 2 nu spin v^3 y^(-3/2), and the periapsis at
    f_gamma = 3 nu v^2 / y [1 + v^2 (26 - 15 e^2) / (4 y)] - 3 cos(inclination) f_alpha.
    """
    inverse_y = 1 / (1 - e * e)
    x, u, inverse_root = v * v * v, v * v * inverse_y, math.sqrt(1 - e * e) * inverse_y
    nu = x / (TWO_PI * binary.mass)
    plane = 2 * nu * binary.spin * x * inverse_y * inverse_root
    periapsis = 3 * nu * u * (1 + u * (26 - 15 * e * e) / 4)
    return nu, periapsis - 3 * binary.cos_inclination * plane, plane


@inlined
def chirps(binary: Binary, v: float, e: float, v_rate: float, e_rate: float) -> Triple:
    """The time derivatives of the three fundamental frequencies."""
    nu, _, plane = frequencies(binary, v, e)
    y = 1 - e * e
    u, growth, flattening = v * v / y, v_rate / v, 2 * e * e_rate / y
    plane_rate = plane * (6 * growth + 1.5 * flattening)
    second_order = (26 - 15 * e * e) / 4 * (7 * growth + 2 * flattening) - 7.5 * e * e_rate
    periapsis_rate = 3 * nu * u * (5 * growth + flattening + u * second_order)
    return 3 * nu * growth, periapsis_rate - 3 * binary.cos_inclination * plane_rate, plane_rate


@inlined
def past_plunge(v: float, e: float) -> float:
    """Negative before the plunge and positive after. It is at Schwarzschild's separatrix, p = 6 + 2e."""
    return v * v * (6 + 2 * e) - (1 - e * e)
