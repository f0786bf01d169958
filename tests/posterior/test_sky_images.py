"""Every sky position that a short signal allows is fitted, and has its weight."""

from dataclasses import replace

import numpy as np
import pytest

import ptemri
from ptemri.likelihood.pattern import STATIC, geometry_at, pattern_towards
from ptemri.lisa.instrument import LDC
from ptemri.sampler.modes import sky_separation
from ptemri.sampler.moves.sky import detector_images
from ptemri.search import rivals, selection
from ptemri.source.coordinates import LATITUDE, LONGITUDE, SEARCHED
from ptemri.source.orientation import sky_axes
from tests.posterior.short import NO_POSTERIOR, ROUGH, fitted, weeks


def angle_between(parameters, source):
    return np.arccos(sky_axes(*replace(source, **parameters).sky)[2] @ sky_axes(*source.sky)[2])


@pytest.mark.parametrize("seed", range(5))
def test_a_still_detector_hears_each_image_alike(seed):
    rng, point = np.random.default_rng(seed), np.zeros(SEARCHED)
    point[[LATITUDE, LONGITUDE]], time = rng.uniform([-1.5, 0], [1.5, 6]), rng.uniform(0, 3e7, 1)

    def gains(place):
        """Of the two combinations of polarisations that A and E tell apart."""
        pattern = pattern_towards(geometry_at(LDC, time), place[LATITUDE], place[LONGITUDE])
        return np.linalg.svd(pattern[STATIC : STATIC + 4, 0].reshape(2, 2), compute_uv=False)

    images = detector_images(point, LDC.positions(time)[0])
    assert len({image.round(6).tobytes() for image in (point, *images)}) == 8
    assert max(sky_separation(point, image) for image in images) == pytest.approx(np.pi)
    assert np.array([gains(image) for image in images]) == pytest.approx(
        np.tile(gains(point), (7, 1)), abs=0.01
    )


@pytest.fixture(scope="module")
def antipode(tmp_path_factory):
    """The best fit in the hemisphere that does not hold the source."""
    folder = tmp_path_factory.mktemp("south")
    data, source = weeks()
    start = replace(source, qS=np.pi - source.qS, phiS=source.phiS + np.pi)
    fitted(data, start, folder, NO_POSTERIOR, "prior.latitude=[-1.57,0]")
    return ptemri.read_run(folder).sources[0]


def test_a_start_at_the_antipode_gives_both_their_weights(antipode, tmp_path):
    data, source = weeks()
    modes = fitted(data, antipode, tmp_path, *ROUGH)["posterior"]["modes"]
    angles = np.array([angle_between(mode["parameters"], source) for mode in modes])
    assert angles.min() < 0.1 and angles.max() > 3
    true, false = modes[angles.argmin()], modes[angles.argmax()]
    exact = ptemri.Likelihood(data, source).exact
    # The two peaks have nearly one shape, so their weights follow their heights.
    gain = exact(true["parameters"]) - exact(false["parameters"])
    assert np.log(true["weight"] / false["weight"]) == pytest.approx(gain, abs=2)


def test_a_fit_keeps_the_peak_of_its_start_wherever_the_table_leads(antipode, tmp_path, monkeypatch):
    data, source = weeks()
    full_point = selection.full_point

    def astray(rank, state):
        workspace = rank.workspace
        return full_point(
            rank, state._replace(point=workspace.model.point_of(antipode, workspace.space)[:SEARCHED])
        )

    monkeypatch.setattr(selection, "full_point", astray)
    monkeypatch.setattr(rivals, "_starts", lambda *_: [])
    assert angle_between(fitted(data, source, tmp_path, NO_POSTERIOR)["parameters"], source) < 0.1
