"""The analytic kludge against the challenge's own generator, and its symmetries."""

import math
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

from ptemri.errors import InputError
from ptemri.source.kludge.harmonics import TRUNCATED, Truncation
from ptemri.source.kludge.orbit import orbit_of
from ptemri.source.kludge.parameters import Source
from ptemri.source.polarisations import polarisations
from ptemri.source.prior import Prior
from ptemri.source.symmetry import inside
from tests.scene import KLUDGE, kludge_up_to

REFERENCE = Path(__file__).parents[1] / "data" / "reference.h5"
PRIOR = Prior((4.75e6, 5.25e6))
SPACE, TIMES = PRIOR.space(0.0, 6e7)._replace(reference=2e7), 1e7 + 100.0 * np.arange(300)


def difference(first, second):
    return np.linalg.norm(first - second) / np.linalg.norm(second)


@pytest.fixture
def source():
    return PRIOR.draw_source(np.random.default_rng(0))


@pytest.mark.parametrize("name", [f"1B.3.{n}" for n in range(1, 6)])
def test_polarisations_and_plunge_match_the_generator(name):
    with h5py.File(REFERENCE) as file:
        group = file[name]
        source = Source(**{key: group.attrs[key] for key in Source.names()})
        for times, plus, cross in zip(group["t"], group["hplus"], group["hcross"], strict=True):
            ours = polarisations(source, times)
            assert difference(ours[0], plus) < 1e-5
            assert difference(ours[1], cross) < 1e-5
        assert orbit_of(source).plunge_time == pytest.approx(group.attrs["plunge_time"], abs=15)


def test_strain_falls_with_distance_and_stops_at_the_plunge(source):
    farther = replace(source, distance=3 * source.distance)
    assert difference(3 * polarisations(farther, TIMES), polarisations(source, TIMES)) < 1e-12
    around = polarisations(source, orbit_of(source).plunge_time + np.array([-1.0, 1.0]))
    assert around[:, 0].all()
    assert not around[:, 1].any()


def test_the_truncated_model_keeps_three_terms_of_each_bessel_series():
    harmonics, whole = TRUNCATED.harmonics(0.2), Truncation(5, (2,))
    assert {tuple(row[:2]) for row in harmonics} == {(n, 2) for n in range(1, 6)}
    e = np.array([0.1, 0.2])
    errors = np.abs(TRUNCATED.strengths(harmonics, e) - whole.strengths(harmonics, e))[
        :, harmonics[:, 0] == 2
    ]
    assert errors[1] / errors[0] == pytest.approx(2**6, rel=0.05)  # the first term left out goes as e^6


def test_the_twin_differs_only_in_its_l_0_harmonics(source):
    twin = KLUDGE.source_at(KLUDGE.point_of(source, SPACE) + KLUDGE.twin, SPACE)
    for l_values, sign in (((2, -2), 1), ((0,), -1)):
        model = kludge_up_to(5, l_values)
        assert (
            difference(sign * polarisations(twin, TIMES, model), polarisations(source, TIMES, model)) < 1e-6
        )


def test_images_in_a_cell_have_the_same_waveform(source):
    rng = np.random.default_rng(1)
    for other in PRIOR.draw_full_points(rng, SPACE, 8):
        cell, point = KLUDGE.cell_about(other, SPACE), KLUDGE.point_of(source, SPACE)
        assert inside(cell, cell.fold(point))
        for image in (
            KLUDGE.source_at(cell.image(point), SPACE),
            KLUDGE.nearest_image(source, KLUDGE.source_at(other, SPACE)),
        ):
            assert difference(polarisations(image, TIMES), polarisations(source, TIMES)) < 1e-6


@pytest.mark.parametrize(
    "change",
    [{"mass": -1}, {"e0": 1.0}, {"spin": 1.1}, {"nu0": 1.0}, {"latitude": 2}, {"distance": math.nan}],
)
def test_unphysical_sources_are_refused_by_name(source, change):
    with pytest.raises(InputError, match=next(iter(change))):
        replace(source, **change)
