"""Inspirals against a plain integration, and whole signals against those of FastEMRIWaveforms."""

import dataclasses
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ptemri import InputError, KerrSource
from ptemri.likelihood.exact import ExactLikelihood, overlap
from ptemri.lisa.data import Sampling
from ptemri.lisa.instrument import INSTRUMENTS
from ptemri.lisa.observation import observe
from ptemri.lisa.signal import tdi_signal
from ptemri.lisa.simulation import simulate_data
from ptemri.source.constants import SOLAR_MASS
from ptemri.source.kerr.model import Kerr
from ptemri.source.kerr.rates import rates
from ptemri.source.orbit import motion
from ptemri.source.plunge import source_at_plunge
from ptemri.source.registry import model_named
from tests.kerr.reference import FOLDER, NAMES, generator, needs_references, reference_source

ANGLES = (1.0, 1.2, 0.5, 0.9, 2.1, 0.3, 0.0, 4.0)
SOURCE = KerrSource(1e6, 10.0, 0.9, 8.0, 0.5, 1.0, *ANGLES)


@pytest.mark.parametrize(
    "orbit",
    [
        (1e6, 10, 0.9, 8, 0.5),
        (1e7, 10, 0.998, 2.12, 0.425),
        (5e5, 10, -0.99, 13, 0.02),
        (4e5, 37, 0.97, 16.8, 0.77),
        (1e6, 10, 0.3, 9, 0),
    ],
)
def test_phases_follow_a_plain_integration(orbit):
    (m1, m2, a, p0, e0), source = orbit, KerrSource(*orbit, 1.0, *ANGLES)
    interpolated, mass, ratio = (
        model_named("kerr").orbit_of(source),
        (m1 + m2) * SOLAR_MASS,
        m1 * m2 / (m1 + m2) ** 2,
    )
    times = np.linspace(0, 0.999 * interpolated.plunge_time, 30)

    def change(_, state):
        return np.ravel(rates(*np.reshape([a, *state[:2]], (3, 1, 1)))) * [ratio, ratio, 1, 1] / mass

    plain = solve_ivp(change, times[[0, -1]], [p0, e0, 0, 0], "DOP853", times, rtol=1e-9, atol=1e-12).y
    state = motion(interpolated, times)
    # An error of 1e-5 in the fluxes, which is about that of the tables, would do as much.
    assert np.abs(2 * np.pi * state.cycles[:, ::-2] - plain[2:].T).max() < 1e-5 * plain[2, -1]
    assert state.e == pytest.approx(plain[1], abs=2e-3)


@needs_references
@pytest.mark.parametrize("name", NAMES)
def test_the_first_weeks_are_those_of_fastemriwaveforms(name):
    # M7 starts beyond the fluxes that it was made with, where its dp/dt is 0.3% off a direct solution.
    sampling, made = Sampling(0.0, 15.0, (10 if name == "M7" else 40) * 5760), generator()
    taper = np.sin(np.pi / 2 * np.clip(50 * (1 - np.abs(np.linspace(-1, 1, sampling.size))), 0, 1)) ** 2
    theirs = taper * made.signal(FOLDER / f"{name}.h5", 15.0 * np.arange(sampling.size), 15.0)[0]
    own = taper * tdi_signal(reference_source(name), INSTRUMENTS["ldc-tdi2"], sampling)
    powers = made.inner(own, own, 15.0), made.inner(theirs, theirs, 15.0)
    assert made.inner(own, theirs, 15.0) / np.sqrt(np.prod(powers)) > 0.99
    assert powers[0] == pytest.approx(powers[1], rel=0.03)


def test_a_retrograde_orbit_is_restated_with_the_opposite_spin():
    retrograde = replace(SOURCE, p0=14.0, x0=-1.0)
    expected = {"a": -0.9, "p0": 14, "qK": np.pi - 0.9, "phiK": 2.1 + np.pi, "Phi_phi0": 0.3 + np.pi}
    assert retrograde.as_dict() == pytest.approx(SOURCE.as_dict() | expected)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"a": 0.999}, "a = 0.999 must lie between -0.998 and 0.998"),
        ({"e0": 0.85}, "e0 = 0.85 must lie between 0 and 0.8"),
        ({"x0": 0.5}, "no inclined orbits"),
        ({"p0": 2.5}, "past the plunge"),
        ({"p0": 3.5, "e0": 0.7}, "plunges at an eccentricity above 0.35"),
        ({"p0": 90.0, "e0": 0.1}, "too far from the plunge"),
    ],
)
def test_orbits_beyond_the_tables_are_refused_with_the_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        model_named("kerr").orbit_of(replace(SOURCE, **change))


def test_an_orbit_is_not_followed_back_beyond_the_tables():
    with pytest.raises(InputError, match=r"end at e = 0\.8"):
        model_named("kerr").orbit_of(SOURCE, -2e9)


def test_a_heavy_source_keeps_the_faint_harmonics_that_meet_less_noise():
    orbit = {"m1": 8e6, "m2": 60, "a": -0.3, "plunge_time": 3e6, "plunge_eccentricity": 0.25}
    source = source_at_plunge("kerr", **orbit, dist=1, qS=2, phiS=2, qK=1.3, phiK=1.4)
    data, whole = simulate_data([], INSTRUMENTS["ldc-tdi2"], Sampling(0.0, 60.0, 2**16), None), Kerr()
    whole.tuning = dataclasses.replace(whole.tuning, negligible=1e-7)
    observation = observe(data, math.inf)
    usual, full = (ExactLikelihood(observation, model) for model in (None, whole))
    assert overlap(usual.whiten(usual.template(source)), full.whiten(full.template(source))) > 1 - 1e-4
