"""Findings, tracks and constraints lie on the true harmonics."""

import numpy as np
import pytest

from ptemri.likelihood.table.statistic import NORMALISED, SKY_FREE, Level
from ptemri.search.progress import Progress
from ptemri.search.stages import scout
from ptemri.source.coordinates import NU, NU_DOT, orbit_at
from ptemri.source.orbit import COARSE_STEP, motion
from ptemri.tracks.anchor import anchor_of, held_values, onto_anchor, vetoed
from ptemri.tracks.constraints import constrain, draw_constrained
from ptemri.tracks.findings import cumulative_overlap, identify, identify_by_overlap
from ptemri.tracks.labelling import assemble, labellings
from ptemri.tracks.merge import merge, shared_fraction, track_times
from tests.scene import scene


@pytest.fixture
def bank():
    return scene().workspace.bank


@pytest.fixture
def findings(bank):
    return identify(bank, 1, scene().point, 20.0)


def harmonics_at(bank, point, times):
    return bank.harmonics @ motion(orbit_at(point, bank.epoch, COARSE_STEP), times).frequency.T


def test_blind_scouts_find_tracks_that_lie_on_true_harmonics(bank):
    reported = scout.work(scene().rank(), Progress("scout"))
    tracks = [track for track in merge(bank, [], reported, 50) if track.finding.significance > 50]
    assert 0 < len(tracks) < len(reported)
    true_curves = harmonics_at(bank, scene().point, track_times(bank))
    for track in tracks:
        assert shared_fraction(bank, track.curve, true_curves).max() > 0.7
    assert sum(track.support for track in merge(bank, [], reported, 1000)) == len(reported)


def test_a_harmonic_that_drifts_away_matches_only_near_the_reference_time(bank, findings):
    point = scene().full_point
    point[NU_DOT] *= 1.1
    plunge = findings[0].stop
    for finding in (
        identify(bank, 1, point, 20.0)[0],
        identify_by_overlap(bank, Level(NORMALISED), point, 5.0)[0],
    ):
        assert finding.start <= bank.epoch.reference <= finding.stop
        assert finding.stop - finding.start < 0.6 * plunge


def test_cumulative_overlaps_add_up_to_the_snr(bank):
    match, norm = cumulative_overlap(bank, Level(NORMALISED), scene().full_point)
    assert match[-1].sum() / np.sqrt(norm[-1].sum()) == pytest.approx(80, abs=4)
    assert (match[-1].sum(axis=0) > 0.3 * match[-1].sum()).all()  # both A and E


def test_draws_keep_a_track_under_any_label_and_spread_over_the_rest(bank, findings):
    rng, duration, feasible = np.random.default_rng(0), bank.table.duration, 0
    for constraint in labellings(bank, findings[:1], duration, order_reach=0):
        points = draw_constrained(rng, bank, constraint, 30, mismatch=0.05)
        row = (bank.harmonics == constraint.labels[0]).all(axis=1).argmax()
        for point in points:
            error = harmonics_at(bank, point, constraint.times)[row] - constraint.frequency[0]
            assert np.sqrt(np.mean(error**2)) < 0.15 / duration
        if len(points) > 20:
            feasible += 1
            assert np.ptp(points[:, NU]) > 3 / duration
    assert feasible > 1


def test_assembled_tracks_fix_three_frequencies_and_a_drift(bank, findings):
    rng, tracks = np.random.default_rng(0), merge(bank, [], findings, 12)
    constraint = assemble(rng, bank, constrain(bank.epoch, findings[:1], bank.table.duration), tracks)
    assert len(constraint.labels) >= 2
    points = draw_constrained(rng, bank, constrain(bank.epoch, findings, bank.table.duration), 40)
    anchor = anchor_of(bank, constraint.labels[0], points)
    assert (np.abs(held_values(anchor.label, scene().point) - anchor.values) < 3 * anchor.uncertainty).all()
    assert held_values(anchor.label, onto_anchor(anchor, points[0])) == pytest.approx(
        anchor.values, rel=1e-12, abs=0
    )
    target = scene().rank().target(Level(SKY_FREE, 1))
    drawn = np.pad(draw_constrained(rng, bank, constraint, 100), ((0, 0), (0, 2)))
    assert target.ranked(drawn, 1)[0].height > 0.8 * target.evaluate(scene().point).height


def test_tracks_veto_a_point_that_misses_them(bank, findings):
    tracks, elsewhere = merge(bank, [], findings, 3), scene().point
    elsewhere[NU] += 4 / bank.table.duration
    assert not vetoed(bank, scene().point, tracks)
    assert vetoed(bank, elsewhere, tracks)
