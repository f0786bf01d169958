"""Each move does what the paper says of it."""

import numpy as np
import pytest

from ptemri.likelihood.exact import ExactLikelihood
from ptemri.likelihood.table.statistic import MAXIMISED, NORMALISED, SEMICOHERENT, SKY_FREE, Statistic
from ptemri.sampler.moves.antipode import ANTIPODE, antipode_of, mirror_of
from ptemri.sampler.moves.base import GeneralMove, Proposal, ProposalGeometry
from ptemri.sampler.moves.constrained import constrained_fisher, constrained_jump, fully_constrained
from ptemri.sampler.moves.delayed_rejection import delayed_rejection
from ptemri.sampler.moves.f_statistic import numerical_f_statistic
from ptemri.sampler.moves.fisher import fisher_jump, scaled_fisher_jump
from ptemri.sampler.moves.island_hop import island_hop
from ptemri.sampler.moves.sky import sky_hop
from ptemri.sampler.moves.subspace import SUBSPACES, subspace_jump
from ptemri.sampler.moves.time_slide import time_slide
from ptemri.sampler.template_target import TemplateTarget
from ptemri.source.coordinates import ALL, ECCENTRICITY, LOG_DISTANCE, SEARCHED, orbit_at
from ptemri.source.orbit import COARSE_STEP, COS_INCLINATION, PLUNGE_TIME, plunge_parameters
from ptemri.source.physics import intrinsic_point, orbit_from_plunge
from ptemri.source.polarisations import polarisations
from ptemri.tracks.anchor import Anchor, anchor_gradients, held_values
from ptemri.tracks.constraints import constrain
from ptemri.tracks.draws import draw_constrained
from tests.sampler.known_target import KnownTarget
from tests.scene import KLUDGE, scene

GEOMETRY = ProposalGeometry(KnownTarget().metric(None), np.empty((0, ALL)))


@pytest.fixture
def rank():
    return scene().rank()


@pytest.fixture
def template(rank):
    workspace = rank.workspace
    return TemplateTarget(
        workspace.matched_filter, Statistic(NORMALISED), workspace.prior, workspace.observation, rank.counters
    )


@pytest.fixture
def anchor():
    label = np.array([2, 2, 1])
    values = held_values(label, scene().point)
    return Anchor(label, values, 1e-4 * values)


def test_fisher_jumps_have_sigma_one_over_root_d_e():
    stiff = ProposalGeometry(
        GEOMETRY.metric._replace(fisher=1e6 * (GEOMETRY.metric.fisher + np.eye(ALL))), GEOMETRY.history
    )
    stiffness, axes = np.linalg.eigh(stiff.metric.fisher)
    for jump, scale in ((fisher_jump(), 1), (scaled_fisher_jump(), 0.1)):
        sigma = (jump.draw(np.random.default_rng(0), stiff, np.ones(20000)) @ axes).std(axis=0)
        assert sigma == pytest.approx(scale / np.sqrt(ALL * stiffness), rel=0.03)


@pytest.mark.parametrize("name", SUBSPACES)
def test_subspace_jumps_move_their_own_parameters_only(name):
    jumps = subspace_jump(name).draw(np.random.default_rng(0), GEOMETRY, np.ones(5))
    assert tuple(np.flatnonzero(jumps.any(axis=0))) == SUBSPACES[name]


def test_the_antipode_has_the_same_strain_tensor():
    space, times = scene().workspace.space, 1e7 + 100.0 * np.arange(100)
    here, there = (
        polarisations(KLUDGE.source_at(p, space), times)
        for p in (scene().full_point, antipode_of(scene().full_point))
    )
    assert np.abs(there * [[1], [-1]] - here).max() < 1e-6 * np.abs(here).max()  # p reverses, so hx does


def test_templates_are_normalised_and_have_13_dimensions(template):
    point, farther = scene().full_point, scene().full_point
    farther[LOG_DISTANCE] += 1
    assert template.evaluate(point).log_likelihood == template.evaluate(farther).log_likelihood
    basis, fisher = template.metric(point)
    stiffness, axes = np.linalg.eigh(fisher)
    assert len(stiffness) == 13
    step = basis @ axes[:, -1] * np.sqrt(2 * 50 / stiffness[-1])
    exact, space = ExactLikelihood(template.observation), template.matched_filter.space
    mismatch = 1 - exact.overlap(KLUDGE.source_at(point + step, space), scene().source)
    assert mismatch * template.evaluate(point).snr ** 2 == pytest.approx(50, rel=0.1)


def test_the_constrained_matrix_has_n_null_directions():
    gradients = np.random.default_rng(0).standard_normal((4, ALL))
    constrained = constrained_fisher(GEOMETRY.metric.fisher + np.eye(ALL), gradients)
    assert (np.linalg.eigvalsh(constrained) < 1e-12).sum() == 4
    assert np.abs(constrained @ gradients.T).max() < 1e-12


def test_constrained_jumps_keep_their_constraints_to_first_order(template, anchor):
    point, rng = scene().full_point, np.random.default_rng(0)
    geometry, gradients = (
        ProposalGeometry(template.metric(point), point[None]),
        anchor_gradients(anchor, point),
    )

    def broken(jumps):
        return np.abs(
            [(held_values(anchor.label, point + jump) - anchor.values) / anchor.uncertainty for jump in jumps]
        ).mean()

    jumps = constrained_jump(gradients, 0.0).draw(rng, geometry, np.full(50, 1e6))
    assert broken(jumps) / broken(jumps / 4) == pytest.approx(16, rel=0.1)
    assert broken(constrained_jump(gradients, 1.0).draw(rng, geometry, np.ones(50))) > 100 * broken(
        jumps / 100
    )


