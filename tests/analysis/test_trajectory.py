"""A source's orbit by name."""

from dataclasses import replace

import numpy as np
import pytest

import ptemri
from ptemri.source.registry import model_of

ANGLES = (1, 1, 2, 0.5, 4, 1, 2, 3)
SOURCES = {
    "kludge": ptemri.Source(2e6, 20, 0.6, 5e-4, 0.3, 1, 0.3, 2, 1, 4, 1, 2, 3, 1),
    "kerr": ptemri.KerrSource(2e6, 20, 0.9, 8, 0.3, 1, *ANGLES),
    "retrograde": ptemri.GenericSource(2e6, 20, 0.9, 11, 0.3, -0.5, *ANGLES),
    "over the pole": ptemri.GenericSource(2e6, 20, 0.9, 9, 0.3, 0.002, *ANGLES),
}


@pytest.mark.parametrize("name", SOURCES)
def test_it_has_the_parameters_of_the_source_at_a_later_time(name):
    model = model_of(source := SOURCES[name])
    times = np.linspace(0, 0.99 * model.orbit_of(source).plunge_time, 400)
    path = ptemri.trajectory(source, times)
    for index in (0, 150, 399):
        later = model.advanced(source, times[index]).as_dict()
        shared = [key for key in path if f"{key}0" in later]
        assert len(shared) >= 5
        for key in shared:
            apart = (path[key][index] - later[f"{key}0"] + np.pi) % (2 * np.pi) - np.pi
            assert abs(apart) < 1e-4 * (abs(later[f"{key}0"]) if key == "nu" else 1)


def test_a_retrograde_orbits_frequencies_are_the_rates_of_its_phases():
    path = ptemri.trajectory(SOURCES["retrograde"], [1e6 - 100, 1e6, 1e6 + 100])
    assert path["f_phi"][1] < 0 < path["f_r"][1] < path["f_theta"][1]
    for axis in ("phi", "theta", "r"):
        first, _, last = path[f"Phi_{axis}"]
        assert (last - first) / (400 * np.pi) == pytest.approx(path[f"f_{axis}"][1], rel=1e-7)


def test_times_are_on_the_sources_clock_and_end_at_the_plunge():
    source = replace(SOURCES["kerr"], time_origin=9e7)
    path = ptemri.trajectory(source, [9e7, 1e10])
    assert path["p"][0] == pytest.approx(source.p0, rel=1e-9)
    assert all(np.isnan(values[1]) for values in path.values())
    assert np.isnan(ptemri.trajectory(source, 1e10)["e"]).all()
