"""A prior that cuts a posterior is flagged by parameter, and a fit's own prior cuts none."""

from dataclasses import replace

import numpy as np
import pytest

import ptemri
from ptemri.posterior.edges import KEYS, cut_keys, sampled_extent
from ptemri.posterior.widening import uncut_prior
from ptemri.run.doubts import flags_in_words
from ptemri.source.constants import YEAR
from ptemri.source.prior import Prior
from ptemri.source.prior_about import prior_about
from ptemri.source.registry import model_of
from tests.posterior.short import NO_POSTERIOR, ROUGH, SETUP, fitted, kerr, weeks

NORTH = "prior.latitude=[0,1.5707963267948966]"  # which spares the sampling of the antipode


def cuts(entry):
    return [flag for flag in entry["flags"] if flag.startswith("prior_cuts")]


def gaussian_posterior(prior, modes=((1.0, 0.0),)):
    """Samples of the large mass, as the prior cuts them. Modes are weights and offsets in their widths."""
    rng, source = np.random.default_rng(0), kerr()
    mode = rng.choice(len(modes), 6000, p=[weight for weight, _ in modes])
    mass = 2e6 + 1e3 * (rng.standard_normal(len(mode)) + np.array(modes)[mode, 1])
    inside = (prior.mass[0] < mass) & (mass < prior.mass[1])
    samples = np.tile(list(source.as_dict().values()), (1, inside.sum(), 1))
    samples[..., 0], ones = mass[inside], np.ones((1, inside.sum()))
    at_plunge = {"plunge_time": 3.6e6 * ones, "plunge_eccentricity": 0.2 * ones}
    return {"samples": samples, "log_likelihood": ones, "mode": mode[None, inside]} | at_plunge


@pytest.mark.parametrize(
    ("edges", "modes", "is_cut"),
    [
        ((-0.1, 0.1), [(1.0, 0.0)], True),
        ((-9, 1.5), [(1.0, 0.0)], True),
        ((1, 9), [(1.0, 0.0)], True),
        ((-2.7, 2.7), [(1.0, 0.0)], False),
        ((-9, 104), [(0.9, 0.0), (0.1, 100.0)], False),
        ((-9, 100), [(0.8, 0.0), (0.2, 100.0)], True),
    ],
)
def test_samples_show_an_edge_within_two_standard_deviations_of_any_mode(edges, modes, is_cut):
    prior = replace(prior_about(model_of(kerr()), [kerr()], 0.0), mass=tuple(2e6 + 1e3 * np.array(edges)))
    assert cut_keys(prior, sampled_extent(prior, gaussian_posterior(prior, modes))) == ["mass"] * is_cut


def test_edges_that_no_prior_could_move_and_fixed_parameters_cut_nothing():
    prior = Prior((1e6, 2e6), mu=(10, 10), spin=(0, 1), plunge_eccentricity=(0, 0.2), longitude=(1, 2))
    boundless = np.outer([-np.inf, np.inf], np.ones(len(KEYS)))
    assert cut_keys(prior, boundless) == [
        "mass",
        "plunge_eccentricity",
        "plunge_time",
        "longitude",
        "distance",
    ]


@pytest.fixture(scope="module")
def free(tmp_path_factory):
    return fitted(*weeks(), tmp_path_factory.mktemp("free"), *ROUGH, NORTH)


@pytest.mark.parametrize("goals", [ROUGH, [NO_POSTERIOR]])
def test_a_distance_just_outside_the_prior_is_moved_in_and_named(free, goals, tmp_path):
    assert not cuts(free)
    edge = free["intervals"]["dist"][1]
    entry = fitted(*weeks(), tmp_path, *goals, NORTH, f"prior.distance=[{edge},5]")
    assert "outside_prior" not in entry["flags"] and ("posterior" in entry) == (goals is ROUGH)
    assert entry["parameters"]["dist"] >= edge and cuts(entry) == ["prior_cuts_distance"]
    assert "an edge of prior.distance." in flags_in_words(entry)[-1]


def test_a_plunge_beyond_the_prior_is_named(tmp_path):
    data, (source,) = ptemri.simulate(kerr(plunge_time=2e7, plunge_eccentricity=0.1), snr=45, seed=1, **SETUP)
    entry = fitted(data, source, tmp_path, NO_POSTERIOR, "prior.plunge_time=[4e6,1.97e7]")
    assert "prior_cuts_plunge_time" in entry["flags"]


def test_a_well_measured_source_keeps_the_prior_about_it():
    data, source = weeks()
    assert uncut_prior(model_of(source), [source], data) == prior_about(model_of(source), [source], data.t0)


@pytest.fixture(scope="module")
def circular():
    """Its phases fix little more than the chirp mass."""
    source = kerr(m1=1e6, m2=20, a=0.7, plunge_time=2.5 * YEAR, plunge_eccentricity=0.005)
    data, (source,) = ptemri.simulate(source, snr=30, seed=1, **SETUP | {"dt": 120.0, "duration": YEAR / 2})
    return data, source


def test_the_prior_of_a_nearly_circular_source_widens_until_it_cuts_nothing(circular, tmp_path):
    data, source = circular
    entry = fitted(data, source, tmp_path, *ROUGH)
    low, high = entry["intervals"]["m1"]
    assert not cuts(entry) and "likelihood_inexact" not in entry["flags"]
    assert low < source.m1 < high
    assert high - low > np.ptp(prior_about(model_of(source), [source], data.t0).mass)


def test_a_resume_keeps_the_prior_that_the_fit_began_with(circular, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("ptemri.posterior.widening._MOST_WIDENINGS", 0)
        assert ptemri.run_fit(*circular, tmp_path, overrides=[NO_POSTERIOR], max_time=0) is None
    (entry,) = ptemri.run_fit(*circular, tmp_path, overrides=[NO_POSTERIOR], resume=True)["sources"]
    assert "prior_cuts_mass" in entry["flags"]
