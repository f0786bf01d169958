"""The angles that a model says give the same waveform do, and no others in its cell do."""

from dataclasses import replace

import numpy as np
import pytest

from ptemri.source.polarisations import polarisations
from ptemri.source.symmetry import inside
from tests.models.cases import difference, prior_of

TIMES = 2e6 + 100.0 * np.arange(300)


@pytest.fixture
def drawn(name):
    """The model, its coordinates, a full point, and some others."""
    prior, space = prior_of(name)
    point, *others = prior.draw_full_points(np.random.default_rng(0), space, 6)
    return prior.model, space, point, others


def strain(model, space, point):
    return polarisations(model.source_at(point, space), TIMES)


def test_each_period_is_one_of_the_waveform(drawn):
    model, space, point, _ = drawn
    source = model.source_at(point, space)
    for key, period in source.periods.items():
        shifted = replace(source, **{key: getattr(source, key) + period})
        assert difference(polarisations(shifted, TIMES), polarisations(source, TIMES)) < 1e-9
        assert model.unwrapped([shifted], source)[0] == pytest.approx(list(source.as_dict().values()))


def test_images_in_a_cell_have_the_same_waveform(drawn):
    model, space, point, others = drawn
    source = model.source_at(point, space)
    for other in others:
        cell = model.cell_about(other, space)
        assert inside(cell, cell.fold(point))
        nearest = model.nearest_image(source, model.source_at(other, space))
        for image in (model.source_at(cell.image(point), space), nearest):
            assert difference(polarisations(image, TIMES), polarisations(source, TIMES)) < 1e-6


def test_half_way_across_the_cell_is_another_waveform(drawn):
    model, space, point, _ = drawn
    for turn in model.cell_about(point, space).half_turns()[1:]:
        assert difference(strain(model, space, point + turn), strain(model, space, point)) > 0.1


def test_the_twin_is_near_and_its_own_twin_is_the_source(drawn):
    model, space, point, _ = drawn
    own, twin, again = (strain(model, space, point + turns * model.twin) for turns in range(3))
    assert (difference(twin, own) > 1e-6) == model.twin.any() == bool(model.twin_note)
    assert difference(twin, own) < 0.3
    assert difference(again, own) < 1e-6


def test_the_strain_falls_with_distance_and_stops_at_the_plunge(drawn):
    model, space, point, _ = drawn
    source = model.source_at(point, space)
    assert difference(3 * polarisations(source.farther(3), TIMES), polarisations(source, TIMES)) < 1e-12
    around = polarisations(source, model.orbit_of(source).plunge_time + np.array([-1.0, 1.0]))
    assert around[:, 0].all() and not around[:, 1].any()
