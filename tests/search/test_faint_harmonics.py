"""Nearly circular sources, whose clear harmonics fit a whole ridge of orbits."""

import numpy as np

from ptemri.search.faint_harmonics import with_faint_harmonics
from ptemri.search.hierarchy import PHYSICAL
from ptemri.search.rank import Rank
from ptemri.source.coordinates import ALIGNMENT
from ptemri.source.orbit import MASS
from ptemri.tracks.in_phase import draw_in_phase
from tests.kerr.scene import SPREAD, heavy

ROUND = (4e6, 30.0, 0.6, 0.035, 2.4e7, 1.0)  # its radial harmonics hold a tenth of the power


def along_the_ridge(count):
    workspace, point = heavy(ROUND)
    rank = Rank(workspace, np.random.default_rng(0))
    clear = [finding for finding in rank.target(PHYSICAL).findings(point) if finding.n == 0]
    return rank, point, draw_in_phase(rank.rng, workspace.matched_filter, point, clear, count)


def test_draws_keep_the_clear_harmonics_and_lose_the_radial_phase():
    rank, point, draws = along_the_ridge(200)
    held = rank.target(PHYSICAL, rank.workspace.filter_along(np.array([[0, 0, 2]])))
    kept = np.median([held.evaluate(draw).log_likelihood for draw in draws])
    assert len(draws) > 50  # the ridge ends close by, at a circular orbit, and so loses half
    assert kept > 0.9 * held.evaluate(point).log_likelihood
    assert np.std(draws[:, 0]) * ROUND[4] > 10  # cycles


def test_a_candidate_elsewhere_on_the_ridge_is_led_to_the_source():
    rank, point, draws = along_the_ridge(200)
    target = rank.target(PHYSICAL)
    far = draws[np.abs(draws[:, ALIGNMENT] - point[ALIGNMENT]) > 0.02]
    top, wrong = (
        rank.anneal(target, start, 600) for start in (target.evaluate(point), *target.ranked(far, 1))
    )
    assert wrong.log_posterior < top.log_posterior - 10
    found = with_faint_harmonics(rank, wrong)
    assert found.log_posterior > top.log_posterior - 3
    assert abs(found.point[ALIGNMENT] - point[ALIGNMENT]) < 0.001
    assert with_faint_harmonics(rank, top) is None


def test_a_candidate_with_clear_radial_harmonics_is_spared_the_draws():
    workspace, point = heavy(SPREAD)
    rank = Rank(workspace, np.random.default_rng(0))
    assert with_faint_harmonics(rank, rank.target(PHYSICAL).evaluate(point)) is None
    assert rank.counters.work["evaluations"] < 5


def test_a_candidate_beyond_the_prior_gets_no_draws_and_no_error():
    workspace, point = heavy(ROUND)
    rank, whole = Rank(workspace, np.random.default_rng(0)), workspace.matched_filter
    box = whole.space.box.copy()
    box[1, MASS] = 2.5e6
    narrow = whole._replace(space=whole.space._replace(box=box))
    findings = rank.target(PHYSICAL).findings(point)[:1]
    assert draw_in_phase(rank.rng, narrow, point, findings, 5).shape == (0, 8)
