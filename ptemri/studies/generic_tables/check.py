"""The tables against direct solutions, at orbits that are in no grid."""

from collections.abc import Iterator

import numpy as np

from ptemri.arrays import Floats
from ptemri.source.generic.amplitudes import mode_amplitudes
from ptemri.source.generic.domain import from_cube, place_of
from ptemri.source.generic.fluxes import Fluxes, constants_fluxes, tabulated_fluxes
from ptemri.source.generic.multipoles import HIGHEST_K
from ptemri.source.generic.tables import Tables
from ptemri.studies.generic_tables.mode_sum import Solution, solve_orbit, summed_fluxes

QUANTITIES = ("error in dE/dt", "error in dLz/dt", "error in dQ/dt", "power of the strain's error")


def errors(tables: Tables, solution: Solution) -> Floats:
    """The fluxes' relative errors, and the power of the amplitudes' error as a share of the solution's."""
    place = place_of(*solution.orbit)
    direct = Fluxes(*summed_fluxes(solution.degrees, solution.fluxes)[0].sum(axis=0)[:, None])
    own, true = (
        np.ravel(constants_fluxes(*place[:4], each)) for each in (tabulated_fluxes(tables, place), direct)
    )
    el, _, k, _ = solution.modes.T
    covered, missed = k <= HIGHEST_K, solution.amplitudes.astype(complex)
    modes, which = np.unique(solution.modes[covered, 1:], axis=0, return_inverse=True)
    (tabulated,) = mode_amplitudes(tables, place, modes)
    missed[covered] -= tabulated[which.ravel(), el[covered]]
    copies = np.where(k, 2, 1)
    share = copies @ np.abs(missed) ** 2 / (copies @ np.abs(solution.amplitudes) ** 2)
    return np.r_[np.abs(own / true - 1), share]


def check_tables(tables: Tables, count: int) -> Iterator[str]:
    """Lines that sum up the errors at so many orbits, spread evenly over the cube."""
    orbits = np.column_stack(from_cube(*np.random.default_rng(0).uniform(-1, 1, (count, 4)).T))
    found = np.array([errors(tables, solve_orbit(*orbit)) for orbit in orbits.tolist()])
    for name, column in zip(QUANTITIES, found.T, strict=True):
        median, high, worst = np.quantile(column, [0.5, 0.95, 1])
        where = ", ".join(f"{value:.4g}" for value in orbits[column.argmax()])
        yield f"{name}: median {median:.1e}, 95% {high:.1e}, worst {worst:.1e} at a, p, e, x = {where}"
