"""The tail of the loudest statistic, against samples of a known law."""

import numpy as np
import pytest
from scipy import stats

from ptemri.significance.tail import Tail

LAW = stats.gumbel_r(35, 3)


@pytest.mark.parametrize("count", [5, 30])
def test_the_threshold_gives_its_probability_on_average_and_the_interval_covers(count):
    tails = [Tail(sample) for sample in LAW.rvs((600, count), random_state=0)]
    assert np.mean([LAW.sf(tail.reached_with(0.05)) for tail in tails]) == pytest.approx(0.05, rel=0.2)
    low, high = np.transpose([tail.false_alarm(LAW.isf(0.05)).interval for tail in tails])
    assert ((low < 0.05) & (high > 0.05)).mean() == pytest.approx(0.9, abs=0.05)


def test_more_trials_make_more_false_alarms():
    sample = LAW.rvs(200, random_state=1)
    assert Tail(sample, trials=4).probability(55) == pytest.approx(4 * Tail(sample).probability(55), rel=0.02)


def test_the_ends_are_certain():
    tail = Tail(LAW.rvs(30, random_state=2))
    assert tail.false_alarm(1e6) == (0, (0, 0))
    assert tail.probability(0) == pytest.approx(1)
