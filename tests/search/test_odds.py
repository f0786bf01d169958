"""What tells a source from a secondary maximum, and from a signal that the model does not describe."""

from dataclasses import replace

import numpy as np
import pytest

from ptemri.run.doubts import track_in_words
from ptemri.search import selection
from ptemri.search.hierarchy import PHYSICAL
from ptemri.search.secondaries import log_odds, shared_power, unevenness
from ptemri.source.coordinates import LONGITUDE
from tests.scene import SAMPLING, scene, simulated
from tests.search.test_pipeline import finished, started


def test_a_template_that_matches_only_in_part_is_uneven():
    rank = scene().rank()
    target, other = rank.target(PHYSICAL), scene().point
    # Another radial frequency keeps the harmonics of order 2, and loses the others.
    other[:2] += 2e-7 * np.array([1, -1])
    true, partial = (target.evaluate(point) for point in (scene().point, other))
    assert 11 < partial.snr < 0.9 * true.snr
    right, wrong = (unevenness(rank, selection.full_point(rank, state)) for state in (true, partial))
    assert right < 2.5 < wrong


def test_the_odds_are_against_another_waveform_and_not_against_the_same_peak():
    rank = scene().rank()
    target, full = rank.target(PHYSICAL), scene().full_point
    true, elsewhere = target.evaluate(scene().point), scene().point
    elsewhere[LONGITUDE] += 1.0
    near, far = rank.anneal(target, true, 100), target.evaluate(elsewhere)
    unrelated = true._replace(point=true.point * [1.02, 1, 1, 1, 1, 1, 1, 1])
    same, other = shared_power(rank, full, [near.point, far.point])[1]
    assert same > 0.97 and other < 0.5
    assert log_odds(rank, full, true, [near, far, unrelated]) == true.log_posterior - far.log_posterior


def test_a_source_has_its_odds_and_leaves_no_track():
    result = finished(started(scene().data)).result()
    (source,) = result["sources"]
    assert source["false_alarm"]["probability"] < 1e-6 and source["log_odds"] > 100
    assert result["tracks"] == [] and result["calibration"] | {"searches": 0} == {
        "preset": "mldc-mid-mass",
        "searches": 0,
        "outside": [],
    }


def test_a_track_with_a_wandering_phase_is_a_track_and_no_source():
    """It follows a true harmonic, but keeps its phase for only a month."""
    (_, data), rank = simulated([], 11), scene().rank()
    finding, times = rank.target(PHYSICAL).findings(scene().point)[0], SAMPLING.dt * np.arange(SAMPLING.size)
    frequency, months = finding.frequency(rank.workspace.space, times), (times // 2e6).astype(int)
    phase = (
        2 * np.pi * np.cumsum(frequency) * SAMPLING.dt + np.random.default_rng(0).uniform(0, 7, 64)[months]
    )
    line = np.array([np.cos(phase), np.sin(phase)]) * (times < finding.stop)
    weight = rank.workspace.observation.spectrum.weight(frequency)
    line *= 45 / np.sqrt(2 * SAMPLING.dt * (line**2 * weight).sum())
    result = finished(started(replace(data, channels=data.channels + line), "search.effort=0.5")).result()
    assert result["sources"] == []
    track = result["tracks"][0]
    true = finding.frequency(rank.workspace.space, np.array(track["time"]))
    assert np.median(np.abs(track["frequency"] - true)) < 1e-6
    assert track["snr"] == pytest.approx(45, rel=0.3) and "under 1e-06" in track_in_words(track)
