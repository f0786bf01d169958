"""The public likelihood and the Fisher matrix, for each model."""

import functools
import pickle
import tempfile
import warnings
from dataclasses import replace

import numpy as np
import pytest

import ptemri
from ptemri.ensemble.world import World
from tests.analysis.test_signals import END, GIVEN, SPAN


@functools.cache
def simulated(model):
    data, (source,) = ptemri.simulate(
        ptemri.source_at_plunge(model, **END, **GIVEN[model]), snr=200, seed=0, **SPAN
    )
    return data, source


def posterior(data, source, effective):
    """Rows of samples."""
    goals = [f"posterior.effective_samples={effective}", "posterior.r_hat=1.1"]
    with tempfile.TemporaryDirectory() as folder:
        ptemri.run_fit(data, source, folder, overrides=goals)
        return np.reshape(list(ptemri.load_samples(folder).parameters.values()), (14, -1)).T


@pytest.fixture(autouse=True)
def _one_rank(monkeypatch):
    monkeypatch.setattr("ptemri.run.fit.world_on", lambda _: World())


@pytest.fixture(params=list(GIVEN))
def model(request):
    return request.param


def test_it_is_the_exact_one_across_the_posterior_in_any_form_and_after_pickling(model):
    likelihood, rows = ptemri.Likelihood(*simulated(model)), posterior(*simulated(model), 50)
    rows = rows[:: len(rows) // 20]
    fast, exact = likelihood(rows), np.array([likelihood.exact(row) for row in rows])
    assert np.ptp(exact) > 4 and np.median(np.abs(fast - exact)) < 0.3
    named, copy = dict(zip(likelihood.names, rows[0], strict=True)), pickle.loads(pickle.dumps(likelihood))
    assert copy(named | {"time_jitter": 0.0}) == likelihood(type(simulated(model)[1])(**named)) == fast[0]


def test_far_away_it_says_so_or_is_exact(model):
    data, source = simulated(model)
    far = replace(source, **{source.headline[1]: 21.0})
    with pytest.warns(RuntimeWarning, match="does not hold"):
        assert ptemri.Likelihood(data, source)(far) == -np.inf
    with pytest.raises(ptemri.InputError, match="does not hold"):
        ptemri.Likelihood(data, source, far="raise")(far)
    likelihood = ptemri.Likelihood(data, source, far="exact")
    assert likelihood(far) == likelihood.exact(far) > -np.inf


def test_it_moves_to_a_peak_that_its_reference_missed(model):
    data, source = simulated(model)
    likelihood = ptemri.Likelihood(data, source.farther(1.3), far="raise")
    for nearby in (source, source.farther(1.01)):  # the reference is now at the peak, which noise has moved
        assert likelihood(nearby) == pytest.approx(likelihood.exact(nearby), abs=0.5)


def test_values_out_of_range_have_no_likelihood_and_other_mistakes_are_refused(model):
    data, source = simulated(model)
    likelihood = ptemri.Likelihood(data, source)
    assert likelihood(source.as_dict() | {"e0": -0.1}) == -np.inf
    for given, cause in (([1.0, 2.0], "14 parameters"), ({"e0": 0.1}, "lack")):
        with pytest.raises(ptemri.InputError, match=cause):
            likelihood(given)


@pytest.mark.slow
def test_the_fisher_matrix_gives_a_loud_posteriors_widths(model):
    heavy = dict(zip(simulated(model)[1].headline, (8e6, 20), strict=False))
    # Its eccentricity passes no multiple of 1/30, where the kludge drops a harmonic.
    source = ptemri.source_at_plunge(model, **GIVEN[model] | heavy, plunge_time=3e7, plunge_eccentricity=0.07)
    data, (source,) = ptemri.simulate(
        source, snr=500, noise=False, **(span := {"instrument": "mldc", "dt": 120, "duration": 3.2e7})
    )
    with warnings.catch_warnings(action="error"):
        forecast = ptemri.fisher(source, **span)
    widths = dict(zip(source.names(), posterior(data, source, 1000).std(axis=0), strict=True))
    assert set(forecast.names) == {name for name, width in widths.items() if width > 1e-14}
    # The twin and the half turns give the angles second peaks, of which the matrix knows nothing.
    for name in (*source.headline, source.distance_name):
        assert forecast.errors[name] == pytest.approx(widths[name], rel=0.1)


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"plunge_eccentricity": 0.0}, "circular"), ({"inclination": 0.0}, "end of its range")],
)
def test_the_fisher_matrix_warns_where_it_fails(change, cause):
    with pytest.warns(RuntimeWarning, match=cause):
        ptemri.fisher(ptemri.source_at_plunge(**END | GIVEN["kludge"] | change), **SPAN)
