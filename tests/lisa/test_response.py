"""The TDI signal against the MLDC's generator, the consortium's tools and the long-wavelength limit."""

from dataclasses import replace
from functools import partial

import h5py
import lisaorbits
import numpy as np
import pytest

from ptemri.lisa.data import Sampling
from ptemri.lisa.instrument import LDC, MLDC
from ptemri.lisa.orbits import TabulatedOrbits, counted_from
from ptemri.lisa.response import AE_FROM_XYZ, antenna, constellation
from ptemri.lisa.signal import tdi_signal
from ptemri.source.constants import SPEED_OF_LIGHT
from ptemri.source.orientation import sky_axes
from ptemri.source.polarisations import polarisations
from ptemri.store.readers.hdf5.orbit_file import read_orbits
from ptemri.studies.consortium import consortium_xyz, write_orbits
from tests.lisa.known_sources import RADLER, REFERENCE, challenge_source


def overlap(first, second):
    return np.vdot(first, second) / (np.linalg.norm(first) * np.linalg.norm(second))


@pytest.mark.parametrize("name", [f"1B.3.{number}" for number in range(1, 6)])
def test_a_and_e_are_within_two_percent_of_the_generator(name):
    source = challenge_source(name)
    with h5py.File(REFERENCE) as file:
        times, xyz = file[name]["t"][()], np.stack([file[name][key][()] for key in "XYZ"], axis=1)
    for window, recorded in zip(times, xyz.astype(float), strict=True):
        expected = AE_FROM_XYZ @ recorded
        signal = tdi_signal(source, MLDC, Sampling(window[0], 15.0, len(window)))
        assert np.linalg.norm(signal - expected) < 0.02 * np.linalg.norm(expected)


def test_at_zero_frequency_the_response_is_the_difference_of_two_arms():
    times, sky = np.array([1e6, 2e7]), (0.4, 2.0)
    p, q, _ = sky_axes(*sky)
    tensors = np.array([np.outer(p, p) - np.outer(q, q), np.outer(p, q) + np.outer(q, p)])
    pattern = antenna(constellation(MLDC, times), *sky, np.zeros((2, 1)))[:, 0]
    for craft, found in zip(MLDC.positions(times), pattern, strict=True):
        for i in range(3):
            arms = craft[[(i + 2) % 3, (i + 1) % 3]] - craft[i]
            arms /= np.linalg.norm(arms, axis=1, keepdims=True)
            psi = np.einsum("ai,pij,aj->ap", arms, tensors, arms) / 2
            np.testing.assert_allclose(found[i], psi[0] - psi[1], atol=1e-12)


def test_the_low_frequency_response_serves_heavy_sources_but_not_light_ones():
    def mismatch(name):
        arguments = challenge_source(name), MLDC, Sampling(2e7, 30.0, 2**15)
        return 1 - overlap(tdi_signal(*arguments), tdi_signal(*arguments, low_frequency=True))

    assert mismatch("1B.3.1") < 1e-3 < mismatch("1B.3.4")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("generation", [1, 2])
@pytest.mark.parametrize("kind", ["equal", "keplerian", "long"])
def test_overlap_with_the_consortium_tools(tmp_path, kind, generation):
    orbits = {
        "equal": lisaorbits.EqualArmlengthOrbits(),
        "keplerian": lisaorbits.KeplerianOrbits(lambda1=1.0, m_init1=0.5),
        "long": lisaorbits.EqualArmlengthOrbits(L=4e9),
    }[kind]
    orbit_file = write_orbits(tmp_path / "orbits.h5", orbits, 4e7)
    positions = {
        "equal": LDC.positions,
        "keplerian": read_orbits(orbit_file),
        "long": replace(LDC.positions, arm_length=4e9 / SPEED_OF_LIGHT),
    }[kind]
    instrument = replace(LDC, positions=positions, generation=generation)
    for start in (1e6, 3.58e7):
        sampling = Sampling(start, 15.0, 1024)
        expected = AE_FROM_XYZ @ consortium_xyz(
            partial(polarisations, RADLER), RADLER.sky, orbit_file, sampling, generation
        )
        signal = tdi_signal(RADLER, instrument, sampling)
        assert overlap(signal, expected) > 0.999
        assert np.linalg.norm(signal) / np.linalg.norm(expected) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("tabulated", [False, True])
def test_a_new_origin_of_time_leaves_the_spacecraft_where_they_were(tabulated):
    knots, times = np.linspace(0, 4e7, 400), np.array([3e5, 1.7e7])
    orbits = TabulatedOrbits(knots, LDC.positions(knots)) if tabulated else LDC.positions
    np.testing.assert_allclose(counted_from(orbits, 1e7)(times), LDC.positions(times + 1e7), atol=1e-5)
