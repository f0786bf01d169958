"""The likelihood, the Fisher matrix and the SNR at the edges of what they cover."""

from dataclasses import replace

import numpy as np
import pytest

import ptemri
from ptemri.lisa.instrument import LDC
from tests.analysis.scene import SPAN, kerr, orbit_file, simulated


@pytest.mark.filterwarnings("ignore:the waveform is far")
def test_a_point_has_one_value_whatever_came_before():
    data, source = simulated()
    points = [replace(source, Phi_phi0=phase) for phase in (-0.05, 0.0, 0.08, 1.0)]
    forwards, backwards = (ptemri.Likelihood(data, points[2]) for _ in range(2))
    values = list(map(forwards, points))
    assert values == list(map(backwards, points[::-1]))[::-1] == list(map(forwards, points))
    assert values[1] == pytest.approx(forwards.exact(source), abs=0.5)
    assert values[0] == pytest.approx(forwards.exact(points[0]), abs=2) and values[3] == -np.inf


@pytest.mark.parametrize("floor", [-np.inf, -1e300])
def test_an_orbit_that_the_model_lacks_has_the_floor(floor):
    data, source = simulated()
    likelihood, beyond = ptemri.Likelihood(data, source, floor=floor), source.as_dict() | {"e0": 0.79}
    assert likelihood(beyond) == likelihood.exact(beyond) == floor


@pytest.mark.filterwarnings("ignore:the waveform is far")
def test_eryns_hot_chains_stay_finite(monkeypatch):
    eryn = pytest.importorskip("eryn.ensemble")
    priors = pytest.importorskip("eryn.prior")
    monkeypatch.setattr(np, "in1d", np.isin, raising=False)  # Eryn 1.2.6 calls it, and numpy 2.4 has none
    data, source = simulated()
    likelihood, values = ptemri.Likelihood(data, source, floor=-1e300), source.as_dict()
    prior = priors.ProbDistContainer({0: priors.uniform_dist(-1, 1)})
    sampler = eryn.EnsembleSampler(
        8, 1, lambda phase: likelihood(values | {"Phi_phi0": phase[0]}), prior, tempering_kwargs={"ntemps": 3}
    )
    sampler.run_mcmc(np.random.default_rng(0).uniform(-0.1, 0.1, (3, 8, 1, 1)), 60)
    drawn = sampler.get_log_like()
    assert np.isfinite(drawn).all() and np.median(drawn[-1, 0]) == pytest.approx(likelihood(source), abs=5)


@pytest.mark.filterwarnings("ignore:the Fisher matrix is ill")
@pytest.mark.parametrize(
    ("name", "inside", "edge"),
    [("plunge_eccentricity", 0.3495, 0.35), ("a", 0.99799, 0.998), ("a", -0.9979, -0.998)],
)
def test_the_fisher_matrix_at_the_tables_edge_is_as_just_inside(name, inside, edge):
    expected, errors = (
        ptemri.fisher(kerr(dist=0.2, **{name: value}), **SPAN).errors for value in (inside, edge)
    )
    assert errors == pytest.approx(expected, rel=0.1)


@pytest.mark.filterwarnings("ignore:the Fisher matrix is ill")
def test_the_fisher_matrix_does_not_take_an_eccentric_signal_for_noise():
    source, span = kerr(m1=2e6, plunge_eccentricity=0.3495, dist=0.2), SPAN | {"dt": 30.0}
    near, far = (
        ptemri.fisher(each, **span).errors["dist"] / each.dist for each in (source, source.farther(2))
    )
    assert far == pytest.approx(2 * near, rel=0.1)


def test_the_fisher_matrix_warns_of_a_slow_cadence():
    with pytest.warns(RuntimeWarning) as said:
        ptemri.fisher(kerr(m1=5e5, m2=10, dist=0.01), **SPAN | {"dt": 120.0})
    assert "the cadence of 120 s drops the signal" in str(said[0].message)


def test_a_faint_sources_sky_position_is_not_measured():
    with pytest.warns(RuntimeWarning, match="the sky position is not measured") as said:
        ptemri.fisher(kerr(dist=100), **SPAN)
    assert "pole" not in str(said[0].message)


@pytest.mark.parametrize("plunge_time", [2e4, 4.1e6])
def test_a_signal_that_is_cut_off_has_one_snr_in_both_generations(plunge_time):
    first, second = (
        ptemri.snr(kerr(plunge_time=plunge_time), dt=30, duration=4e6, instrument=name)
        for name in ("ldc", "ldc-tdi2")
    )
    assert first == pytest.approx(second, rel=0.005)  # the second generation lags by two more arms


def test_orbits_that_turn_in_days_are_refused(tmp_path):
    def spinning(times):
        centre = LDC.positions(times).mean(axis=1, keepdims=True)
        angles = 2 * np.pi * (times[:, None] / (3.6 * 86400) + np.arange(3) / 3)
        return centre + 0.33 * np.stack([np.cos(angles), 0 * angles, np.sin(angles)], axis=-1)

    with pytest.raises(ptemri.InputError, match=r"turn an arm once in 3\.6 days"):
        ptemri.simulate(kerr(), orbits=orbit_file(tmp_path / "orbits.h5", spinning), **SPAN)
