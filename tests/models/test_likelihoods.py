"""The table and the heterodyne against the exact likelihood."""

from dataclasses import replace

import numpy as np
import pytest

from ptemri.likelihood.exact import ExactLikelihood
from ptemri.likelihood.heterodyne.likelihood import general_sums, twin_log_likelihoods
from ptemri.likelihood.heterodyne.packed import packed_sums
from ptemri.likelihood.table.build import longer_segments, whitened_segments
from ptemri.likelihood.table.statistic import (
    MAXIMISED,
    NORMALISED,
    SEMICOHERENT,
    Statistic,
    complete,
    search_density,
)
from ptemri.lisa.signal import tdi_signal
from ptemri.posterior.summary import importance_weights, log_evidence
from ptemri.sampler.mixture import Mixture
from ptemri.sampler.moves.base import ProposalGeometry
from ptemri.sampler.moves.fisher import damped_fisher_jump
from ptemri.sampler.posterior_target import twin_densities
from ptemri.sampler.transport_fit import fit_transport
from ptemri.source.coordinates import LONGITUDE, SEARCHED, orbit_at
from ptemri.source.orbit import COARSE_STEP, motion
from ptemri.tracks.findings import cumulative_overlap, identify
from tests.models import toy
from tests.models.cases import SAMPLING, case, tabulated

LOUD = 1000.0  # so that noise hides no error


def exact_of(workspace):
    return ExactLikelihood(workspace.observation, workspace.model)


def allowed_loss(workspace):
    """The share of the squared SNR that the table may miss."""
    return 2 * workspace.config.likelihood.loss + workspace.model.tuning.filter_error


@pytest.mark.parametrize("form", [MAXIMISED, NORMALISED])
def test_the_table_holds_the_exact_snr(name, form):
    workspace, point = tabulated(name, LOUD)
    value, _ = search_density((workspace.matched_filter, Statistic(form)), point)
    share = 2 * value / exact_of(workspace).snr(case(name, LOUD).source) ** 2
    assert 1 - allowed_loss(workspace) < share < 1.01


def test_the_semicoherent_statistic_holds_most_of_it(name):
    """It leaves out the arms' length as well."""
    workspace, point = tabulated(name, LOUD)
    value, _ = search_density((workspace.matched_filter, Statistic(SEMICOHERENT)), point)
    assert 0.9 < 2 * value / exact_of(workspace).snr(case(name, LOUD).source) ** 2 < 1.01


def test_each_loud_harmonic_has_the_amplitude_and_phase_that_the_table_expects(name):
    workspace, point = tabulated(name, LOUD)
    match, norm = cumulative_overlap(workspace.matched_filter, Statistic(NORMALISED), point)
    match, norm = match[-1].sum(axis=1), norm[-1].sum(axis=1)
    loud = norm > 0.05 * norm.sum()
    assert loud.sum() > 1
    assert match[loud] / norm[loud] == pytest.approx(match.sum() / norm.sum(), rel=0.05)


def test_completing_the_true_search_point_gives_the_true_waveform(name):
    (workspace, point), source = tabulated(name, LOUD), case(name, LOUD).source
    found = workspace.model.source_at(complete(workspace.matched_filter, point[:SEARCHED]), workspace.space)
    exact = exact_of(workspace)
    twin = workspace.model.turned(found, workspace.model.twin)
    assert max(exact.overlap(found, source), exact.overlap(twin, source)) > workspace.model.tuning.recovery
    assert exact.optimal_snr(found) == pytest.approx(exact.snr(source), rel=0.03)


def test_the_toys_falling_and_negative_harmonics_are_loud_and_are_identified():
    workspace, point = tabulated("toy", LOUD)
    state = motion(orbit_at(point, workspace.space, COARSE_STEP), np.linspace(1e6, 3e6, 5))
    assert (state.frequency @ toy.NEGATIVE < 0).all()
    assert (state.frequency @ toy.FALLING > 0).all() and (state.chirp @ toy.FALLING < 0).all()
    powers = {found.label: found.power for found in identify(workspace.matched_filter, 1, point, 20.0)}
    assert min(powers[label] for label in (toy.NEGATIVE, toy.FALLING, toy.RISING)) > 0.03 * LOUD**2


