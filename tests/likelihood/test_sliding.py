"""Slides and bends over the spectrograms."""

import numpy as np
import pytest

from ptemri.config.schema import load_config
from ptemri.likelihood.table.bending import bent, doubled, trimmed
from ptemri.likelihood.table.centring import central_time, restated
from ptemri.likelihood.table.layout import long_layouts, plan_layout
from ptemri.likelihood.table.profile import profile_of
from ptemri.likelihood.table.segment_length import UNSUITED, suited_segments
from ptemri.likelihood.table.semicoherent import harmonic_powers, log_ratio
from ptemri.likelihood.table.sliding import slide
from ptemri.likelihood.table.statistic import SKY_FREE, Statistic, follow, search_density
from ptemri.likelihood.table.survey import survey_prior
from ptemri.lisa.data import Sampling
from ptemri.lisa.instrument import MLDC
from ptemri.source.coordinates import orbit_at, point_from_plunge
from ptemri.source.orbit import COARSE_STEP, MASS, MU, PLUNGE_TIME, plunge_parameters
from tests.kerr.scene import HEAVY, SPREAD, heavy
from tests.scene import scene

SINGLE = Statistic(SKY_FREE, 1)


def path_of(matched_filter, point):
    return follow(matched_filter, SINGLE, orbit_at(point, matched_filter.space, COARSE_STEP), point)


def test_time_sliding_finds_the_plunge_time():
    workspace = scene().workspace
    truth = plunge_parameters(orbit_at(scene().point, workspace.space, COARSE_STEP))
    shifted, duration = np.tile(truth, (2, 1)), workspace.layout.duration
    shifted[:, PLUNGE_TIME] -= duration * np.array([1, 5])
    slid = slide(workspace.spectrogram, workspace.scouting_filter, shifted)
    assert shifted[:, PLUNGE_TIME] == pytest.approx(truth[PLUNGE_TIME], abs=1)
    assert slid.significance.min() > 50


@pytest.mark.parametrize("plunge_time", [HEAVY[PLUNGE_TIME], 3.6e7])
def test_a_slide_finds_the_scale_and_agrees_with_the_table(plunge_time):
    """The second source outlasts the data."""
    workspace, point = heavy((*HEAVY[:PLUNGE_TIME], plunge_time, 1.0))
    matched_filter = workspace.filter_along(np.array([[0, 0, 2]]))
    truth = plunge_parameters(orbit_at(point, workspace.space, COARSE_STEP))
    moved = truth * np.array([[1.04, 1.04**2, 1, 1, 1, 1]])
    moved[0, PLUNGE_TIME] -= 3 * workspace.layout.duration
    slid = slide(workspace.spectrogram, matched_filter, moved, 1e8)
    assert moved[0, [MASS, MU, PLUNGE_TIME]] == pytest.approx(truth[[MASS, MU, PLUNGE_TIME]], rel=0.02)
    path, pattern = path_of(matched_filter, np.r_[point_from_plunge(workspace.space, moved[0]), 0, 0])
    powers, used = (
        harmonic_powers(matched_filter, path, pattern, 1),
        slid.harmonics[0][slid.harmonics[0] >= 0],
    )
    # The bytes are of the nearest bin, and four segments share a weight.
    assert slid.significance[0] == pytest.approx(
        sum(map(log_ratio, powers.ratio[used], powers.blocks[used])), rel=0.3
    )


def test_fainter_sources_get_longer_segments():
    workspace, _ = heavy()
    longer = [table for _, table in workspace.spectrograms(4)[1:]]
    levels, _ = suited_segments(
        workspace.matched_filter, longer, np.tile(HEAVY, (3, 1)), np.array([200.0, 22, 15])
    )
    assert 0 == levels[0] < levels[1] <= levels[2]


def test_a_summed_slide_gains_on_a_source_with_many_loud_harmonics():
    workspace, _ = heavy(SPREAD)
    spectrogram, table = workspace.spectrograms(3)[3]
    matched_filter = workspace.matched_filter._replace(table=table)
    moved = np.array([SPREAD]) * [1.02, 1.02**2, 1, 1, 1, 1]
    alone = slide(spectrogram, matched_filter, moved.copy(), 1e7)
    summed = slide(spectrogram, matched_filter, moved, 1e7, summed=True)
    assert (summed.harmonics >= 0).sum() > 3 and summed.significance[0] > 1.5 * alone.significance[0]
    assert moved[0, MASS] == pytest.approx(SPREAD[MASS], rel=0.005)


def test_only_orbits_with_no_dominant_harmonic_get_a_summed_slide():
    workspace, _ = heavy()
    longer = [table for _, table in workspace.spectrograms(4)[1:]]
    orbits, snrs = np.array([HEAVY, SPREAD]), np.full(2, 20.0)
    levels, _ = suited_segments(workspace.matched_filter, longer, orbits, snrs, summed=True)
    assert levels[0] == UNSUITED and levels[1] > 0


def test_bending_extends_a_stretch_along_the_true_track():
    (workspace, point), rng = heavy(), np.random.default_rng(0)
    (_, table), (spectrogram, longer) = workspace.spectrograms(1)
    matched_filter = workspace.filter_along(np.array([[0, 0, 2]]))
    profile = profile_of(
        matched_filter, path_of(matched_filter, point)[0], matched_filter.harmonics.tolist().index([0, 0, 2])
    )
    true = doubled(trimmed(0, *profile), table, longer)
    # It leaves the true track halfway, and is 30 bins off at the start.
    u = np.log(true.position)
    early = np.minimum(u - u[np.searchsorted(np.cumsum(true.weights), 0.5)], 0)
    start = true._replace(position=true.position + 30 * (early / early[0]) ** 3)
    before, after, best = (
        bent(rng, spectrogram, longer, curve, moves) for curve, moves in ((start, 1), (start, 800), (true, 1))
    )
    missed = [true.weights @ (np.abs(each.position - true.position) > 1.5) for each in (start, after)]
    # The first weeks are too faint to draw it.
    assert missed[1] < 2 / 3 * missed[0]
    assert after.significance - before.significance > (best.significance - before.significance) / 3


def test_coordinates_at_the_central_time_describe_the_same_orbit():
    workspace, point = heavy()
    matched_filter, space = workspace.matched_filter, workspace.space
    time = central_time(matched_filter, point)
    local = matched_filter._replace(space=space._replace(reference=time))
    assert space.reference < time < HEAVY[PLUNGE_TIME]
    assert search_density((local, SINGLE), restated(point, space, time)) == pytest.approx(
        search_density((matched_filter, SINGLE), point), rel=1e-3
    )


def test_the_kludges_longer_segments_hold_every_chirp_of_its_table():
    config, sampling = load_config("mldc-low-mass"), Sampling(0.0, 30.0, 2**21)
    survey, tuning = survey_prior(config.ranges(), MLDC, sampling), config.ranges().model.tuning
    layout = plan_layout(survey, sampling, config.likelihood.loss, tuning)
    (longer,) = long_layouts(survey, layout, 1, tuning.most_long_cells)
    own, its = (each.chirp_bins.max() * each.chirp_spacing / each.duration**2 for each in (layout, longer))
    assert its >= own
