"""Columns without names: X, Y, Z or A, E, T."""

import numpy as np
import pytest

from ptemri.errors import InputError
from ptemri.store.readers import data_from_arrays, data_settings, read_data
from tests.readers import writers

# As at low frequency, X + Y + Z is small.
TABLE = writers.sample_table(512)
TABLE[:, 0] = 240.0 * np.arange(512)
TABLE[:, 1:] -= 0.95 * TABLE[:, 1:].mean(axis=1, keepdims=True)
TIMES, XYZ = TABLE[:, 0], list(TABLE[:, 1:].T)
AET = [*writers.ldc_ae(TABLE), sum(XYZ) / 3**0.5]
LDC = {"instrument": "ldc", "convention": "ldc", "dt": 240}


@pytest.mark.parametrize("write", [writers.npy, np.savetxt])
@pytest.mark.parametrize("times", [[], [TIMES]], ids=["untimed", "timed"])
@pytest.mark.parametrize(("channels", "names"), [(AET, "A, E, T"), (XYZ, "X, Y, Z")], ids=["aet", "xyz"])
def test_the_spectra_tell_the_order(tmp_path, write, times, channels, names):
    write(tmp_path / "data", np.column_stack([*times, *channels]))
    data = read_data(tmp_path / "data", data_settings(LDC))
    writers.assert_holds(data, TABLE)
    assert any(names in warning for warning in data.warnings)
    assert any("first sample is at t = 0" in warning for warning in data.warnings) == (not times)


def test_a_e_t_are_not_taken_for_x_y_z_when_no_convention_is_set():
    with pytest.raises(InputError, match=r"set data\.convention"):
        data_from_arrays(AET, instrument="ldc", dt=240)


def test_where_the_spectra_are_silent_the_convention_tells():
    writers.assert_holds(data_from_arrays([*AET[:2], XYZ[0]], **LDC), TABLE)


def test_another_order_has_to_be_named():
    shuffled = [AET[2], AET[0], AET[1]]
    with pytest.raises(InputError, match=r"data\.columns"):
        data_from_arrays(shuffled, **LDC)
    data = data_from_arrays([*shuffled, TIMES], columns="T, A, E, t", **LDC)
    writers.assert_holds(data, TABLE)
    assert data.warnings == ()


@pytest.mark.parametrize("header", ["t,A,E,T", "T,A,E,T", "t,a,e,t", "time,a,e,t", "t [s],A (1),E (1),T (1)"])
def test_the_channel_t_is_not_the_time(tmp_path, header):
    np.savetxt(tmp_path / "data", np.column_stack([TIMES + 480, *AET]), delimiter=",", header=header)
    writers.assert_holds(read_data(tmp_path / "data", data_settings(LDC)), TABLE + np.array([480, 0, 0, 0]))
