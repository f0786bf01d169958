"""The aak model against FastEMRIWaveforms' own Pn5AAKWaveform, and the orbits that it refuses."""

import math
from dataclasses import replace

import numpy as np
import pytest

import ptemri
from ptemri.source.coordinates import orbit_at
from ptemri.source.orbit import COARSE_STEP, EXACT_STEP, motion
from ptemri.source.polarisations import polarisations
from ptemri.source.registry import model_of
from ptemri.studies.consortium import pn5_aak_strain

# Y at plunge, for ten draws: anywhere, retrograde, and on either side of the pole.
INCLINATIONS = [(-1, 1)] * 4 + [(-1, -0.5)] * 2 + [(0.002, 0.05)] * 2 + [(-0.1, -0.045)] * 2
SAMPLES = 20000
SOURCE = ptemri.AakSource(1e6, 10, 0.9, 10, 0.3, 0.5, 1, 1, 2, 0.5, 4, 0.1, 0.2, 0.3)


def drawn(index):
    prior = ptemri.load_config("aak", [f"prior.cos_inclination={list(INCLINATIONS[index])}"]).ranges()
    return prior, prior.draw_source(np.random.default_rng(index))


@pytest.mark.parametrize("index", range(len(INCLINATIONS)))
def test_a_whole_inspiral_is_that_of_pn5aakwaveform_with_nothing_maximised(index):
    _, source = drawn(index)
    # Both are sums at each time, so sparse samples serve. They go on past the plunge.
    dt = 1.01 * model_of(source).orbit_of(source).plunge_time / SAMPLES
    theirs, ours = pn5_aak_strain(source, dt, SAMPLES), polarisations(source, dt * np.arange(SAMPLES))
    sizes = np.linalg.norm(theirs), np.linalg.norm(ours)
    print(f"overlap {np.vdot(theirs, ours) / math.prod(sizes):.5f}")
    assert np.vdot(theirs, ours) / math.prod(sizes) > 0.995
    assert sizes[1] / sizes[0] == pytest.approx(1, abs=0.005)
    assert abs(np.flatnonzero(theirs[0])[-1] - np.flatnonzero(ours[0])[-1]) <= 1


def test_the_searchs_orbits_keep_in_phase_with_the_exact_ones():
    prior = ptemri.load_config("aak").ranges()
    space, apart = prior.space(0.0, 6e7), []
    for point in prior.draw_points(np.random.default_rng(0), space, 100):
        exact, coarse = (orbit_at(point, space, step) for step in (EXACT_STEP, COARSE_STEP))
        times = np.linspace(0, min(exact.plunge_time, space.end), 50)
        apart.append(2 * np.pi * np.abs(motion(exact, times).cycles - motion(coarse, times).cycles).max())
    assert len(apart) > 60
    assert np.quantile(apart, 0.9) < 0.5


def test_the_table_holds_the_rates():
    assert model_of(SOURCE).fluxes.table.error < 2e-6


def test_half_a_turn_of_both_angular_phases_is_reported_as_the_same_source():
    model = model_of(SOURCE)
    image = replace(SOURCE, Phi_theta0=SOURCE.Phi_theta0 + math.pi, Phi_phi0=SOURCE.Phi_phi0 + math.pi)
    times = 100.0 * np.arange(100)
    assert polarisations(image, times) * 1e22 == pytest.approx(polarisations(SOURCE, times) * 1e22)
    assert model.unwrapped([image], SOURCE)[0] == pytest.approx(list(SOURCE.as_dict().values()))
    assert model.nearest_image(image, SOURCE).as_dict() == pytest.approx(SOURCE.as_dict())


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"x0": 1.0}, "equatorial"),
        ({"x0": 0.0}, "pole"),
        ({"x0": 0.005}, "too near the pole"),
        ({"a": 0.96}, "prograde orbits up to a = 0.95"),
        ({"a": -0.999}, "retrograde orbits up to a = 0.998"),
        ({"p0": 3.0}, "past its plunge"),
        ({"p0": 6.0, "e0": 0.7}, "plunges at an eccentricity above 0.35"),
        ({"p0": 400.0}, "too far from its plunge"),
    ],
)
def test_an_orbit_beyond_the_model_is_refused_with_the_cause(changes, cause):
    with pytest.raises(ptemri.InputError, match=cause):
        polarisations(replace(SOURCE, **changes), np.zeros(1))


def test_a_source_that_is_given_by_its_plunge_has_its_inclination_at_t_0():
    given = {name: value for name, value in SOURCE.as_dict().items() if name not in ("p0", "e0")}
    source = ptemri.source_at_plunge("aak", plunge_time=4e7, plunge_eccentricity=0.1, **given)
    orbit = model_of(source).orbit_of(source)
    assert source.x0 == SOURCE.x0 > orbit.binary.cos_inclination + 0.005
    assert (orbit.plunge_time, orbit.plunge_eccentricity) == pytest.approx((4e7, 0.1), rel=1e-9)
