"""The share of a prior that its model can follow, over which an evidence is normalised."""

import numpy as np
import pytest

from ptemri.config.schema import load_config
from ptemri.errors import InputError
from ptemri.source.coordinates import from_unit
from ptemri.source.plunge import source_at_plunge


def test_a_prior_that_the_model_covers_is_whole():
    prior = load_config("mldc-mid-mass").ranges()
    assert prior.share_followed(prior.space(0.0, 6e7)) == 1


def test_the_share_is_that_of_the_sources_that_can_be_made():
    prior = load_config("kerr", ["prior.mass=[3e5, 1e6]"]).ranges()
    space, made = prior.space(0.0, 6e7), []
    for place in np.random.default_rng(0).random((400, 6)):
        m1, m2, a, eccentricity, time, _ = from_unit(space, place)
        orbit = {"m1": m1, "m2": m2, "a": a, "plunge_eccentricity": eccentricity, "plunge_time": time}
        try:
            made.append(source_at_plunge("kerr", **orbit, dist=1, qS=1, phiS=1, qK=2, phiK=2))
        except InputError:
            continue
    assert len(made) < 360
    assert prior.share_followed(space) == pytest.approx(len(made) / 400, abs=0.07)  # three sigma
