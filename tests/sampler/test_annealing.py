"""The schedules against the paper's equations 3 to 5, and its sequence of steps."""

import numpy as np
import pytest

from ptemri.config.schema import load_config
from ptemri.likelihood.table.statistic import NORMALISED, Statistic, follow
from ptemri.sampler.annealing import Schedule, annealed_duration, simulated_heat, thermostated_heat
from ptemri.search.paper.recipe import schedule_at
from ptemri.source.constants import YEAR
from ptemri.source.coordinates import orbit_at
from ptemri.source.orbit import COARSE_STEP
from tests.scene import scene


def test_simulated_heat():
    assert simulated_heat(np.array([0, 50, 100, 500]), 2.0, 100) == pytest.approx([200, 20, 2, 2])


def test_thermostated_heat():
    assert [thermostated_heat(snr, 15) for snr in (0, 15, 30, 150)] == pytest.approx([2, 2, 8, 200])


def test_the_larger_heat_is_used():
    schedule = Schedule(heat_index=2.0, cooling_steps=100, critical_snr=15.0, rung=3.0)
    assert schedule.temperatures(np.array([0, 50, 100]), snr=30) == pytest.approx([300, 30, 12])


def test_time_annealing():
    assert [annealed_duration(step, 100, 4, 16) for step in (0, 50, 100, 200)] == pytest.approx(
        [4, 8, 16, 16]
    )


def test_a_short_template_reads_only_its_own_segments():
    matched_filter, point = scene().workspace.matched_filter, scene().full_point
    path, _ = follow(
        matched_filter,
        Statistic(NORMALISED, segments=11),
        orbit_at(point, matched_filter.space, COARSE_STEP),
        point,
    )
    assert len(path) == 11


@pytest.mark.parametrize(
    ("step", "temperature", "years"),
    [
        (0, 100, 1 / 3),
        (4999, 16, 1 / 3),
        (5000, 16, 1 / 3),
        (10000, 16, 3**-0.5),
        (15000, 100, 1),
        (17500, 10, 1),
        (20000, 1, 1),
        (99999, 1, 1),
    ],
)
def test_the_papers_sequence_at_snr_60(step, temperature, years):
    config = load_config("paper", ["paper.heat_index=2"])
    assert config.paper.steps == (5000, 10000, 5000, 80000)
    schedule, local, duration = schedule_at(config.paper, config.search.critical_snr, step)
    assert schedule.temperatures(np.array(local), 60.0) == pytest.approx(temperature)
    assert duration == pytest.approx(years * YEAR)
