"""The inclined Teukolsky solver against other codes, the equatorial solver, and a symmetry."""

import h5py
import numpy as np
import pytest

from ptemri.source.constants import GIGAPARSEC, SOLAR_MASS
from ptemri.source.generic.amplitudes import multipoles_of
from ptemri.source.generic.fluxes import Fluxes, constants_fluxes
from ptemri.source.generic.geodesic import separatrix
from ptemri.source.generic.rates import rates
from ptemri.source.generic.wigner import wigner_matrices
from ptemri.studies.generic_tables.mode_sum import Care, solve_orbit, summed_fluxes
from ptemri.studies.kerr_tables import mode_sum as equatorial
from tests.kerr.reference import FOLDER as KERR_FOLDER

FOLDER = KERR_FOLDER.with_name("generic")
needs_references = pytest.mark.skipif(
    not FOLDER.is_dir(), reason=f"the reference signals are not in {FOLDER}"
)

# From the tests of CuberYyc808/GeneralizedSasakiNakamura.jl (MIT): the fluxes of E, Lz and Q to infinity, and
# into the horizon, of the orbit (a, p, e, x).
SASAKI_NAKAMURA = {
    (0.9, 10.0, 0.2, 0.3): [
        [6.109212463e-05, 6.558678278e-04, 1.172885007e-02],
        [-4.995263640e-08, -5.304018278e-06, 3.246234378e-06],
    ],
    (0.9, 10.0, 0.2, -0.3): [
        [7.159354734e-05, -4.717126768e-04, 1.488140416e-02],
        [1.437013797e-07, -9.549013864e-06, 1.050344739e-05],
    ],
    (0.9, 6.0, 0.0, 0.8): [
        [5.971511378e-04, 7.780087297e-03, 1.726847959e-02],
        [-3.764689157e-06, -7.193789949e-05, 1.166096499e-05],
    ],
}

# By pybhpt 0.9.11 on 256 samples: the spherical amplitudes of some (l, m, k, n).
PYBHPT = {
    (0.982, 12.73, 0.61, 0.73): {
        (2, 2, 0, 3): 9.76621151e-02 - 2.41975360e-02j,
        (2, 1, 1, 12): -1.00106354e-02 + 3.44879773e-03j,
        (3, 2, 1, 25): -1.74894114e-04 - 2.29391614e-04j,
    },
    (0.998, 2.4, 0.3, 0.8): {
        (2, 2, 0, 1): 1.29313010e-01 + 1.14884806e-01j,
        (3, 1, 1, 2): -2.16736267e-02 - 1.67251130e-02j,
        (5, 4, 1, 8): -1.93401520e-02 - 2.21329864e-03j,
    },
    (0.9, 10.0, 0.4, -0.5): {
        (2, -1, 1, 1): 1.51017937e-01 - 4.27959277e-02j,
        (3, -2, 0, 2): 3.02117868e-03 - 1.06314628e-03j,
        (2, 1, 1, 0): -3.49002619e-04 + 7.20751855e-06j,
    },
}


def total(solution):
    return summed_fluxes(solution.degrees, solution.fluxes)[0].sum(axis=0)


def multipoles(solution):
    return multipoles_of(solution.orbit, solution.modes, solution.amplitudes)


@pytest.mark.parametrize("orbit", SASAKI_NAKAMURA)
def test_fluxes_are_those_of_another_method(orbit):
    solution = solve_orbit(*orbit)
    boundaries = summed_fluxes(solution.degrees, solution.fluxes)[0]
    outwards, inwards = (constants_fluxes(*orbit, Fluxes(*fluxes)) for fluxes in boundaries)
    assert outwards == pytest.approx(SASAKI_NAKAMURA[orbit][0], 1e-5, 0)
    assert inwards == pytest.approx(SASAKI_NAKAMURA[orbit][1], 1e-3, 0)


@pytest.mark.parametrize("orbit", PYBHPT)
def test_amplitudes_are_those_of_pybhpt(orbit):
    solution, sign = solve_orbit(*orbit), np.sign(orbit[3])
    for (el, m, k, n), expected in PYBHPT[orbit].items():
        (amplitude,) = solution.amplitudes[(solution.modes == (el, m, k + sign * m, n)).all(axis=1)]
        assert amplitude * sign**m == pytest.approx(expected, abs=5e-6)  # fainter parts are not kept


