"""Every call, flag and key of release 0.2.0 still works."""

import inspect
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import typer

import ptemri
from ptemri.cli.main import _application
from ptemri.config.text import flattened

TESTS = Path(__file__).parents[1]
RELEASE = json.loads((TESTS / "data" / "interface-0.2.0.json").read_text())
STORED = TESTS / "store" / "runs" / "format-1-checkpoint-2"


@pytest.mark.parametrize(("name", "words"), RELEASE["commands"].items(), ids=RELEASE["commands"])
def test_each_command_keeps_its_arguments_and_flags(name, words):
    parameters = typer.main.get_group(_application()).commands[name].params
    flags = {word for word in words.split() if word.startswith("-")}
    arguments = [each for each in parameters if each.param_type_name == "argument"]
    assert flags <= {flag for each in parameters for flag in (*each.opts, *each.secondary_opts)}
    assert sum(each.required for each in arguments) <= len(words.split()) - len(flags) <= len(arguments)
    assert {each.opts[0] for each in parameters if each.required and each not in arguments} <= flags


@pytest.mark.parametrize(("name", "words"), RELEASE["calls"].items(), ids=RELEASE["calls"])
def test_each_call_keeps_its_arguments_in_their_order(name, words):
    parameters = inspect.signature(getattr(ptemri, name)).parameters.values()
    now, before = [each.name + "=" * (each.default is not each.empty) for each in parameters], words.split()
    assert now[: len(before)] == before
    assert all(word.endswith("=") for word in now[len(before) :])


@pytest.mark.parametrize("preset", RELEASE["presets"])
def test_each_preset_keeps_its_values_and_takes_every_key(preset):
    before = RELEASE["settings"] | RELEASE["presets"][preset]
    config = ptemri.load_config(preset)
    now = flattened(config.model_dump(mode="json"))
    assert {key: now[key] for key in before} == before
    overrides = [f"{key}={json.dumps(value)}" for key, value in before.items() if value is not None]
    # Among those keys is the threshold, and one that is set holds.
    assert ptemri.load_config("mldc-mid-mass", overrides) == ptemri.load_config(
        preset, ["search.false_alarm=0"]
    )


def test_data_from_arrays_is_where_the_docs_showed_it():
    from ptemri.store.readers import data_from_arrays

    x, y, z = np.random.default_rng(0).normal(0, 1e-21, (3, 4096))
    data = data_from_arrays({"X": x, "Y": y, "Z": z}, dt=5.0, instrument="ldc")
    assert data.sampling == (0.0, 5.0, 4096) and data.channels.shape == (2, 4096)


def test_the_python_of_the_docs(tmp_path):
    folder = shutil.copytree(STORED / "finished", tmp_path / "run")
    config = ptemri.load_config(STORED / "config.toml", ["seed=0"])
    data = ptemri.read_data(STORED / "data.h5", config.data)
    result, run = ptemri.run_search(data, config, folder, resume=True), ptemri.read_run(folder)
    assert run.sources[0].mass == result["sources"][0]["parameters"]["mass"]
    assert isinstance(run.sources[0], ptemri.Source) and len(run.record["chains"]["heat"])
    samples = ptemri.load_samples(str(folder))
    assert samples.parameters["mass"].shape == samples.log_likelihood.shape
    truths = ptemri.read_sources(STORED / "truth.toml")
    (match,) = ptemri.compare_run(folder, truths)
    assert match[:6] == (match.truth, match.snr, match.place, match.found, match.overlap, match.twin)
    assert match.recovered and match.overlap >= match.needed
    assert ptemri.write_report(folder, truths) == folder / "report.html"


def _paths(tree, path=""):
    """Those of the leaves, by the first member of each list."""
    if isinstance(tree, list) and tree and isinstance(tree[0], dict):
        return _paths(tree[0], path)
    if isinstance(tree, dict):
        return {leaf for key, branch in tree.items() for leaf in _paths(branch, f"{path}/{key}")}
    return {path}


def test_a_new_run_holds_every_entry_that_a_run_did(unbroken):
    before, now = (_paths(ptemri.read_run(folder)._asdict()) for folder in (STORED / "finished", unbroken))
    assert before - now == set()
