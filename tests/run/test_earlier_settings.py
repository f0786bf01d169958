"""A run that release 0.7 began goes on under the same command, although defaults and presets have changed."""

from pathlib import Path

import pytest

from ptemri.config.presets import merged
from ptemri.config.schema import checked_config, load_config
from ptemri.config.stored import migrated_settings
from ptemri.errors import InputError
from ptemri.run.resume.resumption import resume_from, settings_to_resume
from ptemri.store.checkpoint import last_checkpoint, write_checkpoint

STOPPED = Path(__file__).parents[1] / "store/runs/format-2-checkpoint-6/stopped"
YEAR = 31557600.0
HIGH_MASS = {
    "prior": {"mass": [9.5e6, 1.05e7], "plunge_time": [31457280.0, 62914560.0]},
    "search": {"max_sources": 8},
    "posterior": {"max_samples": 200_000},
}
KERR = merged(
    HIGH_MASS,
    {
        "waveform": {"model": "kerr"},
        "prior": {
            "mass": [3e5, 1e7],
            "mu": [5.0, 150.0],
            "log_masses": True,
            "spin": [-0.998, 0.998],
            "plunge_eccentricity": [0.0, 0.3],
            "plunge_time": [YEAR / 2, 3 * YEAR],
        },
        "search": {"residual_effort": 1.0},
    },
)


def begun(folder, *changes):
    """Leave a checkpoint with the settings that 0.7 stored."""
    checkpoint, _ = last_checkpoint(STOPPED)
    for change in changes:
        checkpoint = checkpoint._replace(config=merged(checkpoint.config, change))
    write_checkpoint(folder, checkpoint)


def resumed(folder, preset, *overrides):
    """The settings with which a command goes on, in five years of data. It saves a checkpoint."""
    config = settings_to_resume(load_config(preset, overrides), folder).for_data_until(5 * YEAR)
    fresh = last_checkpoint(folder)[0]._replace(config=config.model_dump(mode="json"))
    write_checkpoint(folder, resume_from(folder, fresh).checkpoint)
    return config


def test_it_keeps_its_defaults_however_often_it_is_resumed(tmp_path):
    begun(tmp_path, HIGH_MASS)
    for _ in range(2):
        search = resumed(tmp_path, "mldc-high-mass").search
        assert (search.max_sources, search.residual_effort, search.threshold) == (8, 0, None)


def test_it_keeps_the_prior_and_the_fluxes_that_its_preset_had(tmp_path):
    begun(tmp_path, KERR, {"data": {"time_origin": "start"}})
    for _ in range(2):
        config = resumed(tmp_path, "mojito")
        assert (config.waveform.fluxes, config.prior.plunge_time) == ("builtin", (YEAR / 2, 3 * YEAR))


@pytest.mark.parametrize(
    ("stored", "overrides", "threshold"),
    [
        ({"threshold": 12.0, "false_alarm": 0.0}, ["search.threshold=12"], 12),
        ({"threshold": 11.0, "false_alarm": 0.0}, ["search.threshold=11"], 11),
        ({"threshold": 11.0, "false_alarm": 0.0}, ["search.false_alarm=0"], 11),
        ({"threshold": 11.0, "false_alarm": 0.05}, ["search.false_alarm=0.05", "search.threshold=11"], None),
    ],
)
def test_its_threshold_means_what_it_meant(tmp_path, stored, overrides, threshold):
    begun(tmp_path, HIGH_MASS, {"search": stored})
    for _ in range(2):
        assert resumed(tmp_path, "mldc-high-mass", *overrides).search.threshold == threshold


@pytest.mark.parametrize(
    "override",
    ["search.max_sources=3", "search.threshold=12", "prior.plunge_time=[1e7, 9e7]", "waveform.fluxes=few"],
)
def test_a_setting_that_the_user_changes_is_still_refused(tmp_path, override):
    begun(tmp_path, KERR)
    with pytest.raises(InputError, match=f"{override.partition('=')[0]} was"):
        resumed(tmp_path, "kerr", override)


def test_work_beyond_todays_limits_goes_on_at_them(tmp_path):
    begun(tmp_path, HIGH_MASS, {"search": {"delayed_rejection": 50_000}, "paper": {"scouts": 5000}})
    config = resumed(tmp_path, "mldc-high-mass")
    assert (config.search.delayed_rejection, config.paper.scouts) == (10_000, 2000)


def test_a_run_of_this_release_takes_nothing_from_its_folder(tmp_path):
    settings = load_config("mldc-high-mass", "search.max_sources=8").model_dump(mode="json")
    write_checkpoint(tmp_path, last_checkpoint(STOPPED)[0]._replace(config=settings))
    with pytest.raises(InputError, match=r"search\.max_sources was 8"):
        resumed(tmp_path, "mldc-high-mass")


def test_a_stored_prior_that_allowed_comparable_masses_still_loads():
    stored = merged(last_checkpoint(STOPPED)[0].config, {"prior": {"mass": [1e3, 1e4], "mu": [10.0, 500.0]}})
    assert checked_config(migrated_settings(stored)).prior.mu == (10.0, 100.0)
