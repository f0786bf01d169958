"""Data that were filled, tapered, filtered or thinned give a source's true distance, or are refused."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline
from scipy.signal import butter, get_window, sosfiltfilt

from ptemri.errors import InputError
from ptemri.likelihood.exact import ExactLikelihood, inner
from ptemri.lisa.conditioning.fills import filled_samples
from ptemri.lisa.conditioning.mending import mend
from ptemri.lisa.data import Sampling, TDIData
from ptemri.lisa.instrument import MLDC
from ptemri.lisa.intervals import merged, runs
from ptemri.lisa.observation import observe, with_own_spectrum
from ptemri.lisa.simulation import inject, simulate_data
from ptemri.lisa.summary import summarise
from tests.lisa.defects import subtracted
from tests.lisa.known_sources import challenge_source

SAMPLING, SNR = Sampling(0.0, 120.0, 2**16), 100.0
INDEX = np.arange(SAMPLING.size)
GAP = (INDEX % 5040 > 3528) & (INDEX < 65000)


@functools.cache
def parts():
    noise = simulate_data([], MLDC, SAMPLING, np.random.default_rng(0)).channels
    return inject(challenge_source("1B.3.2"), MLDC, SAMPLING, snr=SNR).channels, noise


def clean():
    return sum(parts())


def as_data(channels):
    return TDIData(channels, SAMPLING.t0, SAMPLING.dt, MLDC)


def measured(channels):
    """The true waveform's SNR, and its best distance over the true one."""
    observation = observe(as_data(channels), 1.0)
    template = observation.window * parts()[0]
    exact = ExactLikelihood(replace(observation, spectrum=subtracted(observation, parts()[0]).spectrum))
    whitened = exact.whiten(template)
    match, power = inner(exact.data, whitened), inner(whitened, whitened)
    return match / power**0.5, power / match


FILLS = {
    "zeros": lambda x: x * ~GAP,
    "nan": lambda x: np.where(GAP, np.nan, x),
    "the last value": lambda x: x[:, np.maximum.accumulate(np.where(GAP, 0, INDEX))],
    "a line, in float32": lambda x: np.float32([np.interp(INDEX, INDEX[~GAP], row[~GAP]) for row in x]),
    "a spline": lambda x: CubicSpline(INDEX[~GAP], x[:, ~GAP], axis=1)(INDEX),
    "-9999 in one channel": lambda x: np.array([np.where(GAP, -9999.0, x[0]), x[1]]),
    "the mean in one channel": lambda x: np.array([x[0], np.where(GAP, x[1].mean(), x[1])]),
}


@pytest.mark.parametrize("fill", FILLS)
def test_a_filled_gap_is_a_gap(fill):
    valid = mend(as_data(FILLS[fill](clean()))).data.valid
    assert not valid[GAP].any() and valid[~GAP].mean() > 0.998


def test_clean_noise_has_no_fill_and_no_taper():
    mended = mend(as_data(clean()))
    assert mended.data.valid is None and mended.taper is None


@pytest.mark.parametrize("value", [-9999.0, 1e-12, 1e-17, 1e300])
def test_one_wild_sample_changes_nothing(value):
    channels = clean()
    channels[:, 8700] = value
    assert measured(channels) == pytest.approx(measured(clean()), rel=2e-3)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(3, 3000), st.integers(1, 900), st.floats(-30, 5), st.booleans())
def test_any_held_or_straight_stretch_is_found_at_any_scale(start, length, decades, straight):
    channels, stop = 10**decades * np.random.default_rng(start).normal(size=(2, 4000)), start + length
    channels[:, start:stop] = np.linspace(
        channels[:, start - 1], channels[:, stop if straight else start - 1], length + 2, axis=1
    )[:, 1:-1]
    missing = filled_samples(channels, np.zeros(4000, bool))
    assert missing[start:stop].all() and missing.sum() <= length + 2


@pytest.mark.parametrize(
    "taper",
    [
        get_window(("tukey", 0.2), SAMPLING.size),
        get_window("hann", SAMPLING.size),
        get_window("hamming", SAMPLING.size),
        np.resize(get_window(("tukey", 0.3), 5040), SAMPLING.size),
        np.minimum(INDEX / 20000, 1),
    ],
    ids=["tukey", "hann", "hamming", "weekly", "one end"],
)
def test_a_taper_is_undone(taper):
    snr, distance = measured(clean() * taper)
    assert snr > 0.9 * SNR and distance == pytest.approx(1, abs=0.05)


def test_a_stretch_that_is_far_too_quiet_is_a_gap():
    mended = mend(as_data(clean() * np.where(GAP, 0.05, 1)))
    assert not mended.data.valid[GAP].any() and mended.data.valid[~GAP].mean() > 0.95