def test_the_fully_constrained_search_moves_in_e_and_inclination(template, anchor):
    state = template.evaluate(scene().full_point)
    move = fully_constrained(
        anchor, ProposalGeometry(template.metric(state.point), state.point[None]), state.point, 100.0
    )
    moved = move.propose(np.random.default_rng(0), template, state).state.point
    assert held_values(anchor.label, moved) == pytest.approx(anchor.values, rel=1e-12, abs=0)
    assert (moved != state.point)[[ECCENTRICITY, COS_INCLINATION]].all()


def test_an_anchor_is_a_tight_prior(template, anchor):
    off = anchor._replace(values=anchor.values + 2 * anchor.uncertainty)
    assert template._replace(anchor=off).evaluate(scene().full_point).log_prior == pytest.approx(-4 * 2)


def test_uniform_jumps_keep_to_an_anchors_prior(template, anchor):
    rng = np.random.default_rng(0)
    drawn = [held_values(anchor.label, template._replace(anchor=anchor).draw_prior(rng)) for _ in range(300)]
    assert np.sqrt(np.mean(((drawn - anchor.values) / anchor.uncertainty) ** 2)) == pytest.approx(1, abs=0.1)


def test_a_time_slide_returns_to_the_true_plunge(rank):
    workspace, target = rank.workspace, rank.target(Statistic(SKY_FREE, 1))
    parameters = plunge_parameters(orbit_at(scene().point, workspace.space, COARSE_STEP))
    parameters[PLUNGE_TIME] += 5 * workspace.layout.duration * np.sign(4.7e7 - parameters[PLUNGE_TIME])
    late = np.r_[
        intrinsic_point(
            KLUDGE.physics,
            orbit_from_plunge(KLUDGE.physics, parameters, 0.0, COARSE_STEP),
            workspace.space.reference,
        ),
        0,
        0,
    ]
    slid = time_slide(workspace.spectrogram, workspace.scouting_filter).propose(
        None, target, target.evaluate(late)
    )
    assert slid.state.log_posterior == pytest.approx(target.evaluate(scene().point).log_posterior, rel=0.01)


def secondary(rank):
    """A point that holds the loudest true harmonic under the wrong k."""
    target, matched_filter = rank.target(Statistic(SKY_FREE, 1)), rank.workspace.matched_filter
    best = target.findings(scene().point)[0]
    constraint = constrain(matched_filter.space, [best], target.coherence).shifted(0, -1 if best.k > 0 else 1)
    points = draw_constrained(rank.rng, matched_filter, constraint, 10)
    return target.ranked(np.hstack([points, np.tile(scene().point[6:], (len(points), 1))]), 10)[-1]


def test_island_hops_lead_from_a_secondary_to_the_true_tracks(rank):
    target, state = rank.target(Statistic(SKY_FREE, 1)), secondary(rank)
    top = target.evaluate(scene().point).log_posterior
    assert state.log_posterior < 0.8 * top
    hop = delayed_rejection(island_hop(target, 40), lambda _, start: rank.anneal(target, start, 100))
    assert rank.chain(target, [(hop, 40)]).general_steps(rank.rng, state, 1.0).best.log_posterior > 0.98 * top


def test_the_numerical_f_statistic_finds_the_extrinsic_parameters(rank, template):
    point, maximised = scene().full_point, rank.target(Statistic(MAXIMISED))
    top = template.evaluate(point.copy()).log_posterior
    point[SEARCHED:LOG_DISTANCE] = 0.3
    # An island hop would leave this peak, and find it again only two times in three.
    stay = GeneralMove("stay", lambda _, __, state: Proposal(state))
    start, chain = (
        template.evaluate(point),
        rank.chain(template, [(numerical_f_statistic(maximised, stay), 40)]),
    )
    assert start.log_posterior < 0.7 * top
    assert chain.general_steps(rank.rng, start, 1.0).best.log_posterior > 0.95 * top


@pytest.mark.parametrize("wrong", [antipode_of, mirror_of])
def test_delayed_rejection_leaves_a_wrong_sky(rank, wrong):
    target = rank.target(Statistic(SEMICOHERENT, 4))
    top = rank.anneal(target, target.evaluate(scene().point), 300).log_posterior
    state = target.evaluate(wrong(scene().point))
    assert state.log_posterior < top - 30
    move = delayed_rejection(sky_hop(target), lambda _, start: rank.anneal(target, start, 300))
    assert rank.chain(target, [(move, 12)]).general_steps(rank.rng, state, 1.0).best.log_posterior > top - 10


def test_delayed_rejection_judges_the_annealed_point(rank):
    target = rank.target(Statistic(SEMICOHERENT, 4))
    state = target.evaluate(scene().point)
    plain = ANTIPODE.propose(rank.rng, target, state).state
    delayed = delayed_rejection(ANTIPODE, lambda _, start: rank.anneal(target, start, 300))
    assert delayed.propose(rank.rng, target, state).state.log_posterior > plain.log_posterior + 10
