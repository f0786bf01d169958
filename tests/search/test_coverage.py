"""A prior that does not suit its data is refused, or warned of."""

from dataclasses import replace

import numpy as np
import pytest

import ptemri
from ptemri.config.schema import load_config
from ptemri.ensemble.world import World
from ptemri.errors import InputError
from ptemri.lisa.data import Sampling
from ptemri.lisa.instrument import MLDC
from ptemri.lisa.simulation import simulate_data
from ptemri.run.pipeline import Pipeline
from ptemri.search.coverage import check_prior, coverage_warnings

PRESET = "mldc-high-mass"
YEAR = 31557600.0
DATA = simulate_data([], MLDC, Sampling(0.0, 240.0, 2**15), np.random.default_rng(0))


@pytest.mark.parametrize(
    ("override", "unit"),
    [
        ("plunge_time=[1, 2]", "in seconds"),
        ("plunge_time=[365, 730]", "in seconds"),
        ("plunge_time=[8766, 17532]", "in seconds"),
        ("longitude=115", "in radians"),
        ("latitude=[-30, 30]", "in radians"),
        ("mass=[1, 10]", "in solar masses"),
        ("mass=[2e36, 2e37]", "in solar masses"),
        ("mass=[2e9, 3e9]", "in solar masses"),
        ("mu=[1e-6, 1e-5]", "in solar masses"),
        ("distance=[500, 5000]", "in Gpc"),
    ],
)
def test_a_prior_in_another_unit_is_refused_and_leaves_no_folder(tmp_path, override, unit):
    with pytest.raises(InputError, match=f"{override.partition('=')[0]}.*{unit}"):
        ptemri.run_search(DATA, load_config(PRESET, f"prior.{override}"), tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_prior_whose_sources_all_plunge_within_a_first_gap_is_refused():
    prior, valid = load_config(PRESET, "prior.plunge_time=[1e6, 2e6]").prior, np.arange(2**15) > 10_000
    check_prior(prior, DATA)
    with pytest.raises(InputError, match="under a day of data"):
        check_prior(prior, replace(DATA, channels=DATA.channels * valid, valid=valid))


def test_a_search_warns_of_the_data_that_its_prior_leaves_out():
    pipeline = Pipeline(DATA, load_config(PRESET, "prior.plunge_time=[3e6, 3.9e6]"), World())
    assert any("leaves out the last 46 days" in warning for warning in pipeline.result()["warnings"])


@pytest.mark.parametrize(("preset", "warns"), [("kerr", False), ("kerr-one-year", True), (PRESET, True)])
def test_a_preset_covers_a_whole_mission_or_says_that_it_does_not(preset, warns):
    mission = Sampling(0.0, YEAR / 1e6, 4_500_000)
    assert bool(coverage_warnings(load_config(preset).for_data_until(mission.end).prior, mission)) == warns


def test_a_search_warns_if_no_plunge_may_fall_within_its_data():
    (warning,) = coverage_warnings(load_config("kerr").prior, DATA.sampling)
    assert "no plunge in the first 91 days" in warning
