"""The builder of the inclined tables, on a tiny grid, and what any of its tables promise."""

import numpy as np
import pytest

from ptemri.ensemble.world import World
from ptemri.source.generic.amplitudes import mode_amplitudes
from ptemri.source.generic.domain import place_of
from ptemri.source.generic.fluxes import tabulated_fluxes
from ptemri.source.generic.rates import rates
from ptemri.source.generic.series import sum_series
from ptemri.source.generic.tables import tables
from ptemri.source.kerr import multipoles as equatorial_multipoles
from ptemri.source.kerr import rates as equatorial_rates
from ptemri.studies.generic_tables import grid
from ptemri.studies.generic_tables.check import errors
from ptemri.studies.generic_tables.fit import fit_tables
from ptemri.studies.generic_tables.mode_sum import solve_orbit
from ptemri.studies.generic_tables.sparse_fit import fit_series, lowest_terms
from ptemri.studies.kerr_tables.saving import write_tables

LEVEL = 5


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("orbits")
    grid.solve_grid(World(), folder, LEVEL, lambda _: None)
    return folder


@pytest.fixture(scope="module")
def tiny(folder):
    write_tables(folder / "tables.h5", fit_tables(folder, LEVEL))
    return tables(folder / "tables.h5")


def test_a_finer_grid_solves_only_what_is_missing(tmp_path):
    told = []
    grid.solve_grid(World(), tmp_path, 1, told.append)
    assert grid.count_solved(tmp_path, 2) == 2
    min(tmp_path.rglob("*.npz")).unlink()
    grid.solve_grid(World(), tmp_path, 2, told.append)
    assert sorted(told[2:]) == [f"solved 00000{index}.npz" for index in (0, 2, 3)]
    orbits = np.array([grid.read_solution(tmp_path, index).orbit for index in range(4)])
    assert place_of(*orbits.T).cube == pytest.approx(grid.cube_points(6)[:4], abs=1e-8)


def test_a_sparse_series_reproduces_a_polynomial_that_vanishes_as_it_does():
    def function(cube):
        spin, inclination, shape, depth = cube.T
        return ((1 - spin) * (1 - inclination**2) * (depth**4 + shape * inclination - spin))[:, None]

    cube, elsewhere = grid.cube_points(10), np.random.default_rng(0).uniform(-1, 1, (300, 4))
    coefficients = fit_series(terms := lowest_terms(200), cube, 2 + cube[:, 3], function(cube))
    assert sum_series(terms, coefficients, elsewhere) == pytest.approx(function(elsewhere), abs=1e-10)


def test_a_few_terms_mend_most_of_what_the_twins_miss_on_the_grid(folder, tiny):
    twins = tiny._replace(fluxes=0 * tiny.fluxes, multipoles=0 * tiny.multipoles)
    solutions = [grid.read_solution(folder, index) for index in range(2**LEVEL)]
    fitted, unfitted = (sum(errors(each, solution) for solution in solutions) for each in (tiny, twins))
    assert (fitted < unfitted / 2).all()


@pytest.mark.parametrize(("p", "x"), [(8.0, 0.7), (6.703, -0.2)])  # the second is beside the separatrix
def test_without_spin_the_tables_are_the_equatorial_ones_turned(tiny, p, x):
    expected = np.ravel(equatorial_rates.fluxes(*np.reshape([0.0, p, 0.35], (3, 1, 1))))
    assert np.ravel(tabulated_fluxes(tiny, place_of(0.0, p, 0.35, x))) == pytest.approx([*expected, 0], 1e-9)
    assert errors(tiny, solve_orbit(0.0, p, 0.35, x))[-1] < 1e-4


@pytest.mark.parametrize("x", [1, -1])
def test_the_tables_are_the_equatorial_ones_on_the_equator(tiny, x):
    place = place_of(0.9, np.array([11.0, 10.5, 30.0]), np.array([0.3, 0.0, 0.7]), x)
    expected = equatorial_rates.rates(np.array([[0.9 * x]]), place.p[None], place.e[None])
    p_rate, e_rate, x_rate = rates(*place[:4], tabulated_fluxes(tiny, place))
    assert np.array([p_rate, e_rate]) == pytest.approx(np.concatenate(expected[:2]), 1e-9, 0)
    assert x_rate == pytest.approx(0, abs=1e-14)
    k, n = (labels.ravel() for labels in np.mgrid[2:6, -2:12])
    flat = equatorial_multipoles.mode_amplitudes(0.9 * x, place.distance, place.e, np.column_stack([k, n]))
    own, el = mode_amplitudes(tiny, place, np.column_stack([x * k, k, n])), k[:, None] + np.arange(3)
    turned = np.take_along_axis(own, el[None], axis=2) * x ** (el + k[:, None])
    assert turned == pytest.approx(flat, abs=1e-6)
