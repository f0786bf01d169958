"""The kernel cache under many ranks, edits, damage and a folder that cannot be written."""

import json
import shutil
import sys
from pathlib import Path

import pytest

import ptemri
from tests.cluster.jobs import Job, mpirun, outcome

CALLEE = "from ptemri.compiled.jit import inlined\n\n@inlined\ndef factor():\n    return {}\n"
CALLER = """
from ptemri import (
    callee,
)
from ptemri.compiled.jit import kernel

@kernel
def scaled(values):
    return values[0] * callee.factor()
"""
# Each rank meets the signatures in another order, which is when numba's own index goes wrong.
USER = """
import json, os, numpy as np
from ptemri.caller import scaled
from ptemri.ensemble.startup import world

types = np.roll([np.float32, np.float64, np.int16, np.int64], world().rank)
world().barrier()
answers = {float(scaled(np.array([7], kind))) for kind in types}
reports = world().gather([*answers, len(scaled.stats.cache_misses)])
if reports:
    print(json.dumps(reports))
"""


@pytest.fixture
def run(tmp_path):
    """Runs kernels from an editable copy of the package. Gives each rank's answer and compilations."""
    package = shutil.copytree(
        Path(ptemri.__file__).parent, tmp_path / "ptemri", ignore=shutil.ignore_patterns("__pycache__")
    )
    (package / "callee.py").write_text(CALLEE.format(2))
    (package / "caller.py").write_text(CALLER)
    (tmp_path / "tmp").mkdir()

    def run(ranks=1, cache=tmp_path / "cache"):
        script = f"import tempfile; tempfile.tempdir = {str(tmp_path / 'tmp')!r}{USER}"
        job = Job(*mpirun(ranks), sys.executable, "-B", "-c", script, cwd=tmp_path, NUMBA_CACHE_DIR=cache)
        return json.loads(job.ends_with(0).out)

    return run


def test_many_ranks_fill_a_cold_cache_that_never_goes_stale(run, tmp_path):
    assert [answer for answer, _ in run(ranks=4)] == [14] * 4
    assert run() == [[14, 0]]

    entry = next((tmp_path / "cache" / "ptemri").iterdir())
    entry.write_bytes(entry.read_bytes()[:-1])
    assert run() == [[14, 1]]

    (tmp_path / "ptemri" / "callee.py").write_text(CALLEE.format(3))
    assert run() == [[21, 4]]


def test_a_cache_that_cannot_be_written_gives_way_to_a_private_one(run, tmp_path):
    blocked = tmp_path / "file"  # permissions would not stop root
    blocked.touch()
    assert [answer for answer, _ in run(ranks=2, cache=blocked)] == [14] * 2
    assert run(cache=blocked) == [[14, 0]]

    next((tmp_path / "tmp").glob("ptemri-kernels-*")).chmod(0o777)
    assert run(cache=blocked) == [[14, 4]]


@pytest.mark.slow
def test_a_search_that_compiles_its_kernels_gives_the_result_of_one_that_loads_them(small, tmp_path):
    for name in ("compiled", "loaded"):
        small.start(tmp_path / name, plain=True, NUMBA_CACHE_DIR=tmp_path / "cache").ends_with(0)
    assert outcome(tmp_path / "compiled") == outcome(tmp_path / "loaded")
