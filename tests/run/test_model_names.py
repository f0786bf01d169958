"""What names no model is of the kludge, and what is tied to the kludge refuses another model."""

import shutil
from pathlib import Path

import pytest

import ptemri
from ptemri.store.sources import write_sources
from tests.cluster.jobs import contents

RUNS = Path(__file__).parents[1] / "store" / "runs"
KERR = ptemri.KerrSource(1e6, 10, 0.5, 10, 0.3, 1, 2, 0.1, 0.2, 0.3, 0.4, 0.5, 0, 0.6)


@pytest.mark.parametrize("state", ["stopped", "finished"])
@pytest.mark.parametrize(
    "stored", [RUNS / "format-1", RUNS / "format-1-checkpoint-2"], ids=["0.1.0", "0.2.0"]
)
def test_a_run_that_names_no_model_is_not_resumed_under_kerr(stored, state, tmp_path):
    folder = shutil.copytree(stored / state, tmp_path / "run")
    config, before = ptemri.load_config(stored / "config.toml", ['waveform.model="kerr"']), contents(folder)
    with pytest.raises(ptemri.InputError, match=r"waveform\.model was kludge, and is now kerr$"):
        ptemri.run_search(stored / "data.h5", config, folder, resume=True)
    assert contents(folder) == before


def test_a_source_file_names_each_model_and_one_that_names_none_is_of_the_kludge(tmp_path):
    old, path = RUNS / "format-1" / "truth.toml", tmp_path / "both.toml"
    (kludge,) = ptemri.read_sources(old)
    assert "model" not in old.read_text() and type(kludge) is ptemri.Source
    write_sources(path, [kludge, KERR])
    assert [line for line in path.read_text().splitlines() if "model" in line] == [
        'model = "kludge"',
        'model = "kerr"',
    ]
    assert ptemri.read_sources(path) == [kludge, KERR]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", 'add model = "kerr" or "generic" or "aak"'),
        ('model = "ker"', "ker.*kerr"),
        ('model = "kludge"', "m1"),
    ],
)
def test_parameters_under_the_wrong_model_are_refused(tmp_path, line, cause):
    write_sources(path := tmp_path / "source.toml", [KERR])
    path.write_text(path.read_text().replace('model = "kerr"', line))
    with pytest.raises(ptemri.InputError, match=cause):
        ptemri.read_sources(path)


def test_the_papers_recipe_and_the_kludges_truncations_refuse_another_model():
    with pytest.raises(ptemri.InputError, match=r"paper.*tied to the analytic kludge.*kerr"):
        ptemri.load_config(["paper", "kerr"])
    with pytest.raises(ptemri.InputError, match=r"kerr.*truncated.*analytic kludge"):
        ptemri.load_config("kerr", ['likelihood.model="truncated"'])
