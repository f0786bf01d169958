"""The orbit against a plain integration, and the changes of coordinates."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ptemri.source.coordinates import log_prior_density, orbit_at, overshoot
from ptemri.source.kludge.orbit import orbit_of
from ptemri.source.orbit import COARSE_STEP, EXACT_STEP, motion, plunge_parameters
from ptemri.source.physics import intrinsic_point, orbit_from_plunge
from ptemri.source.prior import Prior
from tests.scene import KLUDGE

PRIORS = [Prior((0.95 * mass, 1.05 * mass)) for mass in (1e6, 1e7)]
SPACE = PRIORS[0].space(0.0, 6e7)._replace(reference=2e7)


def rates(_, state, mass, mu, spin, cosine):
    """Barack & Cutler's equations, for (Phi, gamma, alpha, nu, e)."""
    nu, e = state[3:]
    x, y, s = 2 * np.pi * mass * nu, 1 - e**2, spin * cosine
    alpha = 4 * np.pi * nu * spin * x * y**-1.5
    gamma = (
        6 * np.pi * nu * x ** (2 / 3) / y * (1 + x ** (2 / 3) * (26 - 15 * e**2) / (4 * y))
        - 3 * cosine * alpha
    )
    braces = (1 + 73 / 24 * e**2 + 37 / 96 * e**4) * y
    braces += x ** (2 / 3) * (1273 / 336 - 2561 / 224 * e**2 - 3885 / 128 * e**4 - 13147 / 5376 * e**6)
    braces -= x * s * y**-0.5 * (73 / 12 + 1211 / 24 * e**2 + 3143 / 96 * e**4 + 65 / 64 * e**6)
    rounding = (304 + 121 * e**2) * y * (1 + 12 * x ** (2 / 3))
    rounding -= x ** (2 / 3) / 56 * (133640 + 108984 * e**2 - 25211 * e**4)
    e_rate = -e / 15 * mu / mass**2 * x ** (8 / 3) * y**-3.5 * rounding
    e_rate += e * mu / mass**2 * s * x ** (11 / 3) * y**-4 * (1364 / 5 + 5032 / 15 * e**2 + 263 / 10 * e**4)
    return [
        2 * np.pi * nu,
        gamma,
        alpha,
        96 / (10 * np.pi) * mu / mass**3 * x ** (11 / 3) * y**-4.5 * braces,
        e_rate,
    ]


@pytest.mark.parametrize("prior", PRIORS)
def test_phases_follow_a_plain_integration(prior):
    source = prior.draw_source(np.random.default_rng(0))
    orbit = orbit_of(source)
    times = np.linspace(0, orbit.plunge_time, 50)
    start = [0, 0, 0, source.nu0, source.e0]
    plain = solve_ivp(
        rates, times[[0, -1]], start, "DOP853", times, args=orbit.binary, rtol=1e-13, atol=1e-18
    )
    assert np.abs(2 * np.pi * motion(orbit, times).cycles - plain.y[:3].T).max() < 1e-5
    coarse = motion(orbit_at(KLUDGE.point_of(source, SPACE), SPACE, COARSE_STEP), times).cycles
    assert np.ptp(2 * np.pi * coarse - plain.y[:3].T, axis=0).max() < 0.1  # what the search sees


@pytest.mark.parametrize("prior", PRIORS)
def test_frequency_coordinates_lead_back_to_the_source(prior):
    source = prior.draw_source(np.random.default_rng(1))
    assert KLUDGE.source_at(KLUDGE.point_of(source, SPACE), SPACE).as_dict() == pytest.approx(
        source.as_dict(), rel=1e-6
    )


@pytest.mark.parametrize("prior", PRIORS)
def test_parameters_at_plunge_lead_back_and_have_the_stated_jacobian(prior):
    def point_at(parameters):
        return intrinsic_point(
            KLUDGE.physics, orbit_from_plunge(KLUDGE.physics, parameters, 0.0, EXACT_STEP), SPACE.reference
        )

    parameters = np.random.default_rng(2).uniform(*prior.box)
    point = point_at(parameters)
    assert plunge_parameters(orbit_at(point, SPACE, EXACT_STEP)) == pytest.approx(parameters, rel=1e-8)
    steps = 1e-5 * np.ptp(prior.box, axis=0)
    changes = np.array([point_at(parameters + step) - point_at(parameters - step) for step in np.diag(steps)])
    expected = np.log(2 * steps).sum() - np.linalg.slogdet(changes)[1]
    density = log_prior_density(
        prior.space(0.0, 6e7)._replace(reference=SPACE.reference),
        orbit_at(point, SPACE, COARSE_STEP),
        np.arange(6),
    )
    assert density + np.log(np.ptp(prior.box, axis=0)).sum() == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("spin", "allowed"), [(-1e-6, False), (0.0, True), (1.0, True), (1 + 1e-6, False)])
def test_soft_edges_stop_at_the_physical_range_of_spin(spin, allowed):
    orbit = orbit_from_plunge(KLUDGE.physics, np.array([1e7, 10, spin, 0.2, 4e7, 0.1]), 0.0, COARSE_STEP)
    assert np.isfinite(overshoot(PRIORS[1].space(0.0, 6e7), orbit)) == allowed


def test_mass_bands_cover_the_mass_range_or_its_windows():
    mass_bands = Prior((1e6, 1e7)).mass_bands()
    edges = np.array([mass_band.mass for mass_band in mass_bands])
    assert (edges[0, 1], edges[-1, 0]) == pytest.approx((1e7, 1e6))
    assert (edges[:-1, 0] == edges[1:, 1]).all()
    assert (edges[:, 1] / edges[:, 0] <= 1.6).all()
    windows = [(1e6, 1.1e6), (5e6, 5.5e6)]
    assert [mass_band.mass for mass_band in Prior((1e6, 1e7)).mass_bands(windows)] == windows[::-1]
