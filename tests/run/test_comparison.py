"""Comparison in the run's own model, and over a shift in time."""

import math
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from ptemri.cli.compare import compare
from ptemri.lisa.simulation import inject
from ptemri.run.comparison import compare_run
from ptemri.source.prior import Prior
from ptemri.store.provenance import silent_data
from ptemri.store.run_file import read_run, write_run
from ptemri.store.sources import write_sources
from tests.scene import KLUDGE

STORED = Path(__file__).parents[1] / "store" / "runs" / "format-1-checkpoint-2" / "finished"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED, tmp_path / "run")


def test_waveforms_are_compared_in_the_runs_model(folder):
    run = read_run(folder)
    run.config["likelihood"]["model"] = "truncated"
    write_run(folder, run)
    (found,), data = run.sources, silent_data(run.data)
    view = KLUDGE.view_of(found)
    view = view._replace(polarisation=view.polarisation + math.pi / 2, polar=view.polar + math.pi / 2)
    # Only the l = 0 terms, which this model lacks, tell the twins apart.
    (match,) = compare_run(folder, [replace(found, **KLUDGE.angles_of(view, *found.sky, {}))])
    assert match.overlap == pytest.approx(1, abs=1e-9) and match.time_shift is None
    assert match.snr == pytest.approx(
        inject(found, data.instrument, data.sampling, KLUDGE.variant("truncated")).snr, rel=0.01
    )


def later(source, shift):
    """The source that does at t + shift what this one does at t."""
    space = Prior((4e6, 6e6)).space(0.0, math.inf)._replace(reference=2e6)
    return KLUDGE.source_at(KLUDGE.point_of(source, space), space._replace(reference=2e6 + shift))


@pytest.mark.parametrize("shift", [77.7, -9000.0, -1.5e6, 8899200.0])
def test_a_truth_on_another_clock_is_recognised_with_its_shift(folder, shift):
    (match,) = compare_run(folder, [later(read_run(folder).sources[0], shift)])
    assert not match.recovered and match.shifted_overlap > 0.999
    assert match.time_shift == pytest.approx(shift, abs=1) and match.shifted_place == 0


def test_compare_points_to_the_clock_only_where_a_shift_helps(folder, tmp_path, capsys):
    (found,) = read_run(folder).sources
    for truth, helps in ((later(found, 900.0), True), (replace(found, spin=0.9), False)):
        write_sources(tmp_path / "truth.toml", [truth], overwrite=True)
        compare(folder, tmp_path / "truth.toml")
        said = capsys.readouterr().out
        assert "best overlap over a time shift" in said and "0 of 1 recovered" in said
        assert ("by 900.0 s" in said) == ("data.time_origin" in said) == helps
