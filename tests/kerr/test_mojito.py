"""Files in Mojito's layout, whose clock starts years before the data, and its catalogue."""

import json

import h5py
import numpy as np
import pytest

import ptemri
from ptemri.lisa.data import Sampling
from ptemri.lisa.instrument import INSTRUMENTS
from ptemri.lisa.signal import tdi_signal
from ptemri.lisa.simulation import draw_noise
from ptemri.run.comparison import on_icrs_basis
from ptemri.source.coordinates import ALL, POLARISATION
from ptemri.source.orientation import sky_axes
from ptemri.source.polarisations import polarisations
from ptemri.store.readers.hdf5.orbit_file import ECLIPTIC_FROM_EQUATORIAL
from tests.kerr.test_waveform import SOURCE
from tests.readers import writers

REFERENCE, FIRST = 97729089.327664, 97729939.827664  # s


def catalogue(path, source):
    sine = np.sin(source.qS)
    x, y, z = ECLIPTIC_FROM_EQUATORIAL.T @ [
        sine * np.cos(source.phiS),
        sine * np.sin(source.phiS),
        np.cos(source.qS),
    ]
    columns = {
        "PrimaryMassSSBFrame": source.m1,
        "SecondaryMassSSBFrame": source.m2,
        "PrimarySpinParameter": source.a,
        "SemiLatusRectum": source.p0,
        "Eccentricity": source.e0,
        "InclinationAngle": 0.0,
        "LuminosityDistance": 1000 * source.dist,
        "RightAscension": np.arctan2(y, x),
        "Declination": np.arcsin(z),
        "PolarAnglePrimarySpin": source.qK,
        "AzimuthalAnglePrimarySpin": source.phiK,
        "AzimuthalPhase": source.Phi_phi0,
        "PolarPhase": source.Phi_theta0,
        "RadialPhase": source.Phi_r0,
        "TimeReferenceSSBFrame": REFERENCE,
    }
    with h5py.File(path, "w") as file:
        file.update({f"Binaries/{name}": [value] for name, value in columns.items()})
    return path


def test_the_catalogue_is_a_source_file_on_any_clock(tmp_path):
    path, times = catalogue(tmp_path / "cat.h5", SOURCE), 10.0 * np.arange(500)
    (as_stated,), (later,) = ptemri.read_sources(path), ptemri.read_sources(path, FIRST)
    assert as_stated.as_dict() == pytest.approx(SOURCE.as_dict())
    expected = polarisations(SOURCE, times + FIRST - REFERENCE)
    assert polarisations(later, times) == pytest.approx(expected, rel=0, abs=1e-3 * expected.max())


def test_the_preset_counts_from_the_first_sample_and_the_result_says_so(tmp_path):
    instrument, sampling = INSTRUMENTS["ldc-tdi2"], Sampling(0.0, 60.0, 2**16)
    narrow = ["prior.mass=[1.9e6, 2.1e6]", "prior.mu=[19, 21]", "prior.plunge_time=[3.3e6, 3.8e6]"]
    narrow += ["prior.spin=[0.5, 0.7]", "prior.plunge_eccentricity=[0.15, 0.25]", "prior.distance=0.5"]
    config, rng = (
        ptemri.load_config("mojito", [*narrow, "posterior.enabled=false", "waveform.fluxes=builtin"]),
        np.random.default_rng(0),
    )
    source = config.ranges().draw_source(rng)
    a, e = tdi_signal(source, instrument, sampling) + draw_noise(rng, instrument, sampling)
    table = np.column_stack(
        [FIRST + 60.0 * np.arange(sampling.size), a, -(a + 3**0.5 * e) / 2, -(a - 3**0.5 * e) / 2]
    )
    writers.mojito(tmp_path / "data.h5", table, lambda times: instrument.positions(times - FIRST))
    stated = source.counted_from(FIRST).counted_from(REFERENCE)

    ptemri.run_search(tmp_path / "data.h5", config, tmp_path / "run")
    assert json.loads((tmp_path / "run" / "result.json").read_text())["time_origin"] == FIRST
    (match,) = ptemri.compare_run(tmp_path / "run", catalogue(tmp_path / "cat.h5", stated))
    assert match.recovered and match.basis == "ecliptic"

    # The source whose polarisations, put on the ICRS basis, are those in the data.
    model = config.ranges().model
    turn = model.view_of(stated).polarisation - model.view_of(on_icrs_basis(stated)).polarisation
    other = model.turned(stated, turn * np.eye(ALL)[POLARISATION])
    (match,) = ptemri.compare_run(tmp_path / "run", catalogue(tmp_path / "other.h5", other))
    assert match.recovered and match.basis == "ICRS" and match.basis_overlaps["ecliptic"] < match.overlap


def test_the_other_reading_puts_the_same_polarisations_on_the_axes_of_the_icrs():
    def tensor(source, p, q):
        plus, cross = polarisations(source, np.array([1e3]))[:, 0]
        return plus * (np.outer(p, p) - np.outer(q, q)) + cross * (np.outer(p, q) + np.outer(q, p))

    p, q, travel = sky_axes(*SOURCE.sky)
    x, y, z = -ECLIPTIC_FROM_EQUATORIAL.T @ travel
    icrs_p, icrs_q, _ = sky_axes(np.arcsin(z), np.arctan2(y, x)) @ ECLIPTIC_FROM_EQUATORIAL.T
    expected = tensor(SOURCE, icrs_p, icrs_q)
    assert tensor(on_icrs_basis(SOURCE), p, q) == pytest.approx(expected, rel=0, abs=1e-9 * expected.max())
