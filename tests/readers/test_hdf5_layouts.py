"""HDF5 as other packages write it: where the channels, their times and their generation are kept."""

import numpy as np
import pytest

from ptemri import load_config
from ptemri.errors import InputError
from ptemri.lisa.instrument import LDC
from ptemri.store.readers import data_settings, read_data
from tests.readers.writers import LASER, C, assert_holds, compound, hdf5, ldc_ae, mldc_ae, sample_table

TABLE = sample_table()
TABLE[:, 0] = 8899200 + 240 * np.arange(len(TABLE))
T, X, Y, Z = TABLE.T
XYZ = {"X": X, "Y": Y, "Z": Z}
A, E = ldc_ae(TABLE)
KNOTS = np.linspace(8.8e6, 9e6, 9)
METRES = C * LDC.positions(KNOTS)


def under(group, datasets, suffix=""):
    return {f"{group}/{name}{suffix}": values for name, values in datasets.items()}


def on_each(**attributes):
    return dict.fromkeys("XYZ", attributes)


def scaled(share):
    return compound(TABLE * [1, share, share, share])


@pytest.fixture
def read(tmp_path):
    def written_and_read(content, attributes=None, **settings):
        path = hdf5(tmp_path / "data.h5", content, attributes)
        return read_data(path, data_settings({"instrument": "ldc-tdi2"} | settings))

    return written_and_read


