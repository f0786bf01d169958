"""Scouts that slide many harmonics at once."""

import numpy as np

from ptemri.likelihood.table.statistic import SKY_FREE, Statistic
from ptemri.search.rank import Rank
from ptemri.search.scouts import run_scouts
from ptemri.source.tuning import Budget
from tests.kerr.scene import SPREAD, heavy


def test_a_deep_attempts_scouts_match_every_harmonic_of_a_spread_source():
    workspace, point = heavy(SPREAD, 28)
    rank = Rank(workspace, np.random.default_rng(0))
    best, *_ = run_scouts(rank, Budget(10, 192, 8, 8, doublings=4, snr=20, deep=True), 8)
    truth = rank.target(Statistic(SKY_FREE, best.block)).evaluate(point)
    assert best.state.log_posterior > 0.9 * truth.log_posterior
