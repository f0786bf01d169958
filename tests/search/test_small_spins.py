"""Towards zero spin a source's sidebands merge, and no statistic may count their power once each."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from ptemri import Source, load_config
from ptemri.ensemble.world import World
from ptemri.likelihood.exact import ExactLikelihood
from ptemri.lisa.data import Sampling
from ptemri.lisa.instrument import MLDC
from ptemri.lisa.simulation import inject, simulate_data
from ptemri.run.pipeline import Pipeline
from ptemri.sampler.posterior_target import twin_densities
from ptemri.search.hierarchy import PHYSICAL, hierarchy_of
from ptemri.search.rank import Rank
from ptemri.search.sidebands import spread_sidebands
from ptemri.source.coordinates import AZIMUTHAL_PHASE, COS_VIEWING, SEARCHED

SAMPLING, SNR = Sampling(0.0, 240.0, 2**18), 60.0
ORDINARY = Source(
    9517952.138,
    10.296,
    0.65,
    1.92042e-4,
    0.21438,
    0.43946,
    0.5526,
    4.9104,
    1.7625,
    2.0472,
    1.2425,
    2.8059,
    6.1682,
    0.3,
)


def pipeline_of(spin):
    source = ORDINARY if spin == ORDINARY.spin else replace(ORDINARY, spin=spin, nu0=1.9169e-4)
    injection, noise = (
        inject(source, MLDC, SAMPLING, snr=SNR),
        simulate_data([], MLDC, SAMPLING, np.random.default_rng(1)),
    )
    config = load_config("mldc-high-mass", ["prior.spin=[0, 0.9]", "posterior.enabled=false"])
    return Pipeline(
        replace(noise, channels=noise.channels + injection.channels), config, World()
    ), injection.source


@pytest.mark.parametrize("spin", [0.0, 0.002, 0.01, 0.05])
def test_every_likelihood_counts_unresolved_sidebands_once(spin):
    pipeline, source = pipeline_of(spin)
    workspace, rank = pipeline.workspace, Rank(pipeline.workspace, np.random.default_rng(0))
    point, exact = workspace.model.point_of(source, workspace.space), ExactLikelihood(workspace.observation)
    snrs = [rank.target(statistic).evaluate(point[:SEARCHED]).snr for statistic in hierarchy_of(workspace)]
    assert max(snrs) < 1.02 * exact.snr(source)
    assert snrs[-1] > 0.97 * exact.snr(source)

    moved, model = point.copy(), workspace.posterior_about(point, []).changed(edge=0.04).model
    moved[[COS_VIEWING, AZIMUTHAL_PHASE]] += 0.05, 0.1
    fall = exact.log_likelihood(source) - exact.log_likelihood(
        workspace.model.source_at(moved, workspace.space)
    )
    assert twin_densities(model, point)[0] - twin_densities(model, moved)[0] == pytest.approx(fall, rel=0.05)


@cache
def search(spin):
    """The overlap of the one source that is found, and the highest SNR shown on the way."""
    (pipeline, source), shown = pipeline_of(spin), 0.0
    while not pipeline.finished:
        pipeline.advance()
        shown = max(shown, pipeline.status()["best_snr"])
    (found,) = pipeline.result()["sources"]
    return ExactLikelihood(pipeline.workspace.observation).overlap(
        source, Source(**found["parameters"])
    ), shown


@pytest.mark.parametrize("spin", [0.0, 0.002, 0.05, ORDINARY.spin])
def test_a_source_is_recovered_under_a_prior_from_zero(spin):
    assert search(spin)[0] > 0.995 - 25 / SNR**2


@pytest.mark.parametrize("spin", [0.0, 0.05, ORDINARY.spin])
def test_progress_does_not_overstate_the_snr(spin):
    assert search(spin)[1] < 1.1 * SNR


def test_a_candidate_that_has_merged_the_sidebands_is_led_to_the_source():
    pipeline, source = pipeline_of(0.002)
    workspace, rank = pipeline.workspace, Rank(pipeline.workspace, np.random.default_rng(0))
    target = rank.target(PHYSICAL)
    truth = target.evaluate(workspace.model.point_of(source, workspace.space)[:SEARCHED])
    merged = [1.935304e-4, 1.784202e-4, 4.7549e-9, 7.932324e-14, 0.213118, 0.646651, 0.527221, 4.945074]
    secondary = rank.anneal(target, target.evaluate(np.array(merged)), 600)
    assert secondary.log_posterior < truth.log_posterior - 30
    peaks = [peak for _ in range(4) for peak in spread_sidebands(rank, target, secondary)]
    assert max(peak.log_posterior for peak in peaks) > truth.log_posterior - 10
