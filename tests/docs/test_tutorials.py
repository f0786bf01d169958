"""Each tutorial's commands run as they are written, and give what the page says."""

import json
import re

import pytest

import ptemri
from tests.cluster.jobs import mpirun
from tests.docs.pages import ROOT, follow


def test_a_kerr_source_is_found_blind(tmp_path):
    printed = follow("tutorials/search.md", tmp_path)
    (found,) = json.loads((tmp_path / "runs/kerr/result.json").read_text())["sources"]
    assert "1 of 1 recovered" in printed and found["posterior"]["converged"]
    assert found["parameters"]["m1"] == pytest.approx(3e6, rel=1e-3)
    assert found["parameters"]["a"] == pytest.approx(0.9, abs=1e-3)
    assert "No sign of a secondary maximum" in (tmp_path / "runs/kerr/report.html").read_text()


def test_a_known_source_is_fitted_and_plotted(tmp_path):
    printed = follow("tutorials/fit.md", tmp_path)
    for name in ("mass", "mu", "spin", "e0", "distance"):
        true, mean, width, forecast = map(float, re.search(rf"^{name} (.*)", printed, re.M)[1].split())
        assert abs(mean - true) < 4 * width and forecast == pytest.approx(width, rel=0.3)
    assert float(re.search(r"ln L = (\S+)", printed)[1]) == pytest.approx(60**2 / 2, rel=0.1)
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_search_is_stopped_resumed_and_scaled(tmp_path):
    (tmp_path / "launch").symlink_to(ROOT / "launch")
    # A stand-in for SLURM, which runs the job at once.
    (tmp_path / "sbatch").write_text(
        '#!/usr/bin/env bash\nwhile [[ $1 == --* ]]; do shift; done\nexec "$@"\n'
    )
    (tmp_path / "sbatch").chmod(0o755)
    printed = follow("tutorials/cluster.md", tmp_path, PTEMRI_LAUNCHER=" ".join(mpirun(2)))
    (found,) = ptemri.read_run(tmp_path / "runs/cluster").result["sources"]
    assert "exit status 75" in printed and printed.count("results are in runs/cluster") == 2
    assert found["snr"] == pytest.approx(50, abs=4)
    assert re.findall(r"^\| (\d+) \|", printed, re.M) == ["1", "2"]
    assert (tmp_path / "runs/scaling/scaling.png").exists()
