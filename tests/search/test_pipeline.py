"""Whole searches, blind."""

from dataclasses import replace

import numpy as np
import pytest

import ptemri
from ptemri.config.schema import load_config
from ptemri.ensemble.world import World
from ptemri.errors import InputError
from ptemri.likelihood.exact import ExactLikelihood
from ptemri.likelihood.table.statistic import complete
from ptemri.lisa.data import Sampling
from ptemri.lisa.instrument import MLDC
from ptemri.lisa.simulation import inject, simulate_data
from ptemri.run.pipeline import Pipeline
from ptemri.search import selection
from ptemri.search.hierarchy import PHYSICAL, base_statistic
from ptemri.search.progress import Progress
from ptemri.search.rank import Rank
from ptemri.search.stages import polish, vet
from ptemri.search.transitions import Stage
from ptemri.source.kludge.parameters import Source
from ptemri.studies.injection import simulate_trial
from ptemri.tracks.constraints import constrain
from ptemri.tracks.draws import draw_constrained
from tests.cluster.jobs import PTEMRI, Job, mpirun
from tests.scene import PRESET, scene, simulated, snr_in_own_residual


def finished(pipeline):
    while not pipeline.finished:
        pipeline.advance()
    return pipeline


def started(data, *overrides, preset=PRESET):
    return Pipeline(
        data,
        load_config(preset, ["posterior.enabled=false", "search.residual_effort=0", *overrides]),
        World(),
    )


def assert_recovered(pipeline, truths, flags=()):
    exact, found = ExactLikelihood(pipeline.workspace.observation), pipeline.result()["sources"]
    assert len(found) == len(truths)
    for entry, truth in zip(found, truths, strict=True):
        assert (
            exact.overlap(Source(**entry["parameters"]), truth) >= 0.995 - 25 / exact.optimal_snr(truth) ** 2
        )
        assert entry["flags"] == list(flags)


@pytest.mark.parametrize("ranks", [2, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 3, 8))])
def test_a_blind_recovery_under_mpirun(tmp_path, ranks):
    (source,), data = simulated([60.0], ranks)
    ptemri.write_data(tmp_path / "data.h5", data)
    options = ["--config", PRESET, "--out", tmp_path / "run", "--no-posterior"]
    options += ["--set", "search.residual_effort=0"]
    Job(*mpirun(ranks), *PTEMRI, "search", tmp_path / "data.h5", *options).ends_with(0)
    assert len(ptemri.read_run(tmp_path / "run").sources) == 1
    assert ptemri.compare_run(tmp_path / "run", [source])[0].recovered


@pytest.mark.parametrize(("name", "preset"), [("1B.3.1", "mldc-high-mass"), ("1B.3.5", "mldc-low-mass")])
@pytest.mark.slow
def test_challenge_sets(shared_data, name, preset):
    pipeline = finished(started(ptemri.read_data(shared_data / f"{name}.h5"), preset=preset))
    assert_recovered(pipeline, ptemri.read_sources(shared_data / f"{name}.toml"))


def test_the_same_seed_gives_the_same_result_and_another_does_not():
    first, again, other = (
        finished(started(scene().data, f"seed={seed}", "search.max_sources=1")).result() for seed in (1, 1, 2)
    )
    assert first == again
    assert first != other


def test_noise_alone_gives_no_source():
    result = finished(started(simulated([], 5)[1])).result()
    assert result["sources"] == []
    assert 5 < result["loudest_rejected_snr"] < result["threshold"]


def test_the_reported_snr_is_the_exact_one():
    pipeline = finished(started(scene().data, "search.max_sources=1"))
    (entry,) = pipeline.result()["sources"]
    exact = snr_in_own_residual(pipeline.workspace.observation, Source(**entry["parameters"]))
    assert entry["snr"] == pytest.approx(exact, rel=1e-9)


@pytest.mark.slow
def test_deep_scouts_find_a_faint_source_on_their_own():
    truths, data = simulated([25.0], 7)
    pipeline = started(data, "search.effort=1.5", "search.max_sources=1")
    pipeline.progress = Progress(Stage.DEEP_SCOUT, depth=4)
    assert_recovered(finished(pipeline), truths)


@pytest.mark.parametrize(("effort", "ordinary", "deep"), [(0.3, 2, 0), (1, 4, 0), (1.1, 4, 1), (3, 4, 4)])
def test_effort_beyond_one_buys_deep_attempts(effort, ordinary, deep):
    pipeline, stages = started(scene().data, f"search.effort={effort}"), []
    while not pipeline.finished:
        stages.append(pipeline.progress.stage)
        pipeline.progress.stage = selection.give_up_attempt(Rank(pipeline.workspace, None), pipeline.progress)
    assert stages == ["scout"] * ordinary + ["deep_scout"] * deep


def test_a_limit_on_evaluations_ends_a_search_of_any_effort():
    result = finished(
        started(simulated([], 5)[1], "search.effort=100", "search.max_evaluations=30000")
    ).result()
    assert 30_000 <= result["evaluations"] < 90_000
    assert "search.max_evaluations" in result["warnings"][0]


