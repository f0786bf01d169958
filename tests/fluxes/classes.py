"""Trajectory classes as users write them."""

import itertools

import numpy as np

from ptemri.source.kerr.ode import BuiltinFlux


class PowerLaw(BuiltinFlux):
    """That of docs/fluxes.md."""

    def modify_rhs_before_Jacobian(self, ydot, y, **kwargs):
        amplitude, power = self.additional_args
        ydot[:2] *= 1 + amplitude * (y[0] / 10) ** power


class Scaled(BuiltinFlux):
    """dp/dt and de/dt times `factor`."""

    def factor(self, y):
        return 1.0

    def modify_rhs(self, ydot, y, **kwargs):
        ydot[:2] *= self.factor(y)


class Ageing(Scaled):
    def __init__(self):
        super().__init__()
        self.calls = itertools.count()

    def factor(self, y):
        return 1 + 1e-8 * next(self.calls)


class Resonant(Scaled):
    def factor(self, y):
        return 1 + 1e-4 * np.sin(y[3] - 2 * y[5])


class Heavy(Scaled):
    def factor(self, y):
        return 1 + self.massratio


class Stepped(Scaled):
    def factor(self, y):
        return 1.2 if y[0] > 4.9 else 1.0


class Nowhere(Scaled):
    def factor(self, y):
        raise ValueError("no such orbit")


class Broken(Scaled):
    def factor(self, y):
        return self.density


class Spinning(BuiltinFlux):
    nparams = 7


class Circular(BuiltinFlux):
    circular = True


class Precessing(BuiltinFlux):
    def modify_rhs(self, ydot, y, **kwargs):
        ydot[5] *= 1 + 1e-5


class Tilting(BuiltinFlux):
    def modify_rhs(self, ydot, y, **kwargs):
        ydot[2] = 1e-3 * ydot[0]


class Demanding(BuiltinFlux):
    def __init__(self, density):
        super().__init__()


class Uninitialised(BuiltinFlux):
    def __init__(self):
        pass