LAYOUTS = {
    "gwpy": (XYZ, on_each(x0=8899200.0, dx=240.0, xunit="s")),
    "gwpy in minutes": (XYZ, on_each(x0=148320.0, dx=4.0, xunit="min")),
    "pycbc": (XYZ, on_each(start_time=8899200.0, delta_t=240.0)),
    "scalars": (XYZ | {"dt": [240.0], "t0": [8899200.0], "T": 15360.0}, {}),
    "scalars with units": (XYZ | {"dt": 4, "t0": 103}, {"dt": {"units": "min"}, "t0": {"unit": "d"}}),
    "a rate, and a source's x0": (XYZ, {"/": {"fs": 1 / 240, "t_start": "103 days", "x0": 1.0}}),
    "times in days": (XYZ | {"time": T / 86400}, {"time": {"units": "days"}}),
    "ldc save": ({"data": compound(TABLE)}, {}),
    "processed": (under("processed/segment0", XYZ | {"t": T}), {"processed/segment0": {"t0": np.nan}}),
    "taiji": ({"time": T} | under("XYZ", XYZ, "2") | under("AET", {"A": A, "E": E}, "2"), {}),
    "attributes above": (under("a/b", XYZ), {"/": {"dt": 240}, "a": {"t0": 8899200}}),
    "labelled table": ({"tdi": TABLE[:, ::-1]}, {"tdi": {"columns": ["Z", "Y", "X", "t"]}}),
    "a, e and t": (under("tdi", {"a": A, "e": E, "t": 0 * A, "time": T}), {"tdi": {"convention": "ldc"}}),
    "in hertz": (
        {"t": T} | {name: LASER * values for name, values in XYZ.items()},
        on_each(unit="Hz") | {"/": {"laser_frequency": LASER}},
    ),
    "a unit of time above": (XYZ | {"t": T / 3600}, {"/": {"time_unit": "hours"}}),
    "labels beside a table": ({"tdi": [Z, X, Y], "channels": [b"Z", b"X", b"Y"], "t": T}, {}),
    "a table named AET": ({"AET": [T, A, E, X]}, {"/": {"convention": "ldc"}}),
    "beside positions": ({"data": compound(TABLE), "sc": compound(METRES[:, 0], "xyz")}, {}),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_one_set_of_channels_is_read_with_its_times(read, name):
    data = read(*LAYOUTS[name])
    assert_holds(data, TABLE)
    assert data.warnings == ()


@pytest.mark.parametrize(
    ("layout", "phrase"),
    [
        (({"tdi": TABLE}, {}), "unnamed columns are t, X, Y, Z"),
        ((XYZ | {"t": T}, {"/": {"t0": 0.0}}), "first time is stated as 0 s"),
        ((XYZ, on_each(x0=8899200.0, dx=240.0) | {"/": {"dt": 5}}), "stated as 5 s, but 240 s was used"),
        ((XYZ | {"t": T, "gap_mask": T > 0}, {}), "'gap_mask' was not read"),
        ((XYZ | {"t": T}, on_each(unit="strain")), "not in 'strain'"),
    ],
)
def test_doubts_are_warnings(read, layout, phrase):
    data = read(*layout)
    assert_holds(data, TABLE)
    assert [phrase in warning for warning in data.warnings] == [True]


@pytest.mark.parametrize(
    ("layout", "cause"),
    [
        ((XYZ, on_each(x0=0.0, dx=240.0) | {"Z": {"x0": 240.0, "dx": 240.0}}), "differ in their first time"),
        ((XYZ, on_each(x0=0.0, dx=1e-5, xunit="Hz")), "these are spectra"),
        (({"t": T, "X1": X, "Y2": Y, "Z2": Z}, {}), "different generations"),
        (({"t": T, "X": LASER * X, "Y": Y, "Z": Z}, on_each(unit="Hz")), "channels are in Hz"),
        ((XYZ | {"t": T}, {"/": {"arm_length": 8.3}}), r"not in metres; set data\.arm_length"),
        (({"t": T} | under("", XYZ, "2"), {"/": {"tdi_generation": 1}}), r"set data\.tdi_generation"),
        ((XYZ, on_each(x0=0.0, dx=240.0, xunit="ticks")), r"unknown unit 'ticks'; set data\.time_unit"),
        (({"p/q": X, "p/r": Y}, {}), "it holds p/q, p/r"),
    ],
)
def test_contradictions_are_refused(read, layout, cause):
    with pytest.raises(InputError, match=cause):
        read(*layout)


@pytest.mark.parametrize(("stated", "generation"), [(1.5, 1), (2.0, 2)])
@pytest.mark.parametrize("instrument", ["auto", "ldc"])
def test_the_ldcs_files_state_their_generation(read, stated, generation, instrument):
    data = read({"obs/tdi": compound(TABLE), "instru/config/TDI_GENERATION": stated}, instrument=instrument)
    assert data.instrument.generation == generation


@pytest.mark.parametrize(
    "layout",
    [
        ({"t": T} | under("", XYZ, "2"), {}),
        ({"data": compound(TABLE, ("t", "TDI2_X", "TDI2_Y", "TDI2_Z"))}, {}),
        ({"t": T} | under("tdi2", XYZ), {}),
        ({"t": T, "config/TDI_GENERATION": 2} | XYZ, {}),
        (XYZ | {"t": T}, {"/": {"TDI_generation": "2nd generation"}}),
    ],
)
def test_a_stated_generation_is_never_lost_in_silence(read, layout):
    data = read(*layout, instrument="ldc")
    assert data.instrument.generation == 2
    assert "second-generation" in data.warnings[0]
    forced = read(*layout, instrument="ldc", tdi_generation=1)
    assert forced.instrument.generation == 1
    assert "holds second-generation" in forced.warnings[0]


def test_an_instrument_that_follows_from_the_layout_is_a_warning(read):
    (warning,) = read({"obs/tdi": compound(TABLE)}, instrument="auto").warnings
    assert "2.5 Gm arms, first-generation TDI" in warning
    assert read({"obs/tdi": compound(TABLE)}, instrument="ldc").warnings == ()


def test_a_file_without_an_instruments_name_keeps_its_arms(read):
    orbits = read(XYZ | {"t": T}, {"/": {"arm_length": 3e9, "year": 2}}).instrument.positions
    assert (orbits.arm_length, orbits.year) == (3e9 / C, LDC.positions.year)


YORSH = {"instnoise/tdi": scaled(0.5), "confnoise/tdi": scaled(7)}
YORSH |= {"noisefree/emri1/tdi": scaled(0.125), "noisefree/emri2/tdi": scaled(0.375)}


def test_several_sets_are_listed(read):
    with pytest.raises(InputError, match=r"data\.datasets") as refusal:
        read(YORSH)
    assert all(name in str(refusal.value) for name in YORSH)


@pytest.mark.parametrize(
    "picks",
    [
        '["instnoise/tdi", "noisefree/emri1/tdi", "/noisefree/emri2/tdi"]',
        "[instnoise/tdi, noisefree/emri1/tdi, noisefree/emri2/tdi]",
        "instnoise,noisefree/*/tdi",
        "InstNoise/TDI, noisefree/emri?",
    ],
)
def test_picked_sets_are_summed(tmp_path, picks):
    config = load_config("mldc-high-mass", [f"data.datasets={picks}", "data.instrument=ldc"])
    assert_holds(read_data(hdf5(tmp_path / "data.h5", YORSH), config.data), TABLE)


def test_single_columns_are_picked(read):
    both = {"t": T} | under("", XYZ, "2") | under("", dict.fromkeys("XYZ", X), "1")
    assert_holds(read(both, datasets="X2,Y2,Z2"), TABLE)
    odd = {"t": T, "d/one": Z, "d/two": X, "d/three": Y}
    assert_holds(read(odd, datasets="d/one, d/two, d/three", columns="Z X Y"), TABLE)


def test_a_gap_in_one_part_is_a_gap_in_the_sum(read):
    holed = np.where(np.arange(len(X)) == 9, np.nan, X)
    data = read({"t": T, "a": compound(TABLE)} | under("b", XYZ | {"X": holed}), datasets="a,b")
    assert np.flatnonzero(~data.valid).tolist() == [9]
    np.testing.assert_allclose(data.channels, 2 * mldc_ae(TABLE) * data.valid, rtol=0, atol=1e-31)


@pytest.mark.parametrize(
    ("other", "picks", "cause"),
    [
        (compound(TABLE + np.array([240, 0, 0, 0])), "a,b", "differ in their times"),
        (compound(TABLE[1:]), "a,b", "differ in length"),
        (compound(TABLE, "tAET"), "a,b", "differ in their channels"),
        (compound(TABLE), "a,/a", "twice"),
        (compound(TABLE), "c", "there is no c; the file holds a, b"),
    ],
    ids=["times", "length", "channels", "twice", "absent"],
)
def test_what_cannot_be_summed(read, other, picks, cause):
    with pytest.raises(InputError, match=cause):
        read({"a": compound(TABLE), "b": other}, datasets=picks)


ORBITS = {
    "fields": {"tcb/t": KNOTS} | {f"tcb/sc_{i + 1}": compound(METRES[:, i], "xyz") for i in range(3)},
    "tables": {"tcb/t": KNOTS} | {f"tcb/sc_{i + 1}": METRES[:, i] for i in range(3)},
    "processed": under(
        "raw/orbits", {"times": KNOTS} | {f"sc_position_{i + 1}": METRES[:, i] for i in range(3)}
    ),
}


@pytest.mark.parametrize("name", ORBITS)
def test_orbits_apart_from_the_data_or_with_them(tmp_path, read, name):
    apart = read(XYZ | {"t": T}, instrument="mldc", orbits=str(hdf5(tmp_path / "orbits.h5", ORBITS[name])))
    for data in (apart, read({"data": compound(TABLE)} | ORBITS[name], instrument="mldc")):
        np.testing.assert_allclose(data.instrument.positions(T), LDC.positions(T), rtol=0, atol=1e-6)


def test_refusals_over_the_start_name_the_time_origin(read):
    for layout, settings in ((XYZ | {"t": T}, {"t0": 0}), (XYZ | {"t": T + 9e7} | ORBITS["tables"], {})):
        with pytest.raises(InputError, match=r"data\.time_origin"):
            read(layout, **settings)
