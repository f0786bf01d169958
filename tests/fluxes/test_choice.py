"""How fluxes are named, in settings, in files of sources and in Python."""

import dataclasses
import pickle
import sys

import numpy as np
import pytest

import ptemri
from ptemri import Fluxes, InputError
from ptemri.store.sources import write_sources
from tests.fluxes.scene import SOURCE

TIMES = np.arange(10.0)


def test_a_source_keeps_its_fluxes_apart_from_its_parameters():
    source = SOURCE.with_fluxes(Fluxes("discs:Thin", 3))
    copies = (source.farther(1), dataclasses.replace(source), pickle.loads(pickle.dumps(source)))
    assert all(copy == source != SOURCE for copy in copies)
    assert dataclasses.astuple(source) == dataclasses.astuple(SOURCE) and len(source.names()) == 14
    assert "discs:Thin" in repr(source) and "fluxes" not in repr(SOURCE)


def test_settings_keep_the_letter_case_of_a_class_and_import_nothing():
    config = ptemri.load_config("kerr", ["waveform.fluxes=my.Discs:Thin", "waveform.flux_arguments=1e-5"])
    assert config.waveform.chosen_fluxes == Fluxes("my.Discs:Thin", [1e-5])
    assert ptemri.load_config("kerr", ["waveform.fluxes=FEW"]).waveform.fluxes == "few"


@pytest.mark.parametrize(
    ("preset", "settings", "cause"),
    [
        ("kerr", ["fluxes=discs"], '"module:Class", not'),
        ("kerr", ["fluxes=discs.py:Thin"], "no .py"),
        ("kerr", ["flux_arguments=[1]"], "take no arguments"),
        ("kerr", ["fluxes=a:B", "flux_arguments=[true]"], "list of numbers"),
        ("kerr", ["fluxes=a:B", "flux_arguments.slope=2"], "list of numbers"),
        ("kerr", ["fluxes=a:B", "flux_arguments=[inf]"], "finite"),
        ("wide", ["fluxes=few"], "only its builtin fluxes"),
    ],
)
def test_bad_settings_are_refused(preset, settings, cause):
    with pytest.raises(InputError, match=cause):
        ptemri.load_config(preset, [f"waveform.{setting}" for setting in settings])


@pytest.mark.parametrize("name", ["few", "tests.fluxes.classes:Scaled"])
def test_without_the_extra_the_pip_command_is_given(name, monkeypatch):
    monkeypatch.setitem(sys.modules, "few.trajectory.ode.base", None)
    with pytest.raises(InputError, match=r"is not installed: pip install 'ptemri\[few\]'"):
        ptemri.waveform(SOURCE.with_fluxes(name), TIMES)


def test_a_file_imports_only_what_the_user_allows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # where a module is looked for too
    (tmp_path / "telltale.py").write_text("open('imported', 'w').close()")
    write_sources("sources.toml", sources := [SOURCE.with_fluxes(Fluxes("telltale:Thin", [1, 2])), SOURCE])
    assert ptemri.read_sources("sources.toml") == sources
    data = ptemri.simulate([], dt=120, duration=1e6, seed=0).data
    write_sources("one.toml", sources[:1])
    text = (tmp_path / "one.toml").read_text().replace("p0 = 5.2", "plunge_time = 3e6")
    (tmp_path / "plunge.toml").write_text(text.replace("e0 =", "plunge_eccentricity ="))
    for attempt in (
        lambda: ptemri.waveform(ptemri.read_sources("sources.toml")[0], TIMES),
        lambda: ptemri.snr(ptemri.read_sources("sources.toml", allow_import="other:Thin")[0]),
        lambda: ptemri.read_sources("plunge.toml"),
        lambda: ptemri.run_fit(data, "one.toml", "run"),
    ):
        with pytest.raises(InputError, match="--allow-import telltale:Thin"):
            attempt()
    assert not (tmp_path / "imported").exists()
    with pytest.raises(InputError, match="has no attribute 'Thin'"):
        ptemri.waveform(ptemri.read_sources("sources.toml", allow_import="telltale:Thin")[0], TIMES)
    assert (tmp_path / "imported").exists()


@pytest.mark.parametrize(
    ("before", "after", "cause"),
    [
        ("", 'flux = "few"', "did you mean 'fluxes'"),
        ("", 'fluxes = "a:B"\nflux_args = 1', "did you mean 'flux_arguments'"),
        ("", 'fluxes = "a:B"\nflux_arguments = ["thin"]', "finite numbers"),
        ("", "flux_arguments = [1]", "take no arguments"),
        ('fluxes = "few"', "", r"within each \[\[source\]\]"),
    ],
)
def test_a_slip_in_a_file_never_means_the_builtin_fluxes(tmp_path, before, after, cause):
    write_sources(path := tmp_path / "source.toml", [SOURCE])
    path.write_text(f"{before}\n{path.read_text()}{after}\n")
    with pytest.raises(InputError, match=cause):
        ptemri.read_sources(path)


def test_a_kludge_source_takes_no_other_fluxes():
    kludge = ptemri.load_config("wide").ranges().draw_source(np.random.default_rng(0))
    with pytest.raises(InputError, match="only its builtin fluxes"):
        kludge.with_fluxes("few")
