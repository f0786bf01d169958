"""Every layout gives the same data, and every fault its cause."""

import pickle
from dataclasses import replace

import h5py
import numpy as np
import pytest

from ptemri.errors import InputError
from ptemri.lisa.instrument import LDC, MLDC
from ptemri.lisa.noise.models import NOISE_MODELS
from ptemri.lisa.orbits import AnalyticOrbits, TabulatedOrbits
from ptemri.store.data_file import write_data
from ptemri.store.readers import data_from_arrays, read_data
from ptemri.store.readers.settings import DataSettings
from tests.lisa.known_sources import SHARED, needs_shared
from tests.readers import writers

TABLE = writers.sample_table()
FORMATS = writers.all_formats(LDC.positions)
AS_MLDC = DataSettings(instrument="mldc")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data"


def assert_holds(data, table=TABLE):
    assert data.sampling == (table[0, 0], writers.cadence(table), len(table))
    np.testing.assert_allclose(data.channels, np.nan_to_num(writers.mldc_ae(table)), rtol=0, atol=1e-31)


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_is_read_by_its_content(path, name):
    table = TABLE.copy()
    table[20:30, 1:] = np.nan
    FORMATS[name](path, table)
    data = pickle.loads(pickle.dumps(read_data(path, AS_MLDC)))
    assert_holds(data, table)
    assert np.flatnonzero(~data.valid).tolist() == list(range(20, 30))
    assert data.instrument == MLDC


@pytest.mark.parametrize("name", ["radler", "sangria", "npy", "text", "xml-little"])
def test_missing_rows_are_gaps(path, name):
    FORMATS[name](path, np.delete(TABLE, [5, 6, 40], axis=0))
    data = read_data(path, AS_MLDC)
    assert np.flatnonzero(~data.valid).tolist() == [5, 6, 40]
    np.testing.assert_allclose(data.channels, writers.mldc_ae(TABLE) * data.valid, rtol=0, atol=1e-31)


@pytest.mark.parametrize(
    ("name", "instrument"),
    [
        ("plain", MLDC),
        ("xml-big", MLDC),
        ("radler", LDC),
        ("sangria", replace(LDC, noise=NOISE_MODELS["sangria"])),
    ],
)
def test_the_file_settles_the_instrument(path, name, instrument):
    FORMATS[name](path, TABLE)
    assert read_data(path).instrument == instrument


@pytest.mark.parametrize("name", ["npy", "npz", "text"])
def test_an_instrument_is_asked_for_and_not_guessed(path, name):
    FORMATS[name](path, TABLE)
    with pytest.raises(InputError, match=r"set data\.instrument"):
        read_data(path)


def test_mojito_orbits_are_turned_to_the_ecliptic_and_follow_the_time_origin(path):
    table = TABLE + np.array([9e7, 0, 0, 0])
    FORMATS["mojito"](path, table)
    data, times = read_data(path, DataSettings(time_origin=9e7)), np.array([100.0, 400.0])
    assert (data.t0, data.instrument.generation) == (15.0, 2)
    np.testing.assert_allclose(data.instrument.positions(times), LDC.positions(times + 9e7), atol=1e-4)
    assert data.instrument.arm_length == pytest.approx(LDC.arm_length)


def test_strain_becomes_fractional_frequency(path):
    times = 15.0 * np.arange(1000)
    waves = 1e-21 * np.sin(2 * np.pi * np.outer(times, [3, 100, 400]) / 15000 + 1)
    table = np.column_stack([times, waves])
    writers.lisaxml(path, writers.strain_table(table), kind="Strain")
    data = read_data(path)
    assert data.sampling == (0, 15, 1000)
    np.testing.assert_allclose(data.channels[:, 24:-24], writers.mldc_ae(table)[:, 24:-24], atol=1e-25)


@needs_shared
def test_a_file_from_the_mldcs_own_writer():
    data = read_data(SHARED / "formats" / "short-frequency.xml")
    first = writers.mldc_ae(np.array([[0, 3.35973984e-22, 1.10882908e-21, 1.76083063e-21]]))
    np.testing.assert_allclose(data.channels[:, :1], first, rtol=1e-7)
    assert (data.sampling, data.instrument) == ((0, 15, 2048), MLDC)


def test_arrays_from_python():
    t, x, y, z = TABLE.T
    assert_holds(data_from_arrays(TABLE, instrument="ldc"))
    assert_holds(data_from_arrays([x, y, z], dt=7.5, t0=15, instrument="LDC"))
    assert_holds(data_from_arrays({"time": t, "Z": z, "Y": y, "X": x}, instrument="ldc"))
    assert_holds(data_from_arrays([t, *writers.ldc_ae(TABLE)], convention="ldc", instrument="ldc"))
    assert_holds(data_from_arrays([t, *writers.mldc_ae(TABLE)], convention="mldc", instrument="ldc"))


def test_settings_change_the_instrument():
    settings = {"arm_length": 3e9, "tdi_generation": 2, "noise": "Sangria", "foreground": 2}
    instrument = data_from_arrays(TABLE, instrument="ldc", **settings).instrument
    assert instrument.arm_length == pytest.approx(10.00692)
    assert (instrument.generation, instrument.noise.name, instrument.foreground) == (2, "sangria", 2)


