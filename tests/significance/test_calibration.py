"""Which calibration a run gets, and the threshold that follows."""

from dataclasses import replace

import pytest

from ptemri.config.schema import Config, load_config
from ptemri.lisa.instrument import INSTRUMENTS, MLDC
from ptemri.significance import calibration as calibrations
from ptemri.significance.calibration import SEARCH_VERSION, odds_for, shipped
from ptemri.source.constants import CHALLENGE_SPAN
from ptemri.source.registry import model_named

PRESET = "mldc-high-mass"


def odds_of(*overrides, preset=PRESET, span=CHALLENGE_SPAN, ranks=1, instrument=MLDC):
    config = load_config(preset, overrides)
    attempts = model_named(config.waveform.model).tuning.attempts(config.search.effort)
    odds = odds_for(config.for_data_until(span), span, attempts, ranks, instrument)
    return odds, odds.threshold(config)


@pytest.mark.parametrize(
    "calibration",
    [each for each in shipped() if each.search_version == SEARCH_VERSION],
    ids=lambda each: each.preset,
)
def test_a_calibration_is_of_its_preset_as_that_is_now(calibration):
    instrument = INSTRUMENTS[calibration.instrument]
    odds, threshold = odds_of(preset=calibration.preset, span=calibration.span, instrument=instrument)
    assert (odds.preset, odds.outside) == (calibration.preset, [])
    assert odds.candidates.probability(threshold**2 / 2) == pytest.approx(0.01, rel=0.05)


@pytest.mark.parametrize(
    ("overrides", "keywords", "name"),
    [
        (["prior.spin=[0.1, 0.7]"], {}, "prior"),
        (["search.effort=3"], {}, "effort"),
        (["search.swaps=false"], {}, "settings"),
        ([], {"span": CHALLENGE_SPAN / 2}, "span"),
        ([], {"ranks": 1000}, "ranks"),
        ([], {"instrument": INSTRUMENTS["ldc"]}, "instrument"),
        ([], {"instrument": replace(MLDC, generation=2)}, "instrument"),
    ],
)
def test_a_run_outside_the_calibration_is_told_so_and_keeps_a_safe_threshold(overrides, keywords, name):
    odds, threshold = odds_of(*overrides, **keywords)
    assert name in odds.outside and threshold >= 11


def test_a_calibration_of_an_older_search_is_only_a_guide(monkeypatch):
    monkeypatch.setattr(calibrations, "SEARCH_VERSION", SEARCH_VERSION + 1)
    odds, threshold = odds_of()
    assert (odds.preset, odds.outside, threshold) == (PRESET, ["search"], 11)


@pytest.mark.parametrize(("overrides", "outside"), [([], []), (["waveform.fluxes=discs:Thin"], ["fluxes"])])
def test_other_fluxes_keep_the_calibration_of_their_prior(overrides, outside):
    odds, _ = odds_of(*overrides, preset="mojito", instrument=INSTRUMENTS["ldc-tdi2"])
    assert (odds.preset, odds.outside) == ("kerr", outside)


def test_long_data_keep_the_calibration_of_their_preset_with_more_trials():
    setup = {"preset": "kerr", "instrument": INSTRUMENTS["ldc-tdi2"]}
    (usual, _), (odds, _) = odds_of(**setup), odds_of(**setup, span=2.25 * CHALLENGE_SPAN)
    assert (odds.preset, odds.outside) == ("kerr", ["span"])
    assert odds.candidates.probability(50) > 10 * usual.candidates.probability(50)


def test_the_threshold_allows_for_the_effort_and_the_ranks():
    assert odds_of("search.effort=0.25")[1] <= odds_of()[1] < odds_of(ranks=8)[1]
    assert odds_of("search.false_alarm=0.2")[1] < odds_of()[1]


@pytest.mark.parametrize("threshold", [8, 11, 14])
def test_a_threshold_that_is_set_holds_even_in_stored_settings(threshold):
    config = load_config(PRESET, [f"search.threshold={threshold}"])
    for each in (config, Config(**config.model_dump())):
        assert odds_of()[0].threshold(each) == threshold


def test_a_threshold_holds_in_an_edited_copy_of_every_setting():
    settings = load_config(PRESET).model_dump()
    assert Config(**settings).search.is_calibrated
    settings["search"]["threshold"] = 13.0
    assert odds_of()[0].threshold(Config(**settings)) == 13
