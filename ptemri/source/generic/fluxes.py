"""The fluxes of E, Lz and Q, from three combinations that are regular at every inclination.

A mode that carries the energy dE takes m dE / omega of Lz, n dE / omega of the radial action J_r, and
K dE / omega of J = J_theta + |Lz|.
"""

from typing import NamedTuple

from ptemri.arrays import Floats
from ptemri.source.generic.geodesic import constants_of_motion, frequencies, polar_means
from ptemri.source.kerr.geodesic import Values


class Fluxes(NamedTuple):
    """What the waves carry, per squared mass ratio."""

    energy: Floats
    radial: Floats  # Omega_r dJ_r/dt, which vanishes as e^2
    tilt: Floats  # dLz/dt - x dJ/dt, which vanishes as a (1 - x^2)


def constants_fluxes(
    a: Values, p: Values, e: Values, x: Values, fluxes: Fluxes
) -> tuple[Floats, Floats, Floats]:
    """The fluxes of E, Lz and Q. They are positive where the orbit loses."""
    omega, constants = frequencies(a, p, e, x), constants_of_motion(a, p, e * e, x)
    total = (fluxes.energy - fluxes.radial - omega.node * fluxes.tilt) / (omega.polar + x * omega.node)
    axial, (pace, time, node) = fluxes.tilt + x * total, polar_means(a, x, constants)
    carter = 2 * (pace * total + (node - x * constants.momentum) * axial - time * fluxes.energy)
    return fluxes.energy, axial, carter
