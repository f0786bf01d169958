"""Any proposal gives a finite value or a rejection, and no kernel reads outside an array."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ptemri.compiled.simd import gather, store
from ptemri.likelihood.table.sliding import slide
from ptemri.likelihood.table.statistic import MAXIMISED, NORMALISED, SEMICOHERENT, SKY_FREE, Statistic
from ptemri.source.coordinates import ALL, INTRINSIC
from ptemri.source.orbit import COARSE_STEP
from ptemri.source.physics import intrinsic_point, orbit_from_plunge
from tests.scene import KLUDGE, scene

STATISTICS = [
    Statistic(SKY_FREE, 1),
    Statistic(SEMICOHERENT, 7),
    Statistic(MAXIMISED),
    Statistic(NORMALISED, segments=3),
]
PROPERTY = settings(max_examples=400, deadline=None, database=None, suppress_health_check=list(HealthCheck))
checked = pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="runs in a process with bounds checks on")


def near(low, high, *edges):
    return st.floats(low, high) | st.sampled_from([low, high, *edges])


AT_PLUNGE = st.tuples(
    near(4e6, 6e6, 1e5, 1e8),
    near(8, 12, 0.0, 1e3),
    near(0.4, 0.8, 0.0, 1.0),
    near(0.1, 0.3, 0.0, 0.89, 1.0),
    near(1.5e7, 8e7, -1e6, 0.0, 1e10),
    near(-1, 1),
)
ANGLES = st.tuples(near(-np.pi / 2, np.pi / 2, 2.0), near(0, 7), near(-1, 1, 1.1), *[near(-7, 7)] * 5)


def check(point):
    rank = scene().rank()
    posterior = scene().workspace.posterior_about(scene().full_point, [])
    for target in (*map(rank.target, STATISTICS), posterior, posterior.changed(edge=1.0)):
        start = target.evaluate(scene().full_point)
        state = target.evaluate(point)
        assert np.isfinite(state.log_likelihood)
        assert state.log_prior == -np.inf or np.isfinite(state.log_prior)
        walk = target.walk(start, (point - start.point)[None], np.ones(1), np.ones(1))
        assert np.isfinite(walk.log_likelihood + walk.log_prior).all()
        assert not (walk.refused and walk.accepted[0])
        if state.log_prior > -np.inf and hasattr(target, "findings"):
            target.findings(point)
            assert np.isfinite(target.metric(point).fisher).all()


@checked
@PROPERTY
@given(AT_PLUNGE, ANGLES)
def test_orbits_in_and_beyond_the_prior(parameters, angles):
    workspace = scene().workspace
    orbit = orbit_from_plunge(KLUDGE.physics, np.array(parameters), 0.0, COARSE_STEP)
    check(np.concatenate([intrinsic_point(KLUDGE.physics, orbit, workspace.space.reference), angles]))
    assert np.isfinite(
        slide(workspace.spectrogram, workspace.scouting_filter, np.array([parameters]), 1e6).significance
    ).all()


@checked
@PROPERTY
@given(st.dictionaries(st.integers(0, ALL - 1), st.floats() | st.floats(0.9, 1.1), min_size=1))
def test_any_numbers_at_all(factors):
    point = scene().full_point
    with np.errstate(all="ignore"):
        point[list(factors)] *= list(factors.values())
        check(point)


@checked
def test_the_bounds_checks_reach_the_vector_reads():
    @numba.njit
    def read(array, index):
        store(array, 0, gather(array, np.full(8, index, np.uint32), 0))

    read(np.zeros(8, np.float32), 7)
    with pytest.raises(IndexError):
        read(np.zeros(8, np.float32), INTRINSIC + 2)


@pytest.mark.skipif(bool(numba.config.BOUNDSCHECK), reason="this is the process with bounds checks on")
@pytest.mark.slow
def test_with_bounds_checks_on():
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__]
    run = subprocess.run(
        command, env=os.environ | {"NUMBA_BOUNDSCHECK": "1"}, capture_output=True, text=True, check=False
    )
    assert run.returncode == 0, run.stdout[-4000:]
    assert "3 passed" in run.stdout
