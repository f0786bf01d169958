"""The Teukolsky solver against others' solutions, and the tables against the solver."""

import h5py
import numpy as np
import pytest

from ptemri.ensemble.world import World
from ptemri.source.kerr.domain import from_cube, highest_eccentricity
from ptemri.source.kerr.geodesic import constants_of_motion, frequencies, half_orbit, separatrix
from ptemri.source.kerr.multipoles import mode_amplitudes
from ptemri.source.kerr.rates import fluxes, rates
from ptemri.studies.kerr_tables import grid
from ptemri.studies.kerr_tables.fit import fit_tables
from ptemri.studies.kerr_tables.mode_sum import solve_frequencies, solve_orbit
from ptemri.studies.kerr_tables.saving import write_tables
from tests.kerr.reference import FOLDER, needs_references

# By pybhpt 0.9.11 on 1024 samples: a, p, e, j, m, n, the mode's part in A_jmn, and its two energy fluxes.
PYBHPT = [
    (0.9, 7.9, 0.29, 2, 2, 1, 3.44303692e-01 - 1.16338180e-01j, 2.98224161e-05, -1.70828792e-07),
    (0.9, 7.9, 0.29, 3, 2, 1, 7.99362827e-03 - 4.37883830e-03j, 1.87632378e-08, -8.47264321e-11),
    (0.9, 7.9, 0.29, 2, 1, -3, 4.13561686e-05 - 1.63649275e-04j, 1.18973021e-12, 8.08960748e-12),
    (0.9, 7.9, 0.29, 2, 0, 1, 2.05147416e-02 - 3.48374566e-03j, 6.90208467e-09, 2.10363503e-11),
    (0.9, 7.9, 0.29, 10, 10, 8, -7.67969038e-05 - 1.02023930e-04j, 1.23758179e-10, -1.31491249e-19),
    (0.998, 1.7, 0.3, 2, 2, 1, -6.12945727e-02 + 6.09463202e-02j, 7.35193927e-05, -1.03072193e-05),
    (0.998, 1.7, 0.3, 7, 6, 14, -3.05022606e-06 + 3.12197446e-06j, 3.05222934e-12, -1.18889432e-12),
    (0.5, 20.0, 0.75, 2, 2, 40, 8.93492517e-04 - 3.07360711e-04j, 2.90906082e-10, -2.74273740e-13),
    (-0.9, 12.0, 0.3, 2, 2, 1, 2.89373172e-01 - 7.47933583e-02j, 5.89080092e-06, 3.19026537e-08),
    (-0.9, 12.0, 0.3, 3, 2, 1, 1.11828784e-02 - 4.00913174e-03j, 9.30750222e-09, 1.36502351e-11),
    (-0.9, 12.0, 0.3, 5, 5, 4, -3.80738202e-03 - 3.75427122e-03j, 1.50408113e-08, 4.31052977e-13),
]


def solved(a, p, e, m, n):
    """One frequency's spherical amplitudes as [l, j], and each j's fluxes."""
    omega = np.array([np.dot((m, n), frequencies(a, p, e))])
    constants = tuple(map(float, constants_of_motion(a, p, e * e)))
    amplitudes, flux = solve_frequencies(a, m, omega, constants, half_orbit(a, p, e, 200))
    return amplitudes[0], flux[0]


@pytest.mark.parametrize(("a", "p", "e", "j", "m", "n", "amplitude", "outwards", "inwards"), PYBHPT)
def test_modes_are_those_of_pybhpt(a, p, e, j, m, n, amplitude, outwards, inwards):
    (amplitudes, flux), index = solved(a, p, e, m, n), j - max(m, 2)
    assert (amplitudes[index, index], *flux[index]) == pytest.approx((amplitude, outwards, inwards), 1e-6, 0)


def between_nodes(seed):
    return tuple(map(float, from_cube(*np.random.default_rng(seed).uniform(-1, 1, 3))))


def test_fluxes_are_those_of_direct_solutions_off_the_grid():
    errors = []
    for a, p, e in map(between_nodes, range(12)):
        direct, tabulated = solve_orbit(a, p, e), np.ravel(fluxes(*np.reshape([a, p, e], (3, 1, 1))))
        errors.append((tabulated - direct[:2]) / direct.energy_flux / [1, e * e])
    assert np.median(np.abs(errors)) < 1e-5
    assert np.abs(errors).max() < 1e-3


@pytest.mark.parametrize("seed", range(6))
def test_amplitudes_are_those_of_direct_solutions_off_the_grid(seed):
    a, p, e = between_nodes(seed)
    modes = np.array([(m, n) for m in (0, 1, 2, 3, 6) for n in range(-4, 16) if m or n > 0])
    direct = np.array([solved(a, p, e, m, n)[0][:3].sum(axis=1) for m, n in modes.tolist()])
    (tabulated,) = mode_amplitudes(a, np.array([p - separatrix(a, e)]), np.array([e]), modes)
    assert np.linalg.norm(tabulated - direct) < 0.01 * np.linalg.norm(direct)


@needs_references
def test_rates_are_those_of_the_public_table():
    with h5py.File(FOLDER / "teukolsky-fluxes.h5") as file:
        a, p = file["a"][()][:, None], file["p"][()].reshape(len(file["a"]), -1)
        e = np.broadcast_to(file["e"][()][:, None], file["p"].shape).reshape(p.shape)
        public = [file[name][()].reshape(p.shape) for name in ("energy_flux", "p_dot", "e_dot")]
    covered = (e <= highest_eccentricity(a, p - separatrix(a, e))) & (e > 0)
    for own, theirs in zip((fluxes(a, p, e)[0], *rates(a, p, e)[:2]), public, strict=True):
        assert np.median(np.abs(np.abs(own[covered] / theirs[covered]) - 1)) < 1e-5


def test_the_builder_resumes_and_its_series_pass_through_its_orbits(tmp_path):
    shape, told = (2, 1, 1), []
    grid.solve_grid(World(), tmp_path, shape, told.append)
    min(tmp_path.glob("*.npz")).unlink()
    grid.solve_grid(World(), tmp_path, shape, told.append)
    assert told == ["solved 2x1x1-0-0.npz", "solved 2x1x1-1-0.npz", "solved 2x1x1-0-0.npz"]
    orbits = grid.read_grid(tmp_path, shape)
    write_tables(tmp_path / "tables.h5", fit_tables(orbits))
    with h5py.File(tmp_path / "tables.h5") as file:
        ratio = np.polynomial.chebyshev.chebval([-(0.5**0.5), 0.5**0.5], file["fluxes"][:, 0, 0, 1])
    assert ratio == pytest.approx((orbits.radial_flux / orbits.energy_flux / orbits.e**2).ravel())
