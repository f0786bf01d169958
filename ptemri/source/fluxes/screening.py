"""Refuse a class whose rates are not a function of the orbit alone, which is all that a table can hold."""

import numpy as np

from ptemri.arrays import Floats
from ptemri.errors import InputError
from ptemri.source.fluxes.trajectory import MASSES, Trajectory

_ROUNDING = 1e-10  # relative
_PHASES = (1.1, 2.7, 4.3)
_OTHER_MASSES = ((1e7, 100.0), (1e6, 100.0), (1e5, 1.0))  # with the same ratio, and with the same m1


def describe(orbit: Floats) -> str:
    """A row (a, p, e, x), for a message."""
    return ", ".join(f"{name} = {value:.4g}" for name, value in zip("apex", orbit, strict=True))


def screened_rates(trajectory: Trajectory, orbits: Floats) -> Floats:
    """The rates at some dozens of orbits, once they are found to depend on nothing else."""
    _refuse_kind(trajectory)
    name, rates = trajectory.fluxes.name, trajectory.rates_of(orbits)
    if not (given := np.isfinite(rates).all(axis=1)).any():
        raise InputError(
            f"the class {name} gives no rates at any of {len(orbits)} orbits, such as {describe(orbits[0])}: "
            f"{trajectory.failure or 'they are not finite'}"
        )
    for orbit, first in zip(orbits[given], rates[given], strict=True):
        with np.errstate(all="ignore"):
            cause = _dependence(trajectory, orbit, first)
        if cause:
            raise InputError(
                f"a table cannot stand for the rates of {name}: at {describe(orbit)} they depend on {cause}"
            )
    return rates


def _refuse_kind(trajectory: Trajectory) -> None:
    ode = trajectory.ode
    faults = {
        f"it evolves {ode.nparams} variables, and a table holds only p, e, x and three phases": ode.nparams
        != 6,
        f"its background is {ode.background}, not Kerr": ode.background != "Kerr",
        "it holds for circular orbits only, and the model needs eccentric ones beside them": ode.circular,
        "it sets use_ELQ, and a table takes p, e and x": ode.use_ELQ,
        "it sets integrate_backwards": ode.integrate_backwards,
    }
    for fault in filter(faults.get, faults):
        raise InputError(f"a table cannot stand for the rates of {trajectory.fluxes.name}: {fault}")


def _dependence(trajectory: Trajectory, orbit: Floats, first: Floats) -> str | None:
    def differs(rates: Floats) -> bool:
        scale = np.repeat([np.abs(first[:3]).max(), np.abs(first[3:]).max()], 3)
        return not (np.abs(rates - first) <= _ROUNDING * scale).all()

    # The class is given no time, so it can only keep a clock of its own, or read one from the phases.
    a, p, e, x = orbit.tolist()
    trajectory.fix(*MASSES, a)
    trajectory.at(1.01 * p, e, x)
    if differs(trajectory.at(p, e, x)) or differs(trajectory.rates(*MASSES, a, p, e, x)):
        return "time, or on earlier calls: the same orbit gives other rates later"
    if any(differs(trajectory.at(p, e, x, tuple(scale * np.array(_PHASES)))) for scale in (1e-3, 1, 1e3)):
        return "the orbital phases, as rates do that change with time or pass through a resonance"
    if any(differs(trajectory.rates(*masses, a, p, e, x)) for masses in _OTHER_MASSES):
        return "the masses, beyond the usual factor of the mass ratio. Give their effect as an extra argument"
    return None
