"""Inclined geodesics against the equations of motion, and against the equatorial ones."""

import numpy as np
import pytest
from scipy.integrate import quad

from ptemri.source.generic.domain import from_cube, place_of, twin_spin
from ptemri.source.generic.geodesic import constants_of_motion, frequencies, inner_roots, separatrix
from ptemri.source.generic.wigner import wigner_matrices
from ptemri.source.kerr import geodesic as equatorial

CUBE = np.cos(np.pi * np.random.default_rng(0).uniform(size=(500, 4)))


def radial_potential(a, x, constants, r):
    energy, axial = constants.energy, x * constants.momentum
    bracket = r * r + (axial - a * energy) ** 2 + constants.carter
    return (energy * (r * r + a * a) - a * axial) ** 2 - (r * r - 2 * r + a * a) * bracket


def test_the_turning_points_are_roots_of_the_potential():
    a, p, e, x = from_cube(*CUBE.T)
    constants = constants_of_motion(a, p, e * e, x)
    for r in (p / (1 - e), p / (1 + e), *inner_roots(a, p, e, constants)):
        assert np.abs(radial_potential(a, x, constants, r) / (r + 3) ** 3).max() < 1e-10


def test_the_potential_has_a_double_root_on_the_separatrix():
    a, _, e, x = from_cube(*CUBE.T)
    p = separatrix(a, e, x)
    slope = radial_potential(a, x, constants_of_motion(a, p, e * e, x), p / (1 + e) + 1e-20j).imag / 1e-20
    assert np.abs(slope).max() < 1e-8


@pytest.mark.parametrize(
    ("a", "p", "e", "x"), [(0.998, 2.2, 0.3, 0.8), (0.9, 9, 0.6, -0.3), (0.5, 40, 0.8, 0.1)]
)
def test_frequencies_are_those_of_quadrature(a, p, e, x):
    constants = constants_of_motion(a, p, e * e, x)
    energy, axial, carter = constants.energy, x * constants.momentum, constants.carter

    def radial(u, which):
        r, speed = p * (1 - e * np.cos(u)) / (1 - e * e), p * e * np.sin(u) / (1 - e * e)
        drag = (energy * (r * r + a * a) - a * axial) / (r * r - 2 * r + a * a)
        return (
            (1, (r * r + a * a) * drag, a * drag)[which] * speed / radial_potential(a, x, constants, r) ** 0.5
        )

    def polar(chi, which):
        z, speed = (1 - x * x) ** 0.5 * np.array([np.cos(chi), np.sin(chi)])
        potential = (1 - z * z) * (carter - a * a * (1 - energy**2) * z * z) - (axial * z) ** 2
        rates = (1, a * axial - a * a * energy * (1 - z * z), axial / (1 - z * z) - a * energy)
        return rates[which] * speed / potential**0.5

    sums = np.array([[quad(part, 0, np.pi, (i,))[0] for i in range(3)] for part in (radial, polar)])
    time, azimuth = (sums[:, 1:] / sums[:, :1]).sum(axis=0)
    omega = frequencies(a, p, e, x)
    assert (omega.radial, omega.polar) == pytest.approx(np.pi / sums[:, 0] / time, 1e-8)
    assert omega.node + np.sign(x) * omega.polar == pytest.approx(azimuth / time, 1e-8)


@pytest.mark.parametrize("x", [1.0, -1.0])
def test_an_equatorial_orbit_is_its_own_twin(x):
    a, p, e, _ = from_cube(CUBE[:, 0], -x, *CUBE[:, 2:].T)
    omega, (azimuthal, radial) = frequencies(a, p, e, x), equatorial.frequencies(a * x, p, e)
    assert twin_spin(a, x) == pytest.approx(a * x, abs=1e-12)
    assert omega.polar + x * omega.node == pytest.approx(azimuthal, 1e-9)
    assert omega.radial == pytest.approx(radial, 1e-9)


def test_nothing_jumps_at_the_pole():
    above, on, below = (frequencies(0.9, 8.0, 0.3, x) for x in (1e-9, 0.0, -1e-9))
    assert above == pytest.approx(on, 1e-7)
    assert below == pytest.approx(on, 1e-7)


def test_the_cube_maps_back():
    assert place_of(*from_cube(*CUBE.T)).cube == pytest.approx(CUBE, abs=1e-8)


def test_wigner_matrices_compose_as_rotations():
    first, second, both = (wigner_matrices(6, angle) for angle in (0.7, -2.5, -1.8))
    assert first @ second == pytest.approx(both, abs=1e-12)
    assert first[1, 1, 0] == pytest.approx(-np.sin(0.7) / 2**0.5)
