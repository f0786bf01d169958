"""How an inclined orbit shrinks: the fluxes of E, Lz and Q, turned into rates of p, e and x."""

import numpy as np

from ptemri.arrays import Floats
from ptemri.source.generic.fluxes import Fluxes, constants_fluxes
from ptemri.source.generic.geodesic import STEP, constants_of_motion


def rates(a: Floats, p: Floats, e: Floats, x: Floats, fluxes: Fluxes) -> tuple[Floats, Floats, Floats]:
    """dp/dt, de/dt and dx/dt per unit of mass ratio, for flat arrays of orbits, by the exact Jacobian."""
    by_p, by_square, by_x = 1j * STEP * np.eye(3)[..., None]  # the second is by e^2
    energy, momentum, carter = constants_of_motion(a, p + by_p, e * e + by_square, x + by_x)
    jacobian = np.imag([energy, (x + by_x) * momentum, carter]).transpose(2, 0, 1) / STEP
    losses = np.column_stack(constants_fluxes(a, p, e, x, fluxes))
    p_rate, square_rate, x_rate = np.linalg.solve(jacobian, -losses[..., None])[..., 0].T
    return p_rate, np.divide(square_rate, 2 * e, out=np.zeros_like(p), where=e > 0), x_rate
