"""ptemri simulate and ptemri inspect."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ptemri.cli.inspect import inspect
from ptemri.cli.simulate import simulate
from ptemri.errors import InputError
from ptemri.likelihood.exact import ExactLikelihood
from ptemri.lisa.observation import observe
from ptemri.store.readers import read_data
from ptemri.store.sources import read_sources, write_sources
from tests.lisa.known_sources import challenge_source
from tests.readers import writers

SHORT = {"dt": 120.0, "duration": 4e6}


@pytest.fixture
def sources(tmp_path):
    write_sources(tmp_path / "sources.toml", [challenge_source("1B.3.2")])
    return tmp_path / "sources.toml"


def test_a_seed_fixes_the_noise(tmp_path, sources):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        simulate(sources, tmp_path / name, seed, **SHORT)
    a, b, c = (read_data(tmp_path / name).channels for name in "abc")
    assert np.array_equal(a, b)
    assert not np.array_equal(a, c)


def test_the_truth_has_the_snr_that_was_asked_for(tmp_path, sources):
    out, truth = tmp_path / "data.h5", tmp_path / "truth.toml"
    simulate(sources, out, noise=False, instrument="ldc-tdi2", t0=1e7, snr=40.0, truth=truth, **SHORT)
    data = read_data(out)
    assert (data.t0, data.instrument.generation) == (1e7, 2)
    assert ExactLikelihood(observe(data, 1.0)).snr(read_sources(truth)[0]) == pytest.approx(40, rel=0.01)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"dt": 0.0}, "--dt 0 must be"),
        ({"dt": 1e-3}, "limit"),
        ({"instrument": "lcd"}, "did you mean 'ldc'"),
        ({"model": "ful"}, "did you mean 'full'"),
        ({"t0": 1e8, "snr": 10.0}, "no signal"),
    ],
)
def test_bad_options_write_nothing(tmp_path, sources, options, cause):
    with pytest.raises(InputError, match=cause):
        simulate(sources, tmp_path / "data.h5", **(SHORT | options))
    assert not (tmp_path / "data.h5").exists()


def test_inspect_says_what_was_read_and_assumed(tmp_path, capsys):
    writers.npy(tmp_path / "data", np.delete(writers.sample_table(4000), range(100, 140), axis=0))
    inspect(tmp_path / "data", "ldc", ["data.tdi_generation=2"])
    report = capsys.readouterr().out
    for phrase in (
        "NumPy",
        "columns are t, X, Y, Z",
        "2.5 Gm",
        "generation 2",
        "every 7.5 s",
        "lasts 300 s",
    ):
        assert phrase in report


def test_bad_input_exits_with_status_2(tmp_path):
    (tmp_path / "empty").touch()
    command = [Path(sys.executable).with_name("ptemri"), "inspect", tmp_path / "empty"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 2
    assert "is empty" in result.stderr
