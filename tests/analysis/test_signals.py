"""Waveforms, SNRs, simulated data, and sources that are given at their plunge."""

import subprocess
import sys

import numpy as np
import pytest

import ptemri
from ptemri.source.orbit import plunge_parameters
from ptemri.source.polarisations import polarisations
from ptemri.source.registry import model_of
from tests.cluster import jobs

END = {"plunge_time": 3e6, "plunge_eccentricity": 0.2}
GIVEN = {
    "kludge": {"mass": 2e6, "mu": 20, "spin": 0.6, "inclination": 1.0, "distance": 0.3, "gamma0": 0.7}
    | {"latitude": 0.4, "longitude": 2.0, "spin_theta": 1.0, "spin_phi": 4.0},
    "kerr": {"m1": 2e6, "m2": 20, "a": 0.6, "dist": 0.3, "qS": 1.0, "phiS": 2.0, "qK": 0.5, "phiK": 4.0},
}
SPAN = {"dt": 30.0, "duration": 4e6, "instrument": "ldc"}


@pytest.fixture(params=list(GIVEN))
def source(request):
    return ptemri.source_at_plunge(request.param, **END, **GIVEN[request.param])


def plunge_of(source):
    return plunge_parameters(model_of(source).orbit_of(source))


def test_a_source_plunges_where_it_was_told_to(source):
    assert plunge_of(source)[:5] == pytest.approx([2e6, 20, 0.6, 0.2, 3e6], rel=1e-6)
    assert GIVEN[source.model].items() <= source.as_dict().items()


def test_a_retrograde_source_does_too():
    source = ptemri.source_at_plunge("kerr", **END, **GIVEN["kerr"], x0=-1)
    assert plunge_of(source)[2:5] == pytest.approx([-0.6, 0.2, 3e6], rel=1e-6)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"p0": 9.0}, "p0 cannot be given"),
        ({"plunge_time": -1}, "plunge_time = -1 must be above"),
        ({"plunge_eccentricity": 0.5}, "covers 0 to 0.35"),
        ({"plunge_time": 3e9}, "cannot follow this orbit back"),
        ({"a": np.nan}, "a = nan"),
    ],
)
def test_an_impossible_plunge_is_refused(change, cause):
    with pytest.raises(ptemri.InputError, match=cause):
        ptemri.source_at_plunge("kerr", **END | GIVEN["kerr"] | change)


def test_a_source_file_may_give_the_plunge(source, tmp_path):
    def read(values):
        lines = [f"{name} = {value!r}" for name, value in values.items()]
        (tmp_path / "s.toml").write_text("\n".join(["[[source]]", f'model = "{source.model}"', *lines]))
        return ptemri.read_sources(tmp_path / "s.toml")

    values = {
        name: value for name, value in source.as_dict().items() if name not in model_of(source).initial_names
    }
    assert read(values | END) == [source]
    assert read(source.as_dict() | END) == [source]
    with pytest.raises(ptemri.InputError, match="plunge_eccentricity is missing"):
        read(values | {"plunge_time": 3e6})
    with pytest.raises(ptemri.InputError, match="0 is missing"):
        read(values | END | {"e0": 0.3})


def test_the_quick_strain_is_the_sum_of_harmonics(source):
    times = 2.6e6 + 50.0 * np.arange(10_000)
    quick, plain = ptemri.waveform(source, times), polarisations(source, times)
    assert np.linalg.norm(quick - plain) < 0.01 * np.linalg.norm(plain)
    assert quick[:, times < 3e6].all() and not quick[:, times > 3e6 + 1].any()
    uneven = np.geomspace(1, 1e6, 5000)
    assert np.array_equal(ptemri.waveform(source, uneven), polarisations(source, uneven))


def test_simulated_data_are_the_waveform_and_noise_of_its_snr(source):
    (data, (moved,)), noise = (
        ptemri.simulate(source, snr=40, seed=3, **SPAN),
        ptemri.simulate([], seed=3, **SPAN).data,
    )
    signal = ptemri.waveform(moved, 30.0 * np.arange(data.sampling.size), instrument="ldc")
    assert data.channels - noise.channels == pytest.approx(signal, rel=0, abs=1e-6 * signal.max())
    assert ptemri.snr(moved, **SPAN) == pytest.approx(40)
    with pytest.warns(RuntimeWarning, match="hold no noise"):
        likelihood = ptemri.Likelihood(ptemri.simulate(moved, noise=False, **SPAN).data, moved)
    assert likelihood(moved) == pytest.approx(40**2 / 2, rel=0.02)


def test_a_slow_cadence_is_warned_of(source):
    with pytest.warns(RuntimeWarning, match="drops the signal"):
        ptemri.snr(source, dt=240, duration=4e6)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda source: ptemri.snr(source, durration=1e6), "did you mean 'duration'"),
        (lambda source: ptemri.snr(source.as_dict()), "not dict"),
        (lambda source: ptemri.simulate(source, dt=0), "dt 0 must be"),
        (lambda source: ptemri.waveform(source, [2.0, 1.0]), "increase"),
        (lambda source: ptemri.waveform(source, [0, 1, 3], instrument="ldc"), "evenly spaced"),
    ],
)
def test_bad_arguments_are_refused(source, call, cause):
    with pytest.raises(ptemri.InputError, match=cause):
        call(source)


def test_the_command_and_the_function_draw_the_same_from_a_preset(tmp_path):
    options = ["--snr", 30, "--seed", 2, "--dt", 240, "--count", 2, "--truth", tmp_path / "truth.toml"]
    jobs.ptemri("simulate", "mldc-high-mass", "--out", tmp_path / "data.h5", *options).ends_with(0)
    data, sources = ptemri.simulate("mldc-high-mass", snr=30, seed=2, dt=240, count=2)
    assert ptemri.read_sources(tmp_path / "truth.toml") == sources and sources[0] != sources[1]
    assert ptemri.read_data(tmp_path / "data.h5").channels == pytest.approx(data.channels, rel=0, abs=1e-30)


def test_the_pieces_load_no_mpi():
    script = "import sys, ptemri; ptemri.simulate, ptemri.fisher, ptemri.Likelihood; "
    script += "sys.exit('mpi4py' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
