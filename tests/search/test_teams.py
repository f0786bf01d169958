"""Attempts that are made side by side."""

import copy
from types import SimpleNamespace

import numpy as np
import pytest

import ptemri
from ptemri.config.schema import load_config
from ptemri.ensemble.startup import world
from ptemri.ensemble.world import World
from ptemri.run.pipeline import Pipeline
from ptemri.search import selection
from ptemri.search.planning import memory_needed
from ptemri.search.progress import Archive, Attempt, Candidates, Found, Progress
from ptemri.search.stages import side_by_side
from ptemri.search.teams import next_attempts, teams_for
from ptemri.search.transitions import Stage
from ptemri.search.workspace import Workspace
from ptemri.store.readers import read_data
from tests.cluster.jobs import outcome, recovered
from tests.scene import PRESET, at_the_truths, scene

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


@pytest.mark.parametrize(("gigabytes", "ranks", "tables"), [(4, 7, 1), (4, 8, 2), (4, 64, 2), (0, 64, 1)])
def test_the_tables_are_limited_by_ladders_bands_and_memory(small, gigabytes, ranks, tables):
    config = load_config(small.config, [*TWO_BANDS, f"search.table_memory={gigabytes}"])
    assert memory_needed(read_data(small.data), config, ranks).tables == tables


def test_tables_that_are_held_together_are_those_that_are_made_alone(small):
    config = load_config(small.config, ["prior.mass=[3e6, 1e7]"])
    alone, together = (Workspace(read_data(small.data), config, World()) for _ in range(2))
    together.table_count = 2
    for band in (0, 1, 0, 2):  # the last takes the room of the one that was asked for longest ago
        together.tabulate(band, [])
    for band in (2, 0):
        alone.tabulate(band, [])
        view = together.serving(band)
        assert view.mass_band == alone.mass_band
        assert np.array_equal(view.matched_filter.table.cells, alone.matched_filter.table.cells)
        assert np.array_equal(view.spectrogram.power, alone.spectrogram.power)


@pytest.mark.mpi(min_size=3)
@pytest.mark.timeout(300)
def test_a_deep_attempt_beside_a_quick_one_searches_the_residual(monkeypatch):
    monkeypatch.setattr("ptemri.search.teams.RUNGS", 1)
    monkeypatch.setattr("ptemri.search.teams._MANY_SCOUTS", np.inf)
    pipeline = Pipeline(scene().data, load_config(PRESET, ["search.effort=2"]), world())
    source = Found(scene().full_point, 80.0, [], 0, 0.0)
    attempts = [Attempt(Stage.SCOUT, 0, 0), Attempt(Stage.DEEP_SCOUT, 0, 4)]
    pipeline.progress = Progress(Stage.TEAMS, sources=[source], attempts=attempts)
    pipeline.advance()
    assert len(pipeline.workspace.spectrograms(1)) == 2  # which all ranks must make, though one team reads it
    assert world().rank or 3 < pipeline.archive.maxima[0].snr < 12


def judged_together(pipeline, rank, *candidates, without_team=()):
    """The next stage, once attempts of rising depth have ended their passes on these."""
    attempts = [Attempt(Stage.JUDGE, 0, depth, each) for depth, each in enumerate(candidates)]
    pipeline.progress.depth, pipeline.progress.attempts = len(attempts) - 1, [*attempts, *without_team]
    reports = [side_by_side.TeamReport(attempt, Archive()) for attempt in attempts]
    return side_by_side.decide(rank, pipeline.progress, pipeline.archive, reports)


def confirmed(state):
    return Candidates([state], best=state, confirmations=2)


def test_a_convincing_candidate_is_taken_once_a_fainter_source_has_had_its_passes():
    pipeline, rank, (loud, faint, _) = at_the_truths()
    assert judged_together(pipeline, rank, Candidates([faint]), confirmed(loud)) is Stage.TEAMS
    (attempt,) = pipeline.progress.attempts
    assert attempt.candidates.best is faint and attempt.stage is Stage.RIDGE
    pipeline.progress.stage = judged_together(pipeline, rank, confirmed(faint))
    while not pipeline.finished:
        pipeline.advance()
    assert [found.snr for found in pipeline.progress.sources][:2] == pytest.approx([60, 19], abs=3)


def test_a_limit_on_evaluations_loses_no_candidate_of_an_open_attempt():
    pipeline, rank, (loud, faint, _) = at_the_truths()
    judged_together(pipeline, rank, Candidates([faint]), Candidates([loud]))
    assert selection.stop_looking(rank, pipeline.progress) is Stage.TAKE_PENDING
    assert [waiting.state.snr for waiting in pipeline.progress.pending] == [loud.snr, faint.snr]


def test_an_attempt_that_had_no_team_stays_open():
    pipeline, rank, (_, faint, _) = at_the_truths()
    waiting = Attempt(Stage.RIDGE, 0, 1, Candidates([faint], best=faint))
    assert judged_together(pipeline, rank, Candidates(), without_team=[waiting]) is Stage.TEAMS
    assert pipeline.progress.attempts == [waiting]


def test_when_every_attempt_has_ended_the_next_opens_and_faint_candidates_wait():
    pipeline, rank, (_, faint, fainter) = at_the_truths()
    assert judged_together(pipeline, rank, confirmed(fainter), Candidates(), confirmed(faint)) is Stage.SCOUT
    assert pipeline.progress.depth == 3
    assert [waiting.state.snr for waiting in pipeline.progress.pending] == [faint.snr, fainter.snr]


def test_two_teams_search_two_mass_bands_and_resume_bit_for_bit(small, tmp_path):
    def search(name, *options):
        settings = [f"--set={setting}" for setting in TWO_BANDS]
        return small.start(tmp_path / name, "--no-posterior", *settings, *options, ranks=9)

    search("unbroken").ends_with(0)
    assert recovered(tmp_path / "unbroken", small.truth)
    record = ptemri.read_run(tmp_path / "unbroken").record
    swaps = {name for name in record["moves"] if name.startswith("swap")}
    assert swaps == {f"swap {rank}-{rank + 1}" for rank in (0, 1, 2, 4, 5, 6)}
    takers, lenders = record["uptake"]["rank"], record["uptake"]["lender"]
    assert takers.max() >= 4 and (abs(takers - lenders) == 1).all()
    chains = record["chains"]
    first, second = (chains["nu"][(chains["round"] == 0) & (chains["rank"] == rank)] for rank in (0, 4))
    assert np.median(first) < 0.75 * np.median(second)  # the heavier band's orbits are slower

    search("stopped", "--max-time", "0").ends_with(75)
    search("stopped", "--resume").ends_with(0)
    assert outcome(tmp_path / "stopped") == outcome(tmp_path / "unbroken")
