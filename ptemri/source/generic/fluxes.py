"""The fluxes of E, Lz and Q, from three combinations that are regular at every inclination.

A mode that carries the energy dE takes m dE / omega of Lz, n dE / omega of the radial action J_r, and
K dE / omega of J = J_theta + |Lz|.
"""

from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.source.generic.domain import Place
from ptemri.source.generic.geodesic import constants_of_motion, frequencies, polar_means
from ptemri.source.generic.series import sum_series
from ptemri.source.generic.tables import Tables
from ptemri.source.kerr import rates as equatorial
from ptemri.source.kerr.geodesic import Values, separatrix
from ptemri.source.kerr.tables import flux_scale

_LEAST_E = 1e-9  # the twin's radial flux is asked for here, to give its ratio to e^2 on a circle


class Fluxes(NamedTuple):
    """What the waves carry, per squared mass ratio."""

    energy: Floats
    radial: Floats  # Omega_r dJ_r/dt, which vanishes as e^2
    tilt: Floats  # dLz/dt - x dJ/dt, which vanishes as a (1 - x^2)


def scaled_fluxes(p: Floats, e: Floats, fluxes: Fluxes) -> Floats:
    """Three smooth numbers of order one or less, as [orbit, 3]."""
    energy, radial, tilt = fluxes
    return np.column_stack(
        [np.log(energy / flux_scale(p, e)), radial / (energy * e * e), tilt / (energy * p**1.5)]
    )


def twin_fluxes(place: Place) -> Floats:
    """The `scaled_fluxes` of the equatorial twins, at the same e and distance from the separatrix."""
    e = np.maximum(place.e, _LEAST_E)
    p = separatrix(place.twin, e) + place.distance
    energy, radial = equatorial.fluxes(place.twin[:, None], p[:, None], e[:, None])
    return scaled_fluxes(p, e, Fluxes(energy[:, 0], radial[:, 0], np.zeros_like(p)))


def tabulated_fluxes(tables: Tables, place: Place) -> Fluxes:
    """To infinity and the horizon together. Beyond the cube they are continuous, but only a guess."""
    logarithm, radial, tilt = (
        twin_fluxes(place) + sum_series(tables.flux_terms, tables.fluxes, place.cube)
    ).T
    energy = flux_scale(place.p, place.e) * np.exp(logarithm)
    return Fluxes(energy, energy * radial * place.e**2, energy * tilt * place.p**1.5)


def constants_fluxes(
    a: Values, p: Values, e: Values, x: Values, fluxes: Fluxes
) -> tuple[Floats, Floats, Floats]:
    """The fluxes of E, Lz and Q. They are positive where the orbit loses."""
    omega, constants = frequencies(a, p, e, x), constants_of_motion(a, p, e * e, x)
    total = (fluxes.energy - fluxes.radial - omega.node * fluxes.tilt) / (omega.polar + x * omega.node)
    axial, (pace, time, node) = fluxes.tilt + x * total, polar_means(a, x, constants)
    carter = 2 * (pace * total + (node - x * constants.momentum) * axial - time * fluxes.energy)
    return fluxes.energy, axial, carter
