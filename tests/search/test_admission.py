"""Which fitted candidates become sources, and how many. These searches are put at known points."""

import math

import pytest

from ptemri.ensemble.world import World
from ptemri.random_streams import search_stream
from ptemri.run.pipeline import Pipeline
from ptemri.run.resume.snapshot import decode, encode
from ptemri.search import admission, selection
from ptemri.search.effort import depth_allowed
from ptemri.search.progress import Candidates, Found, Overlap, Progress
from ptemri.search.transitions import Stage
from ptemri.source.coordinates import LOG_DISTANCE
from tests.scene import KLUDGE, at_the_truths, three_sources


def truth(pipeline, index):
    return KLUDGE.point_of(three_sources()[0][index], pipeline.workspace.space)


def test_no_default_limits_the_sources_or_the_search_of_the_residual():
    pipeline, rank, _ = at_the_truths()
    first = depth_allowed(pipeline.workspace, progress := Progress(Stage.POLISH))
    for _ in range(30):
        found = Found(truth(pipeline, 0), 60.0, [], 0, 0.0)
        assert admission.add(rank, progress, pipeline.archive, found) is Stage.SCOUT
    assert depth_allowed(pipeline.workspace, progress) == first > 1
    assert pipeline.archive.warnings == []


def test_a_limit_that_is_reached_is_said_even_after_a_resume():
    pipeline, _, (loud, *_) = at_the_truths("search.max_sources=1")
    pipeline.progress = Progress(Stage.POLISH, chosen=loud)
    pipeline.advance()
    resumed = Pipeline(three_sources()[1], pipeline.workspace.config, World(), pipeline.snapshot())
    for each in (pipeline, resumed):
        assert ["search.max_sources = 1" in warning for warning in each.result()["warnings"]] == [True]


@pytest.mark.parametrize(("setting", "admitted"), [("false_alarm=0.01", False), ("threshold=10", True)])
def test_a_calibration_is_applied_to_the_statistic_that_it_was_made_on(setting, admitted):
    """By the table noise often reaches an SNR of 8, whatever an exact fit then makes of it."""
    pipeline, rank, (*_, faint) = at_the_truths(f"search.{setting}")
    progress = Progress(Stage.POLISH, chosen=faint._replace(log_likelihood=8.0**2 / 2))
    following = admission.turned_away(rank, progress, pipeline.archive, truth(pipeline, 2), 15.0)
    assert (following is None) == admitted
    assert pipeline.archive.loudest_rejected == (0 if admitted else 8)


def challenged(pipeline, rank, known, best, original):
    """End the passes of a candidate that the table puts far above a known source."""
    best = best._replace(log_likelihood=1e4)
    candidates = Candidates([best], best=best, confirmations=2, overlap=Overlap(0, original))
    progress = Progress(Stage.TEMPER, candidates=candidates, sources=[known])
    progress.stage = selection.after_pass(rank, progress, pipeline.archive)
    assert progress.stage is Stage.POLISH and progress.chosen is best
    pipeline.progress = decode(encode(progress))  # as from a checkpoint
    pipeline.advance()
    return pipeline.progress


def test_a_source_outlasts_a_challenger_that_only_the_table_prefers():
    pipeline, rank, (_, faint, fainter) = at_the_truths()
    rank.rng = search_stream(0, 0, 0)
    known = Found(truth(pipeline, 0), 60.0, [], 0, 0.0)
    progress = challenged(pipeline, rank, known, faint, fainter)
    assert [source.point.tolist() for source in progress.sources] == [known.point.tolist()]
    assert progress.stage is Stage.POLISH and progress.chosen.snr == fainter.snr


def test_a_source_gives_way_to_a_challenger_that_fits_better():
    pipeline, rank, (loud, _, fainter) = at_the_truths()
    rank.rng = search_stream(0, 0, 0)
    too_far = truth(pipeline, 0)
    too_far[LOG_DISTANCE] += math.log(2)
    progress = challenged(pipeline, rank, Found(too_far, 50.0, [], 0, 0.0), loud, fainter)
    (source,) = progress.sources
    assert source.snr == pytest.approx(60, abs=3) and progress.challenged is None