def test_the_heterodyne_follows_the_exact_likelihood_across_a_posterior(name):
    workspace, point = tabulated(name, 60.0)
    target, exact, model = workspace.posterior_about(point, []), exact_of(workspace), workspace.model
    basis, fisher = target.metric(point)
    stiffness, axes = np.linalg.eigh(fisher)
    # Three standard deviations along each direction in which the posterior is narrow enough to be straight.
    steps = [3 * basis @ axes[:, d] / np.sqrt(stiffness[d]) for d in np.flatnonzero(stiffness > 1e3)]
    fast, slow = [], []
    for moved in (point, *(point + step for step in steps)):
        fast.append(twin_densities(target.model, moved)[0])
        slow.append(exact.log_likelihood(model.source_at(moved, workspace.space)))
    assert len(steps) > 4 and np.ptp(slow) > 3
    assert np.sqrt(np.mean(np.subtract(fast, slow) ** 2)) < 0.3
    twin = exact.log_likelihood(model.source_at(point + model.twin, workspace.space))
    assert twin_densities(target.model, point)[1] - fast[0] == pytest.approx(
        twin - slow[0], rel=0.05, abs=0.3
    )


def test_the_packed_sums_are_the_general_ones(name):
    workspace, point = tabulated(name, 60.0)
    target, space = workspace.posterior_about(point, []), workspace.space
    likelihood, geometry = target.model.likelihood, ProposalGeometry(target.metric(point), point[None])
    apart = likelihood.expansion._replace(pairs=likelihood.expansion.pairs[:0])
    compared = []
    for moved in point + damped_fisher_jump().draw(np.random.default_rng(0), geometry, np.ones(40)):
        if len((orbit := orbit_at(moved, space, COARSE_STEP)).nodes):
            *fast, gained = packed_sums(
                space.physics, apart, likelihood.packed, likelihood.spacing, orbit, moved
            )
            slow = general_sums(space.physics, likelihood._replace(expansion=apart), orbit, moved)
            if gained < 0.05:
                assert fast == pytest.approx(slow[:3], rel=1e-4, abs=1e-3)
                compared.append(slow[2])
    assert len(compared) > 10 and max(compared) > 0.3


def test_the_prior_integrates_to_one_over_the_cell(name):
    (workspace, point), rng = tabulated(name, 60.0), np.random.default_rng(0)
    target = workspace.posterior_about(point, []).changed(uses_data=False)
    points = target.model.cell.fold(workspace.prior.draw_full_points(rng, workspace.space, 2000))
    target = target.changed(transport=fit_transport(points, workspace.prior.free))
    evidence, error = log_evidence(
        importance_weights(rng, target, Mixture.unit(workspace.prior.free.sum()), 4000)
    )
    assert error < 0.3
    assert evidence == pytest.approx(0, abs=4 * error)


def test_a_harmonic_that_crosses_the_nyquist_frequency_matches_no_aliased_noise():
    workspace, point = tabulated("kerr", 60.0)
    likelihood = workspace.posterior_about(point, []).model.likelihood
    above = np.abs(likelihood.expansion.frequency) > 0.5 / workspace.observation.sampling.dt
    beyond = above[:-2] & above[1:-1] & above[2:]  # a node stands for the time up to its neighbours
    assert beyond.any()
    assert not likelihood.residual[1:-1][beyond].any()


def test_the_sample_at_which_the_signal_stops_follows_the_sky_position():
    workspace, point = tabulated("toy", 60.0)
    posterior, instrument = workspace.posterior_about(point, []).model, workspace.observation.instrument
    likelihood, orbit = posterior.likelihood, orbit_at(point, workspace.space, COARSE_STEP)
    gain = np.arange(len(likelihood.plunge.gain), dtype=float)
    # A gain that counts the samples shows which was read.
    counting, flat = (
        likelihood._replace(plunge=likelihood.plunge._replace(gain=g)) for g in (gain, 0 * gain)
    )
    offsets = []
    for longitude in np.linspace(0, 6, 5):
        moved = point.copy()
        moved[LONGITUDE] = longitude
        read = [
            twin_log_likelihoods(workspace.space.physics, each, orbit, moved)[0] for each in (counting, flat)
        ]
        signal = tdi_signal(workspace.model.source_at(moved, workspace.space), instrument, SAMPLING)
        offsets.append(np.flatnonzero(signal[0])[-1] - round(read[0] - read[1]))
    assert len(set(offsets)) == 1


def test_longer_segments_follow_from_shorter_ones(name):
    workspace, _ = tabulated(name, 60.0)
    short, data = workspace.layout, workspace.observation
    halved = short.chirp_bins[::2]
    long = replace(short, samples=2 * short.samples, bins=short.bins // 4 * 6, chirp_bins=halved)
    direct = whitened_segments(data, long)[:, 1 : len(halved) - 1]
    derived = longer_segments(whitened_segments(data, short), short, long)[:, 1 : len(halved) - 1]
    assert np.linalg.norm(derived - direct) < 0.01 * np.linalg.norm(direct)
