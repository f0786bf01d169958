"""The posterior stage: its likelihood, its prior, and its calibration."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from ptemri.config.schema import load_config
from ptemri.posterior import chains, markov, summary
from ptemri.sampler.diagnostics import convergence
from ptemri.sampler.mixture import Mixture, local_mixture
from ptemri.sampler.state import Counters
from ptemri.sampler.transport import to_latent, to_point
from ptemri.sampler.transport_fit import fit_transport
from ptemri.search.progress import Archive, Found, MarkovState, Progress
from ptemri.search.transitions import Stage
from ptemri.source.coordinates import ALL, ECCENTRICITY, orbit_at
from ptemri.source.orbit import COARSE_STEP, COS_INCLINATION, plunge_parameters
from ptemri.store.readers import read_data
from ptemri.store.sources import read_sources
from ptemri.studies.injection import truth_quantiles
from ptemri.studies.known_source import fitted_at, likelihood_error
from tests.scene import PRESET, scene, simulated


def sampled(data, source, *overrides):
    pipeline = fitted_at(data, load_config(PRESET, overrides), source)
    while not pipeline.finished:
        pipeline.advance()
    return pipeline


def exact_of(pipeline):
    return pipeline.workspace.residuals.likelihood_about(pipeline.progress.sources[0].point, [])


@pytest.fixture(scope="module")
def finished():
    return sampled(scene().data, scene().source)


def test_it_runs_until_its_goals_are_met(finished):
    (source,) = finished.result()["sources"]
    assert source["posterior"]["converged"]
    assert source["posterior"]["effective_samples"] >= 1000
    assert source["posterior"]["r_hat"] <= 1.01
    assert source["posterior"]["likelihood_error"] < 0.3 and source["flags"] == []
    assert all(low < high for low, high in source["intervals"].values())


def test_checks_of_convergence_thin_out_but_never_stop():
    due = np.array([rounds for rounds in range(1, 100_000) if markov.check_is_due(rounds)])
    assert len(due) < 150
    assert due[-1] > 90_000
    assert (np.diff(due) <= np.maximum(due[:-1] / 8, 1)).all()


def test_it_says_when_they_are_not():
    (source,) = sampled(scene().data, scene().source, "posterior.max_samples=100").result()["sources"]
    assert not source["posterior"]["converged"]


def test_its_log_likelihood_differences_are_the_exact_ones(finished):
    drawn, exact = (
        finished.archive.posteriors[0],
        exact_of(finished),
    )
    assert np.std(drawn["log_likelihood"]) > 2
    assert likelihood_error(exact, drawn["samples"], drawn["log_likelihood"], 30) < 0.3


@pytest.mark.slow
def test_so_they_are_where_a_loud_source_has_a_likely_twin(shared_data):
    (source,) = read_sources(shared_data / "1B.3.2.toml")
    pipeline = sampled(read_data(shared_data / "1B.3.2.h5"), source)
    drawn, exact = (
        pipeline.archive.posteriors[0],
        exact_of(pipeline),
    )
    assert likelihood_error(exact, drawn["samples"], drawn["log_likelihood"], 40) < 0.3


@pytest.mark.slow
def test_a_small_pp_test():
    quantiles = []
    for seed in range(100, 108):
        (source,), data = simulated([60.0], seed)
        pipeline = sampled(data, source, "posterior.effective_samples=100", "posterior.r_hat=1.1")
        quantiles.append(truth_quantiles(pipeline, source))
    assert min(stats.kstest(column, "uniform").pvalue for column in np.transpose(quantiles)) > 0.01 / ALL
    # Parameters are correlated, so this has few degrees of freedom; it catches widths that are twice off.
    assert 0.6 < stats.norm.ppf(np.clip(quantiles, 1e-3, 1 - 1e-3)).std() < 1.6


def test_with_the_likelihood_off_it_returns_the_prior():
    workspace, rank = scene().workspace, scene().rank()
    target = workspace.posterior_about(scene().full_point, []).changed(uses_data=False)
    direct = target.model.cell.fold(workspace.prior.draw_full_points(rank.rng, workspace.space, 4000))
    target = target.changed(transport=fit_transport(direct, workspace.prior.free))
    markov_state, rounds = MarkovState(direct, np.ones(1), direct[:500], target.model.transport), [direct[:1]]
    for _ in range(40):
        rounds.append(chains.sample(rank, target, rounds[-1][-1, :ALL], markov_state, np.ones(1)))
    points = np.concatenate(rounds[1:])[:, :ALL]
    thinning = 2 * int(np.ceil(len(points) / convergence(points[None])[0].min()))
    points = points[::thinning]
    assert len(points) > 300
    parameters = np.array(
        [plunge_parameters(orbit_at(point, workspace.space, COARSE_STEP)) for point in points]
    )
    low, high = workspace.prior.box
    p_values = [stats.kstest(column, "uniform").pvalue for column in ((parameters - low) / (high - low)).T]
    p_values += [stats.ks_2samp(points[:, d], direct[:, d]).pvalue for d in range(6, ALL)]
    assert min(p_values) > 0.01 / ALL
    evidence, error = summary.log_evidence(
        summary.importance_weights(rank.rng, target, Mixture.unit(ALL), 4000)
    )
    assert error < 0.3
    assert evidence == pytest.approx(0, abs=4 * error)  # the prior integrates to one


def test_a_transport_straightens_a_curved_ridge():
    points = np.random.default_rng(0).standard_normal((3000, ALL))
    points[:, ECCENTRICITY] = points[:, COS_INCLINATION] ** 2 + 1e-3 * points[:, ECCENTRICITY]
    transport = fit_transport(points, np.ones(ALL, bool))
    latent = to_latent(transport, points)
    assert transport.log_jacobian == pytest.approx(np.log(1e-3), abs=0.2)
    assert np.cov(latent.T) == pytest.approx(np.eye(ALL), abs=0.01)
    assert to_point(transport, latent[7]) == pytest.approx(points[7])


def test_a_mixture_is_normalised_and_its_draws_follow_it():
    rng, fisher = np.random.default_rng(0), np.array([[400.0, 390.0], [390.0, 400.0]])
    mixture = local_mixture(np.array([[1.0, 0.5], [-2.0, 0.0]]), np.array([fisher, np.zeros((2, 2))]))
    draws = mixture.draw(rng, 40_000)
    weights = np.exp(stats.norm.logpdf(draws).sum(axis=1) - mixture.log_density(draws))
    assert weights.mean() == pytest.approx(1, abs=4 * weights.std() / 200)
    # The stiff direction keeps the sample's place, and a flat matrix leaves the unit component.
    assert mixture.means[0].sum() == pytest.approx(1.5, abs=0.01) and not mixture.means[1].any()


def test_a_goal_above_the_usual_number_of_kept_draws_is_met(monkeypatch):
    monkeypatch.setattr(markov, "_USUALLY_KEPT", 100)
    goals = ["posterior.effective_samples=200", "posterior.r_hat=1.1", "posterior.max_samples=4000"]
    (source,) = sampled(scene().data, scene().source, *goals).result()["sources"]
    assert source["posterior"]["converged"]
    assert source["posterior"]["effective_samples"] >= 200


@pytest.mark.parametrize(("before", "after"), [(3, 8), (6, 12), (2, 3), (8, 1), (6, 6)])
def test_on_other_ranks_cold_chains_start_cold_and_the_first_round_is_dropped(monkeypatch, before, after):
    config = load_config(PRESET)
    rungs = min(config.posterior.rungs, before)
    # Each point is filled with its chain's rung, and a chain stays where it starts.
    points = np.outer(np.arange(before) % rungs, np.ones(ALL))
    frozen = MarkovState(points, np.geomspace(1, 4, rungs), points, frozen=True)
    progress = Progress(Stage.POSTERIOR, sources=[Found(points[0], 50.0, [], 0, 0.0)], markov_state=frozen)
    monkeypatch.setattr(markov, "target_of", lambda *_: None)
    monkeypatch.setattr(markov, "check_is_due", lambda _: False)
    monkeypatch.setattr(markov, "sample", lambda rank, target, start, *_: np.tile(np.r_[start, 0.0], (8, 1)))
    ranks = [
        SimpleNamespace(
            config=config,
            workspace=SimpleNamespace(prior=config.ranges()),
            world=SimpleNamespace(rank=index, size=after),
            counters=Counters(),
        )
        for index in range(after)
    ]
    archive = Archive()
    for _ in range(2):
        markov.decide(ranks[0], progress, archive, [markov.work(rank, progress) for rank in ranks])
    assert not np.any(archive.draws)
    assert len(archive.draws) == (2 if before == after else 1)
    assert before == after or len(archive.draws[0]) == after  # every rank then adds samples


@pytest.mark.parametrize(("before", "after"), [([2] * 6, 8), ([8] * 3, 3), ([2, 2, 5], 5)])
def test_on_other_ranks_the_earlier_draws_are_dealt_to_every_chain(before, after):
    labels = itertools.count()
    rounds = [np.fromiter(labels, float, chains * 250).reshape(chains, 250, 1) for chains in before]
    dealt = np.concatenate(markov.dealt_out(rounds, after), axis=1)[..., 0]
    assert len(dealt) == after and len(np.unique(dealt)) == dealt.size > 250 * sum(before) - after
    assert np.mean(np.diff(dealt) == 1) > 0.99  # in their order, which the diagnostics read