@pytest.mark.parametrize(("a", "p", "e", "x"), [(0.95, 3.5, 0.2, 1.0), (0.7, 12.0, 0.4, -1.0)])
def test_equatorial_orbits_are_those_of_the_equatorial_solver(a, p, e, x):
    solution, expected = solve_orbit(a, p, e, x), equatorial.solve_orbit(a * x, p, e)
    energy, radial, tilt = total(solution) / expected.energy_flux
    assert (energy, radial, tilt) == pytest.approx(
        (1, expected.radial_flux / expected.energy_flux, 0), abs=1e-5
    )
    turned = wigner_matrices(10, np.arccos(x))[:, None] @ multipoles(solution)
    own = np.array([[turned[max(m, 2) + degree, m, m] for degree in range(3)] for m in range(6)])
    assert np.linalg.norm(own - expected.multipoles[:6]) < 3e-3 * np.linalg.norm(own)


@pytest.mark.parametrize("x", [0.6, 0.0, -0.8])
def test_without_spin_an_inclined_orbit_is_a_turned_one(x):
    inclined, flat = solve_orbit(0.0, 9.0, 0.3, x), solve_orbit(0.0, 9.0, 0.3, 1.0)
    assert total(inclined) == pytest.approx(total(flat), abs=1e-5 * total(flat)[0])
    turned = wigner_matrices(10, -np.arccos(x))[:, None] @ multipoles(flat)
    assert np.linalg.norm(multipoles(inclined) - turned) < 3e-3 * np.linalg.norm(turned)


def test_the_sums_are_converged_beside_the_separatrix():
    orbit = (0.98, float(separatrix(0.98, 0.2, 0.5)) + 0.01, 0.2, 0.5)
    usual, careful = total(solve_orbit(*orbit)), total(solve_orbit(*orbit, Care(1e-9, 1e-6, 0.0)))
    assert (np.abs(usual - careful) < 2e-5 * careful[0] * np.array([1, 0.2**2, orbit[1] ** 1.5])).all()


def strain(source, solution, phases):
    """h+ - i hx in FastEMRIWaveforms' frames, at columns of Phi_phi, Phi_theta and Phi_r."""
    sky, spin, apart = source["qS"], source["qK"], source["phiS"] - source["phiK"]
    theta = np.arccos(-np.cos(sky) * np.cos(spin) - np.sin(sky) * np.sin(spin) * np.cos(apart))
    psi = -np.arctan2(
        np.cos(sky) * np.sin(spin) * np.cos(apart) - np.cos(spin) * np.sin(sky), np.sin(spin) * np.sin(apart)
    )
    (el, m, k, _), d, sign = solution.modes.T, wigner_matrices(10, theta)[..., 2], np.sign(source["x0"])
    node = phases[0] - sign * phases[1] - np.pi * (sign < 0) + np.pi / 2  # the observer is at phi = -pi / 2
    waves = solution.amplitudes[:, None] * np.exp(-1j * solution.modes[:, 1:] @ [node, *phases[1:]])
    norm, mirrored = np.sqrt((2 * el + 1) / (4 * np.pi)), (k > 0) * (-1.0) ** (el + m + k)
    scale = SOLAR_MASS / (1 / source["m1"] + 1 / source["m2"]) / (source["dist"] * GIGAPARSEC)
    return -scale * np.exp(-2j * psi) * (norm * d[el, m] @ waves + norm * mirrored * d[el, -m] @ waves.conj())


def listed(solution, modes):
    """Only those modes that a reference signal has, or has the mirror image of."""
    _, m, k, n = solution.modes.T
    labels = set(map(tuple, np.concatenate([modes, -modes]).tolist()))
    kept = [label in labels for label in zip(m, k - np.sign(solution.orbit[3]) * m, n, strict=True)]
    return solution._replace(modes=solution.modes[kept], amplitudes=solution.amplitudes[kept])


@needs_references
@pytest.mark.parametrize("name", ["G1", "G2", "G3", "G5"])
def test_a_reference_signal_starts_with_the_same_strain_and_rates(name):
    with h5py.File(FOLDER / f"{name}.h5") as file:
        source, modes, amplitudes = dict(file.attrs), file["modes"][()], file["amplitudes"][:, 0]
        slopes = [np.polyfit(file["t"][:6] / 1e7, file[key][:6], 4)[-2] / 1e7 for key in "pex"]
    orbit = [float(source[key]) for key in ("a", "p0", "e0", "x0")]
    solution, phases = solve_orbit(*orbit), np.random.default_rng(0).uniform(0, 2 * np.pi, (3, 100))
    solution = listed(solution, modes)
    plus, cross = (amplitudes @ np.exp(-1j * modes @ phases)).real
    assert np.linalg.norm(strain(source, solution, phases) - plus + 1j * cross) < 0.02 * np.linalg.norm(
        [plus, cross]
    )
    per_second = source["m1"] * source["m2"] / (source["m1"] + source["m2"]) ** 3 / SOLAR_MASS
    own = rates(*np.array(orbit)[:, None], Fluxes(*total(solution)))
    assert per_second * np.ravel(own) == pytest.approx(slopes, 1e-2, 0)