@pytest.mark.parametrize(
    ("arrays", "settings", "cause"),
    [
        (TABLE[:, 1:], {}, r"set data\.dt"),
        (TABLE[:, 1:3], {"dt": 5}, r"set data\.convention"),
        (TABLE, {"dt": 5}, "contradicts"),
        (TABLE, {"instrumnet": "ldc"}, "did you mean 'instrument'"),
        (TABLE, {"noise": "scird"}, "did you mean 'scirdv1'"),
        (TABLE[:8], {}, "only 8 samples"),
        (TABLE[::-1], {}, "uneven times"),
        (TABLE + np.outer(np.arange(64) == 30, [2, 0, 0, 0]), {}, "uneven times: t = 242 in row 31"),
        (TABLE + np.outer(np.arange(64) ** 2, [0.003, 0, 0, 0]), {}, "uneven times"),
        (TABLE + np.outer(np.arange(64) == 63, [7.5e12, 0, 0, 0]), {}, "limit"),
        (TABLE * [1, 0, 0, 0], {}, "all zero"),
        (TABLE * [1, np.nan, 1, 1], {}, "every sample is NaN"),
        (TABLE * [1, 1e18, 1e18, 1e18], {}, "TDI data in fractional frequency"),
        (TABLE.astype(complex), {}, "real numbers"),
        ({"X": TABLE[:, 1], "Y": TABLE[:, 2]}, {"dt": 5}, "found X, Y"),
        ({"X": TABLE[:, 1], "Y": TABLE[:, 2], "Z": TABLE[1:, 3]}, {"dt": 5}, "differ in length"),
    ],
)
def test_faults_are_named(arrays, settings, cause):
    with pytest.raises(InputError, match=cause):
        data_from_arrays(arrays, instrument="mldc", **settings)


def test_times_that_were_rounded_still_make_a_grid():
    table = writers.sample_table(5000)
    table[:, 0] = np.round(1e7 + np.arange(5000) * 10 / 3, 2)
    assert data_from_arrays(table, instrument="ldc").dt == pytest.approx(10 / 3, rel=1e-6)
    table[:, 0] = 6e7 + 15 * np.arange(5000)
    assert data_from_arrays(table.astype(np.float32), instrument="ldc").sampling == (6e7, 15, 5000)


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("share", [0.61, 0.9993])
def test_a_file_that_was_cut_short(path, name, share):
    FORMATS[name](path, TABLE)
    victim = path.with_suffix(".bin") if name in ("xml-little", "xml-big") else path
    content = victim.read_bytes()
    victim.write_bytes(content[: int(share * len(content))])
    with pytest.raises(InputError, match="truncated"):
        read_data(path, AS_MLDC)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (bytes(5000), "format is not known"),
        (b"\x1f\x8b\x08", "compressed"),
        (b"hello\n", "format is not known"),
        (b"<html></html>", "not lisaXML"),
        (b"<XSIL/>", "no TDI data"),
        (b"<XSIL>" * 100, "nested more than 32"),
        (b'<!DOCTYPE x [<!ENTITY a "b">]><XSIL>&a;</XSIL>', "entities"),
        (b"1 " * 10**5, "longer than"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_refused(path, content, cause):
    path.write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_data(path)


def test_lisaxml_streams_are_checked(path):
    writers.lisaxml(path, TABLE)
    path.with_suffix(".bin").write_bytes((2 * TABLE).tobytes())
    with pytest.raises(InputError, match="checksum"):
        read_data(path)
    path.write_text(path.read_text().replace("data.bin", path.with_suffix(".bin").as_uri()))
    with pytest.raises(InputError, match="is a URL"):
        read_data(path)


def test_an_oversized_dataset_is_refused_unread(path):
    with h5py.File(path, "w") as file:
        for name in "XYZ":
            file.create_dataset(name, (2**40,), float, chunks=(1024,))
    with pytest.raises(InputError, match="limit"):
        read_data(path)


@pytest.mark.parametrize("tabulated", [False, True])
def test_written_data_come_back_with_their_instrument(path, tabulated):
    orbits, knots = AnalyticOrbits(9.0, 3.2e7, 1, 0.3, 0.4), np.linspace(-1e5, 1e6, 12)
    positions = TabulatedOrbits(knots, orbits(knots)) if tabulated else orbits
    instrument = replace(
        LDC, positions=positions, generation=2, noise=NOISE_MODELS["sangria"], foreground=1.5
    )
    data = replace(data_from_arrays(np.delete(TABLE, 9, axis=0), instrument="ldc"), instrument=instrument)
    write_data(path, data)
    back = read_data(path)
    np.testing.assert_allclose(back.channels, data.channels, rtol=0, atol=1e-34)
    np.testing.assert_array_equal(back.valid, data.valid)
    np.testing.assert_allclose(back.instrument.positions(knots), orbits(knots), atol=1e-9)
    assert replace(back.instrument, positions=positions) == instrument
    with pytest.raises(InputError, match="exists already"):
        write_data(path, data)
    assert list(path.parent.iterdir()) == [path]


def test_settings_may_be_a_dict(path):
    writers.npy(path, TABLE[:, 1:])
    assert read_data(path, {"dt": 10, "instrument": "ldc"}).dt == 10
    for settings, cause in (({"dtt": 10}, "did you mean 'dt'"), ("ldc", "must be a dict")):
        with pytest.raises(InputError, match=cause):
            read_data(path, settings)
    with pytest.raises(InputError, match="data_from_arrays"):
        read_data(TABLE)
