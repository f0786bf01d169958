"""A model's three kinds of coordinates lead into one another, and the prior follows them."""

import numpy as np
import pytest

from ptemri.source.coordinates import (
    INTRINSIC,
    from_unit,
    log_prior_density,
    orbit_at,
    point_from_plunge,
    unit_place,
)
from ptemri.source.fluxes.choice import BUILTIN
from ptemri.source.orbit import COARSE_STEP, EXACT_STEP, motion, plunge_parameters
from ptemri.source.prior import PLUNGE_KEYS
from tests.models.cases import FLUXES, model_in, prior_of

FIXED = ["mass=2e6", "mu=20", "spin=0.65", "plunge_eccentricity=0.2", "plunge_time=3.5e6"]


def test_a_source_leads_to_a_point_and_back(name):
    (prior, space), rng = prior_of(name), np.random.default_rng(0)
    for source in (prior.draw_source(rng) for _ in range(4)):
        again = prior.model.source_at(prior.model.point_of(source, space), space)
        assert (source.model, source.fluxes) == (model_in(name), FLUXES.get(name, BUILTIN))
        assert again.as_dict() == pytest.approx(source.as_dict(), rel=1e-6)


def test_parameters_at_plunge_lead_to_a_point_and_back(name):
    _, space = prior_of(name)
    for place in np.random.default_rng(1).random((8, INTRINSIC)):
        parameters = from_unit(space, place)
        orbit = orbit_at(point_from_plunge(space, parameters), space, COARSE_STEP)
        assert plunge_parameters(orbit) == pytest.approx(parameters, rel=1e-6)


def test_frequencies_and_chirps_are_the_rates_of_the_phases(name):
    prior, _ = prior_of(name)
    orbit = prior.model.orbit_of(prior.draw_source(np.random.default_rng(2)))
    nodes = orbit.nodes[(orbit.nodes["time"] > 0) & (orbit.nodes["time"] < 3e6)]
    # Midway between nodes, the interpolation bends if their three fields disagree.
    times = (nodes["time"][1:] + nodes["time"][:-1]) / 2
    middle = motion(orbit, times)
    assert len(times) > 2
    for field in ("frequency", "chirp"):
        mean = (nodes[field][1:] + nodes[field][:-1]) / 2
        assert np.abs(getattr(middle, field) - mean).max() < 0.02 * np.abs(mean).max()
    assert motion(orbit, np.zeros(1)).cycles == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("setting", ["log_masses=false", "log_masses=true", *FIXED])
def test_the_priors_density_is_the_jacobian_of_its_unit_cube(name, setting):
    prior, space = prior_of(name, f"prior.{setting}")
    free, varying = np.flatnonzero(prior.free[:INTRINSIC]), np.ptp(prior.box, axis=0) > 0
    point = point_from_plunge(space, from_unit(space, np.random.default_rng(3).random(INTRINSIC)))

    def place_at(moved):
        return unit_place(space, plunge_parameters(orbit_at(moved, space, EXACT_STEP)))[varying]

    # The prior differences the opposite map, from the cube to the point.
    steps = np.diag(1e-6 * point)[free]
    jacobian = [(place_at(point + step) - place_at(point - step)) / (2 * step.sum()) for step in steps]
    density = log_prior_density(space, orbit_at(point, space, COARSE_STEP), free)
    assert density == pytest.approx(np.linalg.slogdet(jacobian)[1], abs=1e-3)


@pytest.mark.parametrize("setting", FIXED)
def test_a_fixed_parameter_stays_where_the_free_coordinates_move(name, setting):
    (prior, space), (key, value) = prior_of(name, f"prior.{setting}"), setting.split("=")
    first, second = prior.draw_points(np.random.default_rng(4), space, 2)[:, :INTRINSIC]
    moved = np.where(prior.free[:INTRINSIC], 0.9 * first + 0.1 * second, first)
    parameters = plunge_parameters(orbit_at(moved, space, COARSE_STEP))
    assert prior.free.sum() == prior_of(name)[0].free.sum() - 1
    assert parameters[PLUNGE_KEYS.index(key)] == pytest.approx(float(value), rel=1e-8)
