"""Samples of an inexact likelihood are resampled by the exact one, and flagged only if that fails."""

import pickle

import numpy as np
import pytest

from ptemri.config.schema import load_config
from ptemri.ensemble.world import World
from ptemri.likelihood.heterodyne.likelihood import heterodyne
from ptemri.likelihood.heterodyne.packed import packed
from ptemri.posterior import reweighting
from ptemri.posterior.modes import PER_SAMPLE
from ptemri.run.pipeline import Pipeline
from ptemri.search import residuals
from ptemri.search.transitions import Stage
from ptemri.studies.known_source import fitted_at, likelihood_error
from tests.posterior.short import ROUGH, weeks


def test_resampling_gives_the_exact_law_and_its_evidence():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((4, 6000))
    drawn = dict.fromkeys(PER_SAMPLE, x) | {"samples": x[..., None], "log_likelihood": -(x**2) / 2}
    drawn |= {"effective_samples": np.array([24e3]), "log_evidence": 0.0, "log_evidence_error": 0.0}
    chosen = reweighting.chosen_samples(x.shape, 5000)
    exact = 3 - ((x.ravel()[chosen] - 0.5) / 0.8) ** 2 / 2
    new = reweighting.resampled(rng, drawn, chosen, exact)
    values = new["samples"][..., 0]
    assert values.shape == (4, 2500) and np.array_equal(values, new["plunge_time"])
    assert (values.mean(), values.std()) == pytest.approx((0.5, 0.8), abs=0.03)
    assert new["log_likelihood"] == pytest.approx(3 - ((values - 0.5) / 0.8) ** 2 / 2)
    assert new["log_evidence"] == pytest.approx(3 + np.log(0.8), abs=4 * new["log_evidence_error"])
    assert 6000 < new["effective_samples"][0] < 9000


@pytest.mark.parametrize("shape", [(1, 250), (3, 7000), (1000, 100)])
def test_the_chosen_samples_are_distinct_and_bounded(shape):
    chosen = reweighting.chosen_samples(shape, 1000)
    assert len(np.unique(chosen)) == chosen.size == pytest.approx(min(2000, np.prod(shape)), abs=50)
    assert chosen.max() < np.prod(shape) and chosen.shape[1] >= 50


def spoilt(exact, *others):
    """A fast likelihood that takes <dh|dh> at 65% of its true size, so that its posterior is too wide."""
    right = heterodyne(exact, *others)
    expansion = right.expansion._replace(weight=0.65 * right.expansion.weight)
    lanes = packed(expansion, right.reference, right.residual, right.packed.scale)
    return right._replace(expansion=expansion, packed=lanes)


@pytest.fixture(scope="module")
def resumed():
    """Makes pipelines from a checkpoint of the middle of a re-weighting."""
    data, source = weeks()
    ranges = ["prior.mass=[1.6e6,2.5e6]", "prior.plunge_time=[3e6,4e6]", "prior.latitude=[0,1.57]"]
    config = load_config("kerr", [*ranges, *ROUGH])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(residuals, "heterodyne", spoilt)
        pipeline = fitted_at(data, config, source)
        while pipeline.progress.stage not in (Stage.REWEIGHT, Stage.DONE):
            pipeline.advance()
    assert pipeline.progress.markov_state.reference is not None  # a new reference was tried first
    pipeline.advance()
    stored = pickle.dumps(pipeline.snapshot())
    return lambda: Pipeline(data, config, World(), pickle.loads(stored), [source])


def finished(pipeline):
    while not pipeline.finished:
        pipeline.advance()
    return pipeline.result()["sources"][0], pipeline.archive.posteriors[0]


def test_samples_of_an_inexact_likelihood_become_those_of_the_exact_one(resumed):
    entry, drawn = finished(pipeline := resumed())
    exact = pipeline.workspace.residuals.likelihood_about(pipeline.progress.sources[0].point, [])
    assert "likelihood_inexact" not in entry["flags"]
    assert likelihood_error(exact, drawn["samples"], drawn["log_likelihood"], 8) < 1e-6
    # Twelve free parameters put the samples 6 below the top; the spoilt likelihood's lie over 9 below.
    assert entry["snr"] ** 2 / 2 - drawn["log_likelihood"].mean() == pytest.approx(6, abs=1.5)


def test_the_flag_is_for_when_that_fails(resumed):
    pipeline = resumed()
    fast = pipeline.progress.markov_state.unweighted["summary"]["log_likelihood"]
    fast += np.random.default_rng(0).normal(0, 8, fast.shape)
    entry, drawn = finished(pipeline)
    assert "likelihood_inexact" in entry["flags"] and np.array_equal(drawn["log_likelihood"], fast)
