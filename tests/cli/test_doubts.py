"""Flags, unconverged posteriors and warnings reach the terminal, the result and the report."""

import dataclasses
import json
import re
import shutil
from pathlib import Path

import pytest

from ptemri.cli.running import run_and_report
from ptemri.cli.simulate import simulate
from ptemri.cli.status import status
from ptemri.config.schema import load_config
from ptemri.ensemble.world import World
from ptemri.run.driver import run_search
from ptemri.store.readers import read_data
from ptemri.store.sources import write_sources
from tests.lisa.known_sources import challenge_source

STORED = Path(__file__).parents[1] / "store" / "runs" / "format-1-checkpoint-2"


def test_status_puts_flags_and_an_unconverged_posterior_into_words(tmp_path, capsys):
    folder = shutil.copytree(STORED / "finished", tmp_path / "run")
    result = json.loads((folder / "result.json").read_text())
    (source,) = result["sources"]
    for doubted in (False, True):
        source["flags"] = ["power_left_in_residual", "rival_sky_position"] * doubted
        source["posterior"] |= {"converged": not doubted, "effective_samples": 7.2, "r_hat": 1.5}
        (folder / "result.json").write_text(json.dumps(result))
        status(folder)
        said = capsys.readouterr().out
        for words in ("Power is left", "A distant sky", "not converge (7 effective samples, R-hat 1.500)"):
            assert (words in said) == doubted


def test_a_search_of_data_in_the_wrong_units_says_so_everywhere(small, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("ptemri.run.driver.world_on", lambda _: World())
    data = read_data(small.data)
    data = dataclasses.replace(data, channels=data.channels / 100, warnings=("the start time is assumed",))
    config = load_config(small.config, ["prior.distance=[0.1, 1e3]"])
    assert run_and_report(
        World(), lambda display: run_search(data, config, tmp_path, display=display), tmp_path, None
    )
    searching = capsys.readouterr()
    status(tmp_path)
    result = json.loads((tmp_path / "result.json").read_text())
    assert len(result["warnings"]) == 3 and result["sources"][0]["snr"] == pytest.approx(80, abs=5)
    page = (tmp_path / "report.html").read_text()
    for text in (searching.err, searching.out, capsys.readouterr().out, page, "".join(result["warnings"])):
        assert text.count("the start time is assumed") == text.count("far from the formula") == 1
    assert "doubt: The posterior did not converge" in searching.out


@pytest.mark.parametrize(("dt", "drops"), [(60.0, False), (480.0, True), (3840.0, True)])
def test_simulate_says_when_the_cadence_drops_signal(tmp_path, capsys, dt, drops):
    write_sources(tmp_path / "source.toml", [challenge_source("1B.3.2")])
    for name, cadence in (("fast", 15.0), ("slow", dt)):
        simulate(
            tmp_path / "source.toml",
            tmp_path / name,
            noise=False,
            instrument="mldc",
            dt=cadence,
            duration=2e6,
        )
    said = capsys.readouterr().out
    assert said.count("drops the signal") == drops
    if drops:
        whole, claimed = re.search(r"optimal SNR ([\d.]+)", said), re.search(r"which is ([\d.]+)", said)
        assert float(claimed[1]) == pytest.approx(float(whole[1]), rel=0.01, abs=0.1)
