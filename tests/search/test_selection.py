"""What becomes of a candidate. The searches here are put at known points, so they are not blind."""

import pytest

from ptemri.likelihood.table.statistic import complete
from ptemri.search import selection
from ptemri.search.progress import Candidates, Found, Pending, Progress
from ptemri.search.transitions import Stage
from tests.scene import KLUDGE, at_the_truths, snr_in_own_residual, three_sources


def end_passes_at(pipeline, rank, state):
    pipeline.progress.candidates = Candidates([state], best=state, confirmations=2)
    return selection.after_pass(rank, pipeline.progress, pipeline.archive)


def test_every_faint_candidate_waits_whichever_comes_first():
    pipeline, rank, (_, faint, fainter) = at_the_truths()
    for order in ((faint, fainter), (fainter, faint)):
        pipeline.progress = Progress(Stage.TEMPER)
        assert [end_passes_at(pipeline, rank, state) for state in order] == [Stage.SCOUT] * 2
        assert [waiting.state.snr for waiting in pipeline.progress.pending] == [faint.snr, fainter.snr]


def test_a_find_keeps_the_waiting_candidates_that_it_does_not_explain():
    pipeline, rank, (loud, faint, _) = at_the_truths("search.residual_effort=0")
    pipeline.progress = Progress(Stage.POLISH, chosen=loud, pending=[Pending(loud, 0), Pending(faint, 0)])
    while pipeline.progress.stage is not Stage.SCOUT:
        pipeline.advance()
    assert [waiting.state.point.tolist() for waiting in pipeline.progress.pending] == [faint.point.tolist()]
    pipeline.progress.stage = selection.give_up_attempt(rank, pipeline.progress)  # as if scouts found nothing
    while pipeline.progress.stage is not Stage.SCOUT:
        pipeline.advance()
    assert [found.snr for found in pipeline.progress.sources] == pytest.approx([60, 19], abs=3)


@pytest.mark.parametrize(("is_residual", "following"), [(True, Stage.SCOUT), (False, Stage.REFIT)])
def test_only_reported_sources_count_towards_max_sources(is_residual, following):
    pipeline, _, (loud, *_) = at_the_truths("search.max_sources=2")
    point = KLUDGE.point_of(three_sources()[0][1], pipeline.workspace.space)
    known = Found(point, 19.0, [], 0, 0.0, is_residual=is_residual)
    pipeline.progress = Progress(Stage.POLISH, chosen=loud, sources=[known])
    pipeline.advance()
    assert len(pipeline.progress.sources) == 2
    assert pipeline.progress.stage is following


def exact_snr(workspace, state):
    return snr_in_own_residual(
        workspace.observation,
        KLUDGE.source_at(complete(workspace.matched_filter, state.point), workspace.space),
    )


def test_a_candidate_far_below_the_threshold_is_reported_by_the_table():
    pipeline, rank, (*_, faint) = at_the_truths("search.threshold=40")
    end_passes_at(pipeline, rank, faint)
    assert pipeline.result()["loudest_rejected_snr"] == faint.snr
    assert faint.snr == pytest.approx(exact_snr(pipeline.workspace, faint), rel=0.05)


def test_a_near_miss_is_reported_by_its_exact_snr():
    *_, (*_, faint) = at_the_truths()
    pipeline, rank, _ = at_the_truths(f"search.threshold={1.08 * faint.snr}")
    end_passes_at(pipeline, rank, faint)
    exact = exact_snr(pipeline.workspace, faint)
    assert pipeline.result()["loudest_rejected_snr"] == pytest.approx(exact, rel=1e-9)


def test_a_candidate_that_only_the_table_puts_below_the_threshold_is_not_rejected():
    pipeline, rank, (*_, faint) = at_the_truths()
    end_passes_at(pipeline, rank, faint._replace(log_likelihood=10.9**2 / 2))
    assert len(pipeline.progress.pending) == 1
    assert pipeline.result()["loudest_rejected_snr"] == 0


def test_a_source_that_fails_its_refit_counts_as_rejected():
    pipeline, *_ = at_the_truths("search.threshold=100")
    point = KLUDGE.point_of(three_sources()[0][0], pipeline.workspace.space)
    pipeline.progress = Progress(Stage.REFIT, sources=[Found(point, 101.0, [], 0, 0.0)])
    pipeline.advance()
    assert pipeline.result()["sources"] == []
    assert pipeline.result()["loudest_rejected_snr"] == pytest.approx(60, abs=3)
