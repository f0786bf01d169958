"""Findings, tracks and constraints lie on the true harmonics."""

import numpy as np
import pytest

from ptemri.likelihood.table.statistic import NORMALISED, SKY_FREE, Statistic
from ptemri.search.progress import Progress
from ptemri.search.stages import scout
from ptemri.source.coordinates import orbit_at
from ptemri.source.kludge.physics import NU, NU_DOT
from ptemri.source.orbit import COARSE_STEP, motion
from ptemri.tracks.anchor import anchor_of, held_values, onto_anchor, vetoed
from ptemri.tracks.constraints import constrain
from ptemri.tracks.draws import draw_constrained
from ptemri.tracks.findings import cumulative_overlap, identify, identify_by_overlap
from ptemri.tracks.labelling import assemble, labellings
from ptemri.tracks.merge import merge, shared_fraction, track_times
from tests.scene import scene


@pytest.fixture
def matched_filter():
    return scene().workspace.matched_filter


@pytest.fixture
def findings(matched_filter):
    return identify(matched_filter, 1, scene().point, 20.0)


def harmonics_at(matched_filter, point, times):
    return (
        matched_filter.harmonics
        @ motion(orbit_at(point, matched_filter.space, COARSE_STEP), times).frequency.T
    )


def test_blind_scouts_find_tracks_that_lie_on_true_harmonics(matched_filter):
    reported = scout.work(scene().rank(), Progress("scout"))
    tracks = [track for track in merge(matched_filter, [], reported, 50) if track.finding.significance > 50]
    assert 0 < len(tracks) < len(reported)
    true_curves = harmonics_at(matched_filter, scene().point, track_times(matched_filter))
    for track in tracks:
        assert shared_fraction(matched_filter, track.curve, true_curves).max() > 0.7
    assert sum(track.support for track in merge(matched_filter, [], reported, 1000)) == len(reported)


def test_a_harmonic_that_drifts_away_matches_only_near_the_reference_time(matched_filter, findings):
    point = scene().full_point
    point[NU_DOT] *= 1.1
    plunge = findings[0].stop
    for finding in (
        identify(matched_filter, 1, point, 20.0)[0],
        identify_by_overlap(matched_filter, Statistic(NORMALISED), point, 5.0)[0],
    ):
        assert finding.start <= matched_filter.space.reference <= finding.stop
        assert finding.stop - finding.start < 0.6 * plunge


def test_cumulative_overlaps_add_up_to_the_snr(matched_filter):
    match, norm = cumulative_overlap(matched_filter, Statistic(NORMALISED), scene().full_point)
    assert match[-1].sum() / np.sqrt(norm[-1].sum()) == pytest.approx(80, abs=4)
    assert (match[-1].sum(axis=0) > 0.3 * match[-1].sum()).all()  # both A and E


def test_draws_keep_a_track_under_any_label_and_spread_over_the_rest(matched_filter, findings):
    rng, duration, feasible = np.random.default_rng(0), matched_filter.table.duration, 0
    for constraint in labellings(
        matched_filter.space, matched_filter.harmonics, findings[:1], duration, order_reach=0
    ):
        points = draw_constrained(rng, matched_filter, constraint, 30, mismatch=0.05)
        row = (matched_filter.harmonics == constraint.labels[0]).all(axis=1).argmax()
        for point in points:
            error = harmonics_at(matched_filter, point, constraint.times)[row] - constraint.frequency[0]
            assert np.sqrt(np.mean(error**2)) < 0.15 / duration
        if len(points) > 20:
            feasible += 1
            assert np.ptp(points[:, NU]) > 3 / duration
    assert feasible > 1


def test_assembled_tracks_fix_three_frequencies_and_a_drift(matched_filter, findings):
    rng, tracks = np.random.default_rng(0), merge(matched_filter, [], findings, 12)
    constraint = assemble(
        rng,
        matched_filter,
        constrain(matched_filter.space, findings[:1], matched_filter.table.duration),
        tracks,
    )
    assert len(constraint.labels) >= 2
    points = draw_constrained(
        rng, matched_filter, constrain(matched_filter.space, findings, matched_filter.table.duration), 40
    )
    anchor = anchor_of(matched_filter, constraint.labels[0], points)
    assert (np.abs(held_values(anchor.label, scene().point) - anchor.values) < 3 * anchor.uncertainty).all()
    assert held_values(anchor.label, onto_anchor(anchor, points[0])) == pytest.approx(
        anchor.values, rel=1e-12, abs=0
    )
    target = scene().rank().target(Statistic(SKY_FREE, 1))
    drawn = np.pad(draw_constrained(rng, matched_filter, constraint, 100), ((0, 0), (0, 2)))
    assert target.ranked(drawn, 1)[0].log_posterior > 0.8 * target.evaluate(scene().point).log_posterior


def test_tracks_veto_a_point_that_misses_them(matched_filter, findings):
    tracks, elsewhere = merge(matched_filter, [], findings, 3), scene().point
    elsewhere[NU] += 4 / matched_filter.table.duration
    assert not vetoed(matched_filter, scene().point, tracks)
    assert vetoed(matched_filter, elsewhere, tracks)
