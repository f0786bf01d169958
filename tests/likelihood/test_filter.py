"""Each fast statistic against a slow and obvious twin."""

import numpy as np
import pytest
from scipy.optimize import minimize

from ptemri.config.schema import load_config
from ptemri.ensemble.world import World
from ptemri.likelihood.exact import ExactLikelihood
from ptemri.likelihood.fisher import search_metric
from ptemri.likelihood.pattern import STATIC
from ptemri.likelihood.table.projection import AMPLITUDE, project, read_cells
from ptemri.likelihood.table.semicoherent import harmonic_powers
from ptemri.likelihood.table.statistic import (
    MAXIMISED,
    NORMALISED,
    SEMICOHERENT,
    SKY_FREE,
    Statistic,
    complete,
    follow,
    search_density,
)
from ptemri.search.workspace import Workspace
from ptemri.source.coordinates import orbit_at
from ptemri.source.extrinsic import physical_products
from ptemri.source.orbit import COARSE_STEP
from ptemri.source.orientation import View
from ptemri.source.physics import best_view
from ptemri.store.readers import read_data
from ptemri.store.sources import read_sources
from ptemri.studies.injection import simulate_trial
from tests.scene import KLUDGE, PRESET, kludge_up_to, scene

PRESETS = ["mldc-high-mass", "mldc-mid-mass", "mldc-mid-mass", "mldc-low-mass", "mldc-low-mass"]


def path_at(statistic, point):
    matched_filter = scene().workspace.matched_filter
    return follow(matched_filter, statistic, orbit_at(point, matched_filter.space, COARSE_STEP), point)


def snr_ratio(workspace, source):
    """Fast over exact, for the filter's harmonics: l = 2, and n from its first order to its last."""
    first, *_, last = np.unique(workspace.layout.harmonics[:, 0])
    exact = ExactLikelihood(workspace.observation, kludge_up_to(last, (2,)))
    template = exact.template(source)
    if first > 1:
        template -= ExactLikelihood(workspace.observation, kludge_up_to(first - 1, (2,))).template(source)
    whitened = exact.whiten(template)
    value, _ = search_density(
        (workspace.matched_filter, Statistic(NORMALISED)), KLUDGE.point_of(source, workspace.space)
    )
    return np.sqrt(2 * value) / (np.vdot(whitened, exact.data).real / np.linalg.norm(whitened))


def test_the_physical_snr_is_within_one_per_cent_of_the_exact_one():
    assert snr_ratio(scene().workspace, scene().source) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("spin", [1e-5, 1e-3])
def test_so_it_is_where_a_small_spin_leaves_the_sidebands_unresolved(spin):
    config = load_config(PRESET, [f"prior.spin=[{spin}, {2 * spin}]"])
    data, source = simulate_trial(config, 80.0, 0)
    workspace = Workspace(data, config, World())
    workspace.tabulate(0, [])
    assert snr_ratio(workspace, source) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("number", "preset"), list(enumerate(PRESETS, 1)))
def test_so_it_is_on_the_challenge_sets(shared_data, number, preset):
    workspace = Workspace(read_data(shared_data / f"1B.3.{number}.h5"), load_config(preset), World())
    workspace.tabulate(0, [])
    (source,) = read_sources(shared_data / f"1B.3.{number}.toml")
    assert snr_ratio(workspace, source) == pytest.approx(1, abs=0.01)


def test_cells_of_noise_have_unit_variance_between_bins_too():
    workspace = scene(1e-3).workspace
    matched_filter, points = (
        workspace.matched_filter,
        workspace.prior.draw_points(np.random.default_rng(0), workspace.space, 200),
    )
    cells = np.concatenate(
        [read_cells(matched_filter, path_at(Statistic(SKY_FREE), point)[0]) for point in points], axis=1
    )
    between = np.abs(cells[5] % 1 - 0.5) < 0.25
    for chosen in (between, ~between):
        assert cells[:4, chosen & (cells[AMPLITUDE] != 0)].var() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("block", [1, 5, 1000])
def test_block_powers_are_least_squares_fits_of_two_polarisations(block):
    matched_filter, (path, pattern) = (
        scene().workspace.matched_filter,
        path_at(Statistic(SEMICOHERENT), scene().point),
    )
    cells, antenna = (
        read_cells(matched_filter, path).astype(float),
        pattern[STATIC : STATIC + 4, : len(path)].reshape(2, 2, -1),
    )
    ratios = harmonic_powers(matched_filter, path, pattern, block).ratio
    for h in range(0, len(matched_filter.harmonics), 3):
        powers, weights = [], []
        for first in range(0, len(path), block):
            part = slice(first, first + block)
            data = (cells[0:4:2, part, h] + 1j * cells[1:4:2, part, h]).ravel()
            design = (antenna[..., part] * cells[AMPLITUDE, part, h]).transpose(0, 2, 1).reshape(-1, 2)
            powers.append(np.linalg.norm(design @ np.linalg.lstsq(design, data)[0]) ** 2)
            weights.append((design**2).sum() if block > 1 else cells[AMPLITUDE, first, h] ** 2)
        assert ratios[h] == pytest.approx(np.average(powers, weights=weights) / 4, rel=0.01)


def test_the_best_view_is_as_good_as_a_general_optimiser_finds():
    matched_filter, point = scene().workspace.matched_filter, scene().point
    projection = project(matched_filter, *path_at(Statistic(MAXIMISED), point))
    binary = orbit_at(point, matched_filter.space, COARSE_STEP).binary

    def snr(view):
        match, norm = physical_products(
            KLUDGE.physics, projection, matched_filter.harmonics, binary, View(np.cos(view[0]), *view[1:])
        )
        return match / np.sqrt(norm)

    starts = np.random.default_rng(0).uniform(0, 2 * np.pi, (12, 5))
    plain = max(-minimize(lambda view: -snr(view), start).fun for start in starts)
    view = best_view(KLUDGE.physics, projection, matched_filter.harmonics, binary)
    assert snr([np.arccos(view[0]), *view[1:]]) == pytest.approx(plain, abs=0.01)


def test_completing_the_true_search_point_gives_the_true_waveform():
    source, _, _, workspace = scene()
    found = KLUDGE.source_at(complete(workspace.matched_filter, scene().point), workspace.space)
    exact = ExactLikelihood(workspace.observation, kludge_up_to(5, (2,)))
    assert exact.overlap(found, source) > 0.999
    assert exact.optimal_snr(found) == pytest.approx(exact.snr(source), rel=0.03)


def test_the_fisher_matrix_predicts_the_statistics_fall_in_its_stiffest_directions():
    matched_filter, point, statistic = scene().workspace.matched_filter, scene().point, Statistic(MAXIMISED)
    basis, fisher = search_metric(matched_filter, statistic, point)
    stiffness, axes = np.linalg.eigh(fisher)
    for d in (-1, -2, -3):
        step = basis @ axes[:, d] * np.sqrt(2 * 200 / stiffness[d])
        lower, centre, upper = (
            search_density((matched_filter, statistic), point + i * step)[0] for i in (-1, 0, 1)
        )
        assert centre - (lower + upper) / 2 == pytest.approx(200, rel=0.4)
