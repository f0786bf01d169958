"""The kerr model's own fluxes as a trajectory class of FastEMRIWaveforms, for users to modify."""

import functools
import math

import numpy as np
from scipy.special import elliprf

from ptemri.arrays import Floats
from ptemri.source.fluxes.trajectory import import_few
from ptemri.source.kerr.domain import FARTHEST, MAX_SPIN, NEAREST, to_cube
from ptemri.source.kerr.geodesic import Values, constants_of_motion, frequencies, third_root
from ptemri.source.kerr.tables import flux_scale, tables

_ODEBase = import_few("few.trajectory.ode.base", "BuiltinFlux").ODEBase
_ROUNDING = 1e-9


class BuiltinFlux(_ODEBase):  # type: ignore[misc, valid-type]
    """ptemri's Teukolsky fluxes on equatorial orbits, as an `ODEBase` that needs no download.

    A subclass changes the rates in place: dE/dt and dL/dt in `modify_rhs_before_Jacobian`, or dp/dt and de/dt
    in `modify_rhs`. Beyond ptemri's tables it raises a `ValueError`, as FastEMRIWaveforms' own classes do.

    Example:
        >>> class Faster(BuiltinFlux):
        ...     def modify_rhs(self, ydot, y, **kwargs):
        ...         ydot[:2] *= 1 + self.additional_args[0]
    """

    def __init__(self, *args: object, **kwargs: object) -> None:
        super().__init__(*args, **kwargs)
        self.flux_output_convention = "ELQ"

    @property
    def equatorial(self) -> bool:
        return True

    @property
    def separatrix_buffer_dist(self) -> float:
        return NEAREST

    def evaluate_rhs(self, y: Floats, **kwargs: object) -> list[Values]:
        """dE/dt, dL/dt and dQ/dt over the symmetric mass ratio, and Omega_phi, Omega_theta and Omega_r."""
        p, e, x = map(float, y[:3])
        a, distance = self.a * x, p - self.p_sep_cache
        spin, shape, depth = to_cube(a, distance, e)
        if abs(x) != 1 or abs(a) > MAX_SPIN + _ROUNDING or shape > 1 + _ROUNDING or distance > FARTHEST:
            raise ValueError(f"a = {self.a:g}, p = {p:g}, e = {e:g}, x = {x:g} is beyond ptemri's tables")
        plane = _plane(float(spin))
        logarithm, ratio = _chebyshev(shape, plane.shape[1]) @ plane @ _chebyshev(depth, plane.shape[2]).T
        energy, (omega_phi, omega_r) = flux_scale(p, e) * math.exp(logarithm), frequencies(a, p, e)
        momentum = energy * (1 - ratio * e * e) / omega_phi
        return [-energy, -x * momentum, 0.0, x * omega_phi, _polar_frequency(a, p, e, omega_r), omega_r]


def _polar_frequency(a: float, p: float, e: float, omega_r: Floats) -> Floats:
    """Omega_theta, from the ratio of the polar and the radial frequency in Mino time."""
    energy, momentum = constants_of_motion(a, p, e * e)
    r1, r2, r3 = p / (1 - e), p / (1 + e), third_root(a, p, e, energy, momentum)
    radial = math.pi / 2 * math.sqrt(1 - energy**2) / elliprf(0, r1 * (r2 - r3), r2 * (r1 - r3))
    return omega_r * math.sqrt(momentum**2 + a * a * (1 - energy**2)) / radial


def _chebyshev(x: Values, count: int) -> Floats:
    return np.cos(np.arange(count) * np.arccos(complex(x))).real  # the integrator steps a little beyond -1


@functools.lru_cache(maxsize=64)
def _plane(spin: float) -> Floats:
    """The two series at one spin, as [series, shape, depth]."""
    series = tables().fluxes
    return np.tensordot(_chebyshev(spin, len(series)), series, 1).transpose(2, 0, 1).copy()
