"""How an orbit shrinks: the fluxes of energy and angular momentum, turned into rates of p and e."""

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ptemri.arrays import Floats
from ptemri.source.kerr.domain import to_cube
from ptemri.source.kerr.geodesic import constants_of_motion, frequencies, separatrix
from ptemri.source.kerr.tables import flux_scale, tables

_STEP = 1e-30  # imaginary, so that a derivative has no rounding error


def _continued(x: Floats, count: int) -> Floats:
    """Chebyshev polynomials, continued as parabolas above 1."""
    degree, beyond = np.arange(count) ** 2, np.maximum(x - 1, 0)[..., None]
    return chebvander(np.minimum(x, 1), count - 1) + degree * beyond * (1 + (degree - 1) * beyond / 6)


def fluxes(a: Floats, p: Floats, e: Floats) -> tuple[Floats, Floats]:
    """dE/dt and dE/dt - Omega_phi dL/dt of the waves, for a[spin, 1] and p and e as [spin, orbit].

    Above the tables' eccentricities they continue smoothly. That only steadies the interpolation between
    inspirals: no orbit there is given out.
    """
    series = tables().fluxes
    spin, shape, depth = to_cube(a, p - separatrix(a, e), e)
    by_spin = np.tensordot(chebvander(spin[:, 0], len(series) - 1), series, 1)
    by_shape = _continued(shape, series.shape[1]) @ by_spin.reshape(*by_spin.shape[:2], -1)
    by_shape = by_shape.reshape(*p.shape, series.shape[2], 2)
    logarithm, ratio = np.einsum("sod,sodq->qso", _continued(depth, series.shape[2]), by_shape)
    energy = flux_scale(p, e) * np.exp(logarithm)
    return energy, energy * ratio * e * e


def rates(a: Floats, p: Floats, e: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """dp/dt and de/dt per unit of mass ratio, and Omega_phi and Omega_r. Arrays are as for `fluxes`."""
    (energy_flux, radial_flux), (omega_phi, omega_r) = fluxes(a, p, e), frequencies(a, p, e)
    (energy_by_p, momentum_by_p), (energy_by_y, momentum_by_y) = (  # y is e^2
        np.imag(constants_of_motion(a, p + 1j * _STEP * by_p, e * e + 1j * _STEP * (1 - by_p))) / _STEP
        for by_p in (1, 0)
    )
    radial_by_p, radial_by_y = (
        energy_by_p - omega_phi * momentum_by_p,
        energy_by_y - omega_phi * momentum_by_y,
    )
    determinant = energy_by_p * radial_by_y - energy_by_y * radial_by_p
    p_rate = (radial_flux * energy_by_y - energy_flux * radial_by_y) / determinant
    y_rate = (energy_flux * radial_by_p - radial_flux * energy_by_p) / determinant
    return p_rate, np.divide(y_rate, 2 * e, out=np.zeros_like(p), where=e > 0), omega_phi, omega_r
