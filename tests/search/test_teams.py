"""Attempts that are made side by side."""

import copy
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

import ptemri
from ptemri.config.schema import load_config
from ptemri.ensemble.world import World
from ptemri.search import selection
from ptemri.search.progress import Archive, Attempt, Candidates, Progress
from ptemri.search.stages import side_by_side
from ptemri.search.teams import next_attempts, teams_for
from ptemri.search.transitions import Stage
from ptemri.search.workspace import Workspace
from ptemri.store.readers import read_data
from tests.cluster.jobs import outcome, recovered
from tests.scene import at_the_truths, scene

TWO_BANDS = ["prior.mass=[4.75e6, 1.05e7]", "search.mass_windows=[[4.75e6, 5.25e6], [9.5e6, 1.05e7]]"]


def pretended(ranks, bands=1, tables=1):
    workspace = copy.copy(scene().workspace)
    workspace.world, workspace.table_count = SimpleNamespace(size=ranks), tables
    workspace.mass_bands = workspace.mass_bands * bands
    return workspace


@pytest.mark.parametrize(
    ("ranks", "bands", "tables", "expected"),
    [
        (7, 1, 1, [(0, 0)]),
        (8, 1, 1, [(0, 0), (1, 0)]),
        (1000, 1, 1, [(0, 0), (1, 0), (2, 0), (3, 0)]),
        (16, 3, 3, [(0, 0), (0, 1), (0, 2), (1, 0)]),
        (16, 3, 2, [(0, 0), (0, 1)]),
    ],
)
def test_attempts_open_in_order_as_far_as_ranks_tables_and_effort_go(ranks, bands, tables, expected):
    attempts = next_attempts(pretended(ranks, bands, tables), Progress(Stage.SCOUT))
    assert [(attempt.depth, attempt.mass_band) for attempt in attempts] == expected


@pytest.mark.parametrize("ranks", [1, 3, 8, 11, 30, 64, 1001])
def test_every_rank_is_in_one_team_and_no_ladder_is_split(ranks):
    attempts = next_attempts(pretended(64), Progress(Stage.SCOUT))
    teams = [team for _, team in teams_for(pretended(ranks), attempts)]
    assert [rank for team in teams for rank in team] == list(range(ranks))
    assert all(team.start % 4 == 0 and len(team) >= min(ranks, 4) for team in teams)
    assert ranks < 64 or len(teams[0]) < len(teams[1]) < len(teams[2])


def test_tables_that_are_held_together_are_those_that_are_made_alone(small):
    config = load_config(small.config, TWO_BANDS)
    alone, together = (Workspace(read_data(small.data), config, World()) for _ in range(2))
    together.table_count = 2
    for band in (0, 1):
        together.tabulate(band, [])
    for band in (1, 0):
        alone.tabulate(band, [])
        view = together.serving(band)
        assert view.mass_band == alone.mass_band
        assert np.array_equal(view.matched_filter.table.cells, alone.matched_filter.table.cells)
        assert np.array_equal(view.spectrogram.power, alone.spectrogram.power)


def judged_together(pipeline, rank, *candidates):
    """The next stage, once attempts of rising depth have ended their passes on these."""
    attempts = [Attempt(Stage.JUDGE, 0, depth, each) for depth, each in enumerate(candidates)]
    pipeline.progress = Progress(Stage.TEAMS, depth=len(attempts) - 1, attempts=attempts)
    reports = [side_by_side.TeamReport(attempt, Archive()) for attempt in attempts]
    return side_by_side.decide(rank, pipeline.progress, pipeline.archive, reports)


def confirmed(state):
    return Candidates([state], best=state, confirmations=2)


def test_the_best_candidate_is_taken_once_it_convinces():
    pipeline, rank, (loud, faint, _) = at_the_truths()
    assert judged_together(pipeline, rank, Candidates([faint]), confirmed(loud)) is Stage.POLISH
    assert pipeline.progress.chosen is loud and not pipeline.progress.attempts


def test_a_convincing_candidate_waits_for_a_better_one_that_needs_more_passes():
    pipeline, rank, (loud, *_) = at_the_truths()
    better = loud._replace(log_likelihood=1.5 * loud.log_likelihood)
    assert judged_together(pipeline, rank, confirmed(loud), Candidates([better])) is Stage.TEAMS
    (attempt,), (waiting,) = pipeline.progress.attempts, pipeline.progress.pending
    assert attempt.candidates.best is better and attempt.stage is Stage.REFINE and waiting.state is loud
    # A limit on the evaluations loses neither.
    assert selection.stop_looking(rank, pipeline.progress) is Stage.TAKE_PENDING
    assert [each.state.snr for each in pipeline.progress.pending] == [better.snr, loud.snr]


def test_when_every_attempt_has_ended_the_next_opens_and_faint_candidates_wait():
    pipeline, rank, (_, faint, fainter) = at_the_truths()
    assert judged_together(pipeline, rank, confirmed(fainter), Candidates(), confirmed(faint)) is Stage.SCOUT
    assert pipeline.progress.depth == 3
    assert [waiting.state.snr for waiting in pipeline.progress.pending] == [faint.snr, fainter.snr]


def test_two_teams_search_two_mass_bands_and_resume_on_any_number_of_ranks(small, tmp_path):
    def search(name, *options, ranks=9):
        settings = [f"--set={setting}" for setting in TWO_BANDS]
        return small.start(tmp_path / name, "--no-posterior", *settings, *options, ranks=ranks)

    search("unbroken").ends_with(0)
    assert recovered(tmp_path / "unbroken", small.truth)
    record = ptemri.read_run(tmp_path / "unbroken").record
    swaps = {name for name in record["moves"] if name.startswith("swap")}
    assert swaps == {f"swap {rank}-{rank + 1}" for rank in (0, 1, 2, 4, 5, 6)}
    assert (abs(record["uptake"]["rank"] - record["uptake"]["lender"]) == 1).all()
    chains = record["chains"]
    first, second = (chains["nu"][(chains["round"] == 0) & (chains["rank"] == rank)] for rank in (0, 4))
    assert np.median(first) < 0.75 * np.median(second)  # the heavier band's orbits are slower

    search("stopped", "--max-time", "0").ends_with(75)
    shutil.copytree(tmp_path / "stopped", tmp_path / "fewer")
    search("stopped", "--resume").ends_with(0)
    assert outcome(tmp_path / "stopped") == outcome(tmp_path / "unbroken")
    search("fewer", "--resume", ranks=1).ends_with(0)
    assert recovered(tmp_path / "fewer", small.truth)
