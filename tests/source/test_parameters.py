"""What sources and priors accept."""

import math
from dataclasses import replace

import pytest

from ptemri import InputError, load_config
from ptemri.likelihood.table.layout import plan_layout
from ptemri.likelihood.table.survey import survey_prior
from ptemri.lisa.data import Sampling
from ptemri.lisa.instrument import MLDC
from tests.kerr.test_waveform import SOURCE as KERR
from tests.lisa.known_sources import RADLER


@pytest.mark.parametrize(
    ("source", "name", "written", "meant"),
    [
        (RADLER, "inclination", 3.1416, math.pi),
        (RADLER, "spin_theta", 3.142, math.pi),
        (RADLER, "latitude", -1.571, -math.pi / 2),
        (KERR, "qK", 3.1416, math.pi),
    ],
)
def test_a_rounded_angle_is_read_as_its_bound(source, name, written, meant):
    assert getattr(replace(source, **{name: written}), name) == meant


def test_an_angle_well_beyond_its_bound_is_refused():
    with pytest.raises(InputError, match=r"inclination = 3\.2 must lie between 0 and 3\.14159"):
        replace(RADLER, inclination=3.2)


def test_the_survey_goes_as_high_in_n_as_the_waveform_does():
    prior = load_config(
        "mldc-low-mass", ["prior.mu=[60, 70]", "prior.plunge_eccentricity=[0.45, 0.5]"]
    ).ranges()
    sampling = Sampling(0.0, 15.0, 2**22)
    layout = plan_layout(survey_prior(prior, MLDC, sampling), sampling, 0.005, prior.model.tuning)
    assert layout.harmonics[:, 0].max() > 16


def test_data_that_start_after_the_earliest_plunge_are_refused_with_the_remedy():
    with pytest.raises(InputError, match=r"data\.time_origin"):
        survey_prior(load_config("mldc-high-mass").ranges(), MLDC, Sampling(9.8e7, 240.0, 2**18))
