"""ptemri background, on the small search."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

from ptemri.config.schema import load_config
from ptemri.ensemble.world import World
from ptemri.errors import InputError
from ptemri.lisa.observation import observe
from ptemri.studies.background import noise_like, run_background
from tests.cluster.jobs import contents, ptemri
from tests.scene import PRESET, simulated

STORED = Path(__file__).parents[1] / "store" / "runs" / "format-2-checkpoint-6"


def test_the_noise_has_the_level_and_the_gaps_of_the_data():
    data = simulated([], 3)[1]
    valid = np.ones(data.sampling.size, bool)
    valid[100_000:110_000] = False
    channels = 2 * data.channels * valid
    channels[0, 300_000] += 3000 * channels.std()
    noise = noise_like(replace(data, channels=channels, valid=valid), load_config(PRESET))
    first, second = noise.drawn(0), noise.drawn(1)
    assert not first.valid[100_000:110_000].any() and first.valid.mean() > 0.97
    probes = np.linspace(5e-4, 3.5e-3, 20)
    levels = observe(data, 4e-3).spectrum.weight(probes) / observe(first, 4e-3).spectrum.weight(probes)
    assert levels == pytest.approx(4, rel=0.06)
    assert abs(np.corrcoef(first.channels[0], second.channels[0])[0, 1]) < 0.05


def test_a_background_is_shared_out_resumed_and_shown(small, unbroken, tmp_path):
    folder = shutil.copytree(unbroken, tmp_path / "run")
    before, command = (folder / "result.json").read_bytes(), ("background", folder, small.data, "--count")
    assert "outside that calibration" in ptemri("status", folder).ends_with(0).out
    ptemri(*command, "5", "--ranks", "2", "--ranks-per-search", "1").ends_with(0)
    saved, _ = contents(folder / "background")
    out = ptemri(*command, "6", "--ranks", "1").ends_with(0).out
    assert out.count("the loudest candidate") == 1 and "6 searches of noise like this run's" in out
    assert all(
        contents(folder / "background")[0][name] == saved[name] for name in saved if "search" in str(name)
    )
    (source,) = json.loads(ptemri("status", folder, "--json").ends_with(0).out)["sources"]
    assert source["false_alarm"] == json.loads((folder / "background/summary.json").read_text())["sources"][0]
    assert source["false_alarm"]["probability"] < 1e-3 and (folder / "result.json").read_bytes() == before
    ptemri(*command, "7", "--ranks", "2", "--ranks-per-search", "2").ends_with(2).says("had 1 rank")
    (folder / "background/search-00002.json").write_text('{"format": 2}')
    ptemri(*command, "7", "--ranks", "1").ends_with(2).says("search-00002.json is damaged")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--count", "3"], "too few"),
        (["--count", 10**9], "limit"),
        (["--set", "search.effort=2"], "only data.*"),
    ],
)
def test_bad_options_are_refused(small, unbroken, options, words):
    assert words in ptemri("background", unbroken, small.data, "--ranks", "1", *options).refusal()
    assert not (unbroken / "background").exists()


def test_other_samples_are_refused(tmp_path):
    stored = shutil.copytree(STORED, tmp_path / "stored")
    with h5py.File(stored / "data.h5", "r+") as file:
        file["X"][100] *= 2
    with pytest.raises(InputError, match="not the data of the run: the samples differ"):
        run_background(World(), stored / "finished", stored / "data.h5", 5, [], None, print)
    assert not (stored / "finished" / "background").exists()
