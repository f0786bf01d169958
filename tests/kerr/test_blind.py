"""A relativistic source, found under mpirun from the whole of the `kerr` prior."""

import json

from ptemri.store.sources import write_sources
from tests.cluster.jobs import PTEMRI, Job, mpirun, ptemri, recovered
from tests.kerr.test_waveform import SOURCE


def test_a_kerr_source_is_recovered_blind(tmp_path):
    source, data, truth, run = (tmp_path / name for name in ("source.toml", "data.h5", "data.toml", "run"))
    write_sources(source, [SOURCE])
    scene = ["--snr", 100, "--dt", 60, "--instrument", "ldc-tdi2", "--seed", 1]
    ptemri("simulate", source, "--out", data, "--truth", truth, *scene).ends_with(0)
    options = ["--config", "kerr", "--no-posterior", "--set", "search.max_sources=1", "--out", run]
    Job(*mpirun(2), *PTEMRI, "search", data, *options).ends_with(0)
    assert recovered(run, truth)
    (found,) = json.loads((run / "result.json").read_text())["sources"]
    assert abs(found["parameters"]["m1"] / SOURCE.m1 - 1) < 0.02
    assert abs(found["parameters"]["a"] - SOURCE.a) < 0.03
