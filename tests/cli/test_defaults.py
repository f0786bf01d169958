"""What the settings are when nobody sets them, which layer wins, and their limits."""

import sys

import pytest

import ptemri
from ptemri.config.schema import load_config
from ptemri.config.text import flattened
from ptemri.errors import InputError

YEAR = 31557600.0
MID = "mldc-mid-mass"


@pytest.mark.parametrize("preset", ["kerr", "generic", "aak", "mojito"])
@pytest.mark.parametrize(("end", "latest"), [(0.5, 3), (2, 3), (4.5, 5.5)])
def test_a_relativistic_presets_latest_plunge_follows_the_data(preset, end, latest):
    assert load_config(preset).for_data_until(end * YEAR).prior.plunge_time == (YEAR / 2, latest * YEAR)


def test_a_users_latest_plunge_stays():
    config = load_config("kerr", f"prior.plunge_time=[{YEAR / 2}, {3 * YEAR}]")
    assert config.for_data_until(4.5 * YEAR).prior.plunge_time == (YEAR / 2, 3 * YEAR)


def test_only_the_challenges_presets_simulate_their_instruments():
    names = ("mldc-high-mass", "mldc-3.3", "paper", "ldc-radler", "wide", "kerr")
    expected = ["mldc", "mldc", "mldc", "ldc", "ldc-tdi2", "ldc-tdi2"]
    assert [load_config(name).simulated_instrument for name in names] == expected
    assert {load_config(name).data.instrument for name in names} == {"auto"}


def test_mojito_without_its_fluxes_is_refused_with_both_cures(monkeypatch):
    for module in ("few", "few.trajectory.ode", "few.trajectory.ode.base"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=r"pip install 'ptemri\[few\]'.*waveform\.fluxes=builtin"):
        load_config("mojito").tabulated()
    assert load_config("mojito", "waveform.fluxes=builtin").tabulated().ranges().model.fluxes.builtin


def test_the_later_of_a_threshold_and_a_false_alarm_probability_wins(tmp_path):
    (file := tmp_path / "mine.toml").write_text(f'extends = "{MID}"\n[search]\nfalse_alarm = 0.05')
    for threshold in (11, 12):
        search = load_config(file, f"search.threshold={threshold}").search
        assert not search.is_calibrated and search.nominal_threshold == threshold
    file.write_text(f'extends = "{MID}"\n[search]\nthreshold = 12')
    assert load_config(file, "search.false_alarm=0.05").search.is_calibrated
    assert load_config(file, "search.false_alarm=0").search.threshold == 12


def test_a_class_that_only_a_file_names_needs_leave(tmp_path):
    (file := tmp_path / "theirs.toml").write_text('extends = "kerr"\n[waveform]\nfluxes = "discs:Thin"')
    with pytest.raises(InputError, match="--allow-import discs:Thin"):
        load_config(file, allow_import="discs:Thick")
    for config in (
        load_config(file, allow_import="discs:Thin"),
        load_config(file, "waveform.fluxes=discs:Thin"),
    ):
        assert config.waveform.fluxes == "discs:Thin"


def test_one_override_needs_no_list_and_names_take_any_case():
    assert load_config(MID, "seed=3").seed == 3
    assert load_config("kerr", ["waveform.model=Kerr", "search.recipe=DEFAULT"]) == load_config("kerr")


@pytest.mark.parametrize("arguments", [(None,), ({"seed": 3},), (MID, {"seed": 3}), (MID, [3]), (MID, None)])
def test_an_argument_of_another_type_is_refused(arguments):
    with pytest.raises(InputError, match=r"not (dict|int|NoneType)"):
        ptemri.load_config(*arguments)


def _numbers_of_the_sampler():
    sections = load_config(MID).model_dump(include={"search", "likelihood", "moves", "paper", "posterior"})
    keys = [key for key, value in flattened(sections).items() if type(value) in (int, float) or value is None]
    return [key for key in keys if key != "posterior.r_hat"]  # which may be as lax as one likes


@pytest.mark.parametrize("key", _numbers_of_the_sampler())
def test_every_number_has_a_limit(key):
    with pytest.raises(InputError, match=key):
        load_config(MID, f"{key}={10**30}")


@pytest.mark.parametrize(
    "overrides",
    [
        ["search.delayed_rejection=1e12"],
        ["paper.scouts=1e12"],
        ["paper.scout_steps=1e12"],
        ["paper.scouts=1000", "paper.scout_steps=100000"],
    ],
)
def test_a_round_that_could_not_be_stopped_is_refused_with_the_limit(overrides):
    with pytest.raises(InputError, match=r"(at most|less than or equal to) [\d,]+$"):
        load_config("paper", overrides)
