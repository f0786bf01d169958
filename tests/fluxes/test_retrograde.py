"""A class whose rates are of E and L, on a retrograde orbit."""

import numpy as np
import pytest

from ptemri import Fluxes
from ptemri.source.fluxes.trajectory import load_trajectory
from ptemri.source.kerr.corrections import class_orbits
from ptemri.source.kerr.ode import BuiltinFlux
from ptemri.source.kerr.rates import rates


class SignedMomentum(BuiltinFlux):
    """As in KerrEccEqFlux, dL/dt is positive on a retrograde orbit, whichever of a and x is negative."""

    def modify_rhs_before_Jacobian(self, ydot, y, **kwargs):
        ydot[1] = -np.sign(self.a * y[2]) * abs(ydot[1])


@pytest.mark.parametrize("kind", [BuiltinFlux, SignedMomentum])
def test_its_inspiral_is_the_builtin_one(kind):
    trajectory = load_trajectory(Fluxes(kind))
    a, p, e = np.array([[-0.7], [0.7]]), np.full((2, 1), 11.0), np.full((2, 1), 0.3)
    theirs = trajectory.rates_of(class_orbits(trajectory, a, p, e))
    assert pytest.approx(np.reshape(rates(a, p, e)[:2], (2, 2)), rel=1e-8) == theirs[:, :2].T
