"""A prior that is wide in mass is searched by scaling, even where it holds mu or the plunge time."""

import numpy as np
import pytest

from ptemri.config.schema import load_config
from ptemri.source.coordinates import orbit_at, point_from_plunge
from ptemri.source.orbit import COARSE_STEP, MASS, MU, PLUNGE_TIME, motion
from ptemri.tracks.constraints import Constraint
from ptemri.tracks.rescaling import rescale
from ptemri.tracks.wide import is_wide, sliding_space, with_held_scales

TRUTH = np.array([3e6, 30.0, 0.8, 0.15, 1.7e7, 1.0])
HOLDS = [
    ["mu=30"],
    ["mu=[29.9, 30.1]"],
    ["plunge_time=1.7e7"],
    ["mu=30", "plunge_time=1.7e7"],
]


def space_of(*holds):
    return load_config("kerr", [f"prior.{hold}" for hold in holds]).ranges().space(0.0, 2e7)


@pytest.mark.parametrize("holds", HOLDS)
def test_an_orbit_is_scaled_onto_a_track_and_keeps_what_is_held(holds):
    space, times, labels = space_of(*holds), np.linspace(2e6, 1.6e7, 12), np.array([[0, 0, 2]])
    frequency = motion(orbit_at(point_from_plunge(space, TRUTH), space, COARSE_STEP), times).frequency
    start = with_held_scales(space, TRUTH * [1.4, 1.0 if "[" in holds[0] else 0.7, 1, 1, 1.2, 1])
    track = Constraint(labels, times, labels @ frequency.T, np.full((1, 12), 1e6), start)
    assert is_wide(space) and rescale(track, space, start) < 1
    assert start[[MASS, MU, PLUNGE_TIME]] == pytest.approx(TRUTH[[MASS, MU, PLUNGE_TIME]], rel=0.01)
    assert start == pytest.approx(with_held_scales(space, start), rel=1e-12)


@pytest.mark.parametrize("holds", HOLDS)
def test_slides_are_free_in_scale_and_time(holds):
    space = sliding_space(space_of(*holds))
    low, high = space.box
    assert high[MU] > 2 * low[MU] and high[PLUNGE_TIME] - low[PLUNGE_TIME] > 2e6
    assert low[PLUNGE_TIME] > space.reference and (space.dependent < 0).all()
