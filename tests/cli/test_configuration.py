"""Presets, files that extend them, overrides, and the messages for mistakes."""

import pytest

from ptemri.config.presets import presets, summary
from ptemri.config.schema import Config, load_config
from ptemri.config.text import annotated, flattened
from ptemri.errors import InputError

MID = "mldc-mid-mass"


@pytest.mark.parametrize("name", presets())
def test_a_printed_preset_reads_back_as_itself(name, tmp_path):
    (tmp_path / "mine.toml").write_text(annotated(load_config(name)))
    assert load_config(tmp_path / "mine.toml") == load_config(name)
    assert summary(presets()[name]).endswith(".")


def test_every_key_is_printed_under_a_description():
    lines = annotated(load_config(MID)).splitlines()
    for key in flattened(load_config(MID).model_dump()):
        place = next(
            i
            for i, line in enumerate(lines)
            if line.removeprefix("# ").startswith(f"{key.split('.')[-1]} = ")
        )
        assert lines[place - 1].startswith("# "), key
    assert set(Config.model_fields) >= {"seed", "prior", "data", "checkpoint"}


def test_later_layers_win_key_by_key(tmp_path):
    (tmp_path / "base.toml").write_text("seed = 3\n[prior]\nmu = [5, 20]\nspin = [0, 0.9]")
    (tmp_path / "mine.toml").write_text(f'extends = ["{MID}", "base.toml"]\n[prior]\nspin = [0.1, 0.2]')
    config = load_config(tmp_path / "mine.toml", ["seed=4", "SEED = 5", "data.orbits=/Orbits/ESA.h5"])
    assert (config.prior.mass, config.prior.mu, config.prior.spin) == ((4.75e6, 5.25e6), (5, 20), (0.1, 0.2))
    assert (config.seed, config.data.orbits) == (5, "/Orbits/ESA.h5")
    assert load_config([MID, tmp_path / "base.toml"]).prior.ranges().mu == (5, 20)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("prior.mas=[1,2]", "unknown key 'prior.mas'; did you mean 'prior.mass'"),
        ("interval=5", "did you mean 'checkpoint.interval'"),
        ("serch.effort=2", "unknown section 'serch'; did you mean 'search'"),
        ("prior=3", "prior is a section"),
        ("search.mass_windows=[5e6]", r"mass_windows.* = 5000000.0: write a range as \[low, high\]"),
        ("prior.mass=[6e6, 5e6]", "prior.mass = .* the first bound must be below the second"),
        ("prior.mass=[1, 2]", "mu = .* must lie below mass"),
        ("prior.spin=[0, 2]", "prior.spin holds 2: it must be less than or equal to 1"),
        ("checkpoint.interval=nan", "checkpoint.interval = nan"),
        ("checkpoint.interval=true", "checkpoint.interval = true: it must be a number"),
        ("seed=-1", "seed = -1"),
        ("seed", "write it as section.key=value"),
    ],
)
def test_a_mistake_is_named(override, message):
    with pytest.raises(InputError, match=message):
        load_config(MID, [override])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('extends = "mine.toml"', "extends itself"),
        ('extends = "mldc-mid-mas"', f"mine.toml extends .* did you mean '{MID}'"),
        ("extends = 3", "extends must be the name"),
        ("seed = 1", "prior.mass is not set"),
    ],
)
def test_a_mistake_in_a_file_is_named(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_config(tmp_path / "mine.toml")