@pytest.mark.parametrize(
    ("order", "corner", "kind"),
    [(4, 3e-4, "highpass"), (2, 4e-4, "highpass"), (4, [2.2e-3, 2.6e-3], "bandstop")],
)
def test_a_filtered_band_is_not_used(order, corner, kind):
    channels = sosfiltfilt(butter(order, corner, kind, fs=1 / SAMPLING.dt, output="sos"), clean())
    observation, (snr, distance) = observe(as_data(channels), 1.0), measured(channels)
    assert not observation.spectrum.weight(np.array(corner, ndmin=1)).any()
    assert "a filter" in observation.warnings[0]
    assert snr > 0.5 * SNR and distance == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("run", [1, 3])
def test_half_the_samples_dropped_give_the_true_distance(run):
    kept = (np.random.default_rng(1).random(SAMPLING.size) > 0.5).repeat(run)[: SAMPLING.size]
    snr, distance = measured(clean() * kept)
    assert snr > 0.5 * SNR and distance == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda x: np.clip(x, -x.std(), x.std()), "A is clipped"),
        (lambda x: np.minimum(x, [[np.inf], [2 * x.std()]]), "E is clipped"),
        (lambda x: 2 * x.std() * np.rint(x / (2 * x.std())), "rounded"),
        (lambda x: np.sign(x) * x.std(), "rounded"),
        (lambda x: parts()[0] + parts()[1][0], "share their noise"),
        (lambda x: parts()[0] + np.array([[1, 0], [-0.9, 0.4]]) @ parts()[1], "share their noise"),
        (lambda x: x * [[1], [0]], "E is dead"),
    ],
)
def test_what_hides_a_signals_size_is_refused(spoil, cause):
    with pytest.raises(InputError, match=cause):
        observe(as_data(spoil(clean())), 1.0)


def test_inspect_shows_the_gaps_and_the_taper_that_a_search_will_use():
    assert f"{GAP.mean():.2%}" in dict(summarise(as_data(clean() * ~GAP)))["gaps"]
    assert "undone" in dict(summarise(as_data(clean() * get_window("hann", SAMPLING.size))))["taper"]
    assert "clipped" in dict(summarise(as_data(np.minimum(clean(), clean().std()))))["refused"]


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 60), st.integers(1, 9)), max_size=12))
def test_merged_stretches_are_the_runs_of_their_union(stretches):
    flags = np.zeros(70, bool)
    for start, length in stretches:
        flags[start : start + length] = True
    np.testing.assert_array_equal(merged(np.reshape(stretches, (-1, 2)).cumsum(axis=1)), runs(flags))


DEFECTS = {
    "gaps": lambda x, rng: x * (np.sin(np.arange(x.shape[1]) / rng.uniform(1, 500)) < rng.uniform(-0.9, 1)),
    "drops": lambda x, rng: x * (rng.random(x.shape[1]) > rng.uniform(0, 0.9)),
    "a late start": lambda x, rng: x * (np.arange(x.shape[1]) > rng.uniform(0, 1) * x.shape[1]),
    "a taper": lambda x, rng: x * get_window(("tukey", rng.random()), x.shape[1]),
    "a step": lambda x, rng: x + 10 ** rng.uniform(0, 5) * x.std() * (np.arange(x.shape[1]) > x.shape[1] / 3),
    "a line": lambda x, rng: (
        x + 10 ** rng.uniform(-1, 3) * x.std() * np.sin(rng.uniform(0, 3) * np.arange(x.shape[1]))
    ),
    "spikes": lambda x, rng: x + 10 ** rng.uniform(1, 9) * x.std() * (rng.random(x.shape) < 1e-3),
    "other units": lambda x, rng: x * 10 ** rng.uniform(-8, 8),
}


@pytest.mark.filterwarnings("error")
@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.floats(4, 14),
    st.sampled_from([5.0, 30.0, 240.0]),
    st.lists(st.sampled_from(list(DEFECTS)), max_size=3),
    st.integers(0, 2**32),
)
def test_any_mixture_of_defects_gives_finite_weights_or_a_refusal(octaves, dt, defects, seed):
    rng = np.random.default_rng(seed)
    data = simulate_data([], MLDC, Sampling(0.0, dt, round(2**octaves)), rng)
    channels = functools.reduce(lambda x, name: DEFECTS[name](x, rng), defects, data.channels)
    try:
        observation = observe(replace(data, channels=channels), 0.01)
    except InputError as error:
        assert defects, error
    else:
        assert np.isfinite(ExactLikelihood(with_own_spectrum(observation)).data).all()