def test_a_month_of_data_leaves_a_rival_sky_position():
    config = load_config(PRESET, ["prior.plunge_time=[2.4e6, 2.6e6]"])
    rng, sampling = np.random.default_rng(0), Sampling(0.0, 120.0, 2**15)
    signal = inject(config.prior.ranges().draw_source(rng), MLDC, sampling, snr=25.0).channels
    noise = simulate_data([], MLDC, sampling, rng)
    pipeline = started(replace(noise, channels=noise.channels + signal), "prior.plunge_time=[2.4e6, 2.6e6]")
    assert "rival_sky_position" in finished(pipeline).result()["sources"][0]["flags"]


def test_several_sources_come_loudest_first():
    truths, data = simulated([90.0, 60.0, 45.0], 6)
    assert_recovered(finished(started(data)), truths)


def test_a_wide_prior_is_searched_band_by_band():
    pipeline = started(scene().data, "prior.mass=[4.5e6, 1e7]")
    assert len(pipeline.workspace.mass_bands) == 2
    assert_recovered(finished(pipeline), [scene().source])


@pytest.mark.parametrize(
    ("prior", "flags"),
    [
        ("plunge_time=[1e8, 1.5e8]", ["prior_cuts_plunge_time"]),  # this source's posterior reaches 1.5e8
        ("spin=[0.0, 0.02]", []),
    ],
)
def test_a_source_that_outlasts_the_data_or_has_unresolved_sidebands(prior, flags):
    data, truth = simulate_trial(load_config(PRESET, [f"prior.{prior}"]), 60.0, 0)
    assert_recovered(finished(started(data, f"prior.{prior}")), [truth], flags)


def test_a_mass_window_outside_the_prior_is_refused():
    with pytest.raises(InputError, match="mass_windows"):
        started(scene().data, "search.mass_windows=[[1e6, 2e6]]")


def at_a_secondary(stage):
    """A pipeline that has taken a wrong labelling of the true tracks for a source."""
    rank, pipeline = scene().rank(), started(scene().data)
    base, physical, matched_filter = (
        rank.target(base_statistic(rank.workspace)),
        rank.target(PHYSICAL),
        rank.workspace.matched_filter,
    )
    findings = base.findings(scene().point)
    constraint = constrain(matched_filter.space, findings, physical.coherence).shifted(
        0, -1 if findings[0].k > 0 else 1
    )
    points = draw_constrained(rank.rng, matched_filter, constraint, 100, mismatch=50)
    state = physical.ranked(np.hstack([points, np.tile(scene().point[6:], (len(points), 1))]), 1)[0]
    found = polish.unpolished(rank, complete(matched_filter, rank.anneal(physical, state, 1000).point))
    assert 20 < found.snr < 75
    pipeline.progress = Progress(stage, sources=[found])
    return finished(pipeline)


def test_a_secondary_is_flagged():
    (found,) = at_a_secondary("vet").progress.sources
    assert {"harmonic_amplitudes_disagree", "power_left_in_residual"} <= set(vet.flags(found))


def test_a_secondary_gives_way_to_the_source_and_is_not_a_second_one():
    assert_recovered(at_a_secondary("scout"), [scene().source])


def test_a_source_beyond_the_prior_is_flagged():
    heavier = scene().source.mass * 1.01
    (entry,) = finished(started(scene().data, f"prior.mass=[{heavier}, {1.1 * heavier}]")).result()["sources"]
    assert "outside_prior" in entry["flags"]


@pytest.mark.parametrize(
    "setting",
    ["island_hopping", "constraints", "coherence_annealing"],
)
def test_each_part_of_the_search_can_be_switched_off(setting):
    switches = [f"search.{setting}=false"] + ["search.island_hopping=false"] * (setting == "constraints")
    record = finished(started(scene().data, "search.max_sources=1", *switches)).record()
    assert ("island_hop" in record["moves"]) == (setting == "coherence_annealing")
    assert (len(record["constraints"]["n"]) == 0) == (setting == "constraints")
    assert (len(set(record["chains"]["block"])) > 3) == (setting != "coherence_annealing")


@pytest.mark.parametrize(
    ("override", "move"),
    [
        ('paper.constraint="partial"', "constrained"),
        ('paper.constraint="full"', "fully_constrained"),
        ("paper.numerical_f_statistic=1", "numerical_f_statistic"),
        ("search.delayed_rejection=20", "delayed_antipode"),
        ("moves.differential_evolution=0.2", "differential_evolution"),
    ],
)
def test_the_papers_recipe_finds_a_maximum_with_each_of_its_moves(override, move):
    short = ["paper.steps=[3000, 5000, 2000, 3000]"]
    pipeline = finished(started(scene().data, *short, override, preset="paper"))
    moves = pipeline.record()["moves"]
    assert {
        move,
        "uniform",
        "antipode",
        "time_slide",
        "scaled_fisher",
        "intrinsic",
        "extrinsic",
        "phase",
    } <= set(moves)
    assert moves[move][0] > 0
    assert len(pipeline.result()["sources"]) == 1  # its one-year template passed the threshold
