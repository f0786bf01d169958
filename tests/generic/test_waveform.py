"""The generic model against another code's signals, the kerr model, and its own rates."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

from ptemri import GenericSource, InputError, KerrSource, source_at_plunge
from ptemri.source.constants import SOLAR_MASS, TWO_PI
from ptemri.source.generic.domain import place_of
from ptemri.source.generic.fluxes import constants_fluxes, tabulated_fluxes
from ptemri.source.generic.geodesic import frequencies
from ptemri.source.generic.rates import rates
from ptemri.source.generic.tables import tables
from ptemri.source.orbit import motion
from ptemri.source.polarisations import polarisations
from ptemri.source.registry import model_named
from tests.generic.test_solver import FOLDER, SASAKI_NAKAMURA, needs_references

DAY = 86400.0
ANGLES = {"dist": 1, "qS": 1, "phiS": 2, "qK": 0.5, "phiK": 4}
PHASES = {"Phi_phi0": 1.0, "Phi_theta0": 2.0, "Phi_r0": 3.0}


def overlap(first, second):
    return np.vdot(first, second) / (np.linalg.norm(first) * np.linalg.norm(second))


@pytest.mark.parametrize("orbit", SASAKI_NAKAMURA)
def test_the_tables_have_another_methods_fluxes(orbit):
    found = constants_fluxes(*np.array(orbit)[:, None], tabulated_fluxes(tables(), place_of(*orbit)))
    np.testing.assert_allclose(np.ravel(found), np.sum(SASAKI_NAKAMURA[orbit], axis=0), rtol=1e-3)


@needs_references
@pytest.mark.parametrize("name", [f"G{number}" for number in range(1, 13)])
def test_a_reference_signal_is_matched_over_ten_days(name):
    times = np.linspace(0, 10 * DAY, 2000)
    with h5py.File(FOLDER / f"{name}.h5") as file:
        source = GenericSource(*(float(file.attrs[key]) for key in GenericSource.names()))
        phases = CubicSpline(file["t"], [file[f"Phi_{key}"] for key in ("phi", "theta", "r")], axis=1)(times)
        amplitudes = CubicSpline(file["amplitude_t"], file["amplitudes"], axis=1)(times)
        theirs = np.einsum("pth,ht->pt", amplitudes, np.exp(-1j * file["modes"][()] @ phases)).real
    ours = polarisations(source, times)
    assert overlap(ours, theirs) > 0.99
    assert np.linalg.norm(ours) == pytest.approx(np.linalg.norm(theirs), rel=0.01, abs=0)


@pytest.mark.parametrize(("a", "p0", "x0"), [(0.99, 6.0, 1), (0.5, 9.0, 1), (0.9, 12.0, -1)])
def test_an_equatorial_orbit_has_the_kerr_models_waveform(a, p0, x0):
    values = {"m1": 1e6, "m2": 10, "a": a, "p0": p0, "e0": 0.3, "x0": x0} | ANGLES | PHASES
    times = np.linspace(0, 60 * DAY, 2000)
    ours = polarisations(GenericSource(**values), times)
    kerr = polarisations(KerrSource(**values | {"Phi_phi0": x0 * values["Phi_phi0"]}), times)
    assert overlap(ours, kerr) > 0.999


@pytest.mark.parametrize(("a", "x0"), [(0.998, 0.9), (0.97, 0.4), (0.9, 0.005), (0.98, -0.6), (0.05, 0.3)])
def test_an_orbit_follows_the_rates(a, x0):
    source = source_at_plunge(
        "generic", m1=2e6, m2=20, a=a, x0=x0, plunge_time=3e7, plunge_eccentricity=0.1, **ANGLES
    )
    mass = (source.m1 + source.m2) * SOLAR_MASS
    ratio = source.m1 * source.m2 / (source.m1 + source.m2) ** 2

    def slopes(_, state):
        place = place_of(a, *state[:3])
        node, polar, radial, _ = frequencies(*place[:4])
        shrinking = ratio * np.array(rates(*place[:4], tabulated_fluxes(tables(), place)))
        return np.r_[shrinking, [radial, polar - radial, node]].ravel() / mass

    start = [source.p0, source.e0, x0, 0, 0, 0]
    direct = solve_ivp(slopes, (0, 2.8e7), start, "DOP853", rtol=1e-10, first_step=1e6).y[3:, -1]
    cycles = motion(model_named("generic").orbit_of(source), np.array([2.8e7])).cycles[0]
    # The fluxes themselves are good to about 1e-4, which moves the phases by 1e-5 of themselves.
    assert np.abs(TWO_PI * cycles - direct).max() < 1e-5 * direct.sum()


def test_a_source_keeps_its_waveform_when_it_is_restated_beyond_the_pole():
    source = source_at_plunge(
        "generic", m1=2e6, m2=20, a=0.9, x0=0.002, plunge_time=3e7, plunge_eccentricity=0.1, **ANGLES | PHASES
    )
    later, times = model_named("generic").advanced(source, 2.5e7), np.linspace(0, DAY, 500)
    assert later.x0 < 0
    assert overlap(polarisations(later, times), polarisations(source, times + 2.5e7)) > 0.9999


def test_the_inclination_may_be_given_at_the_plunge():
    values = {"m1": 2e6, "m2": 20, "a": 0.9, "plunge_time": 3e7, "plunge_eccentricity": 0.1} | ANGLES
    source = source_at_plunge("generic", plunge_inclination=0.3, **values)
    assert source.x0 > 0.301
    assert model_named("generic").orbit_of(source).binary.cos_inclination == pytest.approx(0.3, abs=1e-9)
    for model, more in (("generic", {"x0": 0.3}), ("kerr", {})):
        with pytest.raises(InputError, match="in place of x0"):
            source_at_plunge(model, plunge_inclination=0.3, **values | more)


@pytest.mark.parametrize(
    ("change", "words"), [({"a": -0.5}, "a = "), ({"x0": 1.2}, "x0"), ({"p0": 3.0}, "past the plunge")]
)
def test_a_bad_orbit_is_refused(change, words):
    source = GenericSource(1e6, 10, 0.9, 9.0, 0.3, 0.2, **ANGLES | PHASES)
    with pytest.raises(InputError, match=words):
        replace(source, **change)
