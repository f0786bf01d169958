"""Arrays from Python keep their masks, names, times and units."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from astropy import units as u
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked

from ptemri.errors import InputError
from ptemri.store.readers import data_from_arrays
from tests.readers import writers

TABLE = writers.sample_table()
T, X, Y, Z = TABLE.T
ZXY = {"Z": Z, "X": X, "Y": Y}
DAYS = T / 86400
GAP = np.isin(np.arange(len(T)), [0, 20, 21])
FRAME = pd.DataFrame(ZXY | {"t": T})

MASKED = {
    "table": lambda: np.ma.array(TABLE, mask=np.outer(GAP, [0, 1, 0, 0])),
    "whole rows": lambda: np.ma.array(TABLE.T, mask=np.outer([1, 1, 1, 1], GAP)),
    "list": lambda: [T, X, np.ma.array(Y, mask=GAP), Z],
    "mapping": lambda: ZXY | {"t": T, "X": np.ma.array(X + GAP, mask=GAP)},
    "structured": lambda: Table(ZXY | {"t": T, "X": MaskedColumn(X, mask=GAP)}).as_array(),
    "astropy table": lambda: Table(ZXY | {"t": T, "X": MaskedColumn(X, mask=GAP)}),
    "astropy mask": lambda: [T * u.s, Masked(X * u.one, GAP), Y, Z],
    "pandas NA": lambda: FRAME.assign(X=FRAME["X"].astype("Float64").mask(GAP)),
}


@pytest.mark.parametrize("name", MASKED)
def test_masked_samples_are_gaps(name):
    data = data_from_arrays(MASKED[name](), instrument="ldc")
    np.testing.assert_array_equal(data.valid, ~GAP)
    writers.assert_holds(data, np.where(np.outer(GAP, [0, 1, 1, 1]), np.nan, TABLE))


NAMED = {
    "frame": lambda: FRAME,
    "frame with more": lambda: FRAME.assign(note="text"),
    "frame by time": lambda: FRAME.set_index("t"),
    "frame by duration": lambda: pd.DataFrame(ZXY, pd.to_timedelta(T, unit="s")),
    "frame in days": lambda: pd.DataFrame(ZXY | {"time [d]": DAYS}),
    "frame on its side": lambda: FRAME.T,
    "frame with levels": lambda: pd.concat({"tdi": FRAME}, axis=1),
    "labels beside a table": lambda: {"data": np.array([Z, X, Y]), "channels": list("ZXY"), "t": T},
    "series": lambda: [FRAME.set_index("t")[name] for name in "YZX"],
    "days": lambda: ZXY | {"t": DAYS * u.day},
    "years in a list": lambda: [(T * u.s).to(u.yr), X, Y, Z],
    "time delta": lambda: ZXY | {"t": TimeDelta(DAYS, format="jd")},
    "gps": lambda: ZXY | {"t": Time(T, format="gps")},
    "timedelta64": lambda: ZXY | {"t": (1e3 * T).astype("timedelta64[ms]")},
    "scalars": lambda: ZXY | {"dt": 0.125 * u.min, "t0": datetime.timedelta(seconds=15)},
    "astropy table": lambda: Table(ZXY | {"t": DAYS}, units={"t": "d"}),
    "quantity table": lambda: QTable(ZXY | {"elapsed": DAYS * u.day, "X": 100 * X * u.percent}),
    "xarray": lambda: xr.Dataset({name: ("t", values) for name, values in ZXY.items()}, {"t": T}),
    "xarray of StringDType": lambda: xr.DataArray(
        [Z, X, Y], [("channel", np.array(list("ZXY"), np.dtypes.StringDType())), ("t", T)]
    ),
    "xarray of bytes": lambda: xr.DataArray(
        np.array([Z, X, Y]).T, [("t", T), ("channel", [b"Z", b"X", b"Y"])]
    ),
    "xarray table": lambda: xr.DataArray([Z, X, Y], [("channel", list("ZXY")), ("t", DAYS, {"units": "d"})]),
}


@pytest.mark.parametrize("name", NAMED)
def test_names_times_and_units_are_used(name):
    data = data_from_arrays(NAMED[name](), instrument="ldc")
    writers.assert_holds(data, TABLE)
    assert len(data.warnings) == (name == "years in a list")  # for the order of its columns


def test_a_series_that_knows_its_start_and_step():
    class Series(u.Quantity):  # as gwpy's
        x0, dx = 0.25 * u.min, 7.5 * u.s

    writers.assert_holds(data_from_arrays({k: Series(v) for k, v in ZXY.items()}, instrument="ldc"), TABLE)


def test_settings_may_carry_units():
    data = data_from_arrays(
        ZXY, instrument="ldc", dt=0.125 * u.min, t0=TimeDelta(15 * u.s), arm_length=3e6 * u.km
    )
    writers.assert_holds(data, TABLE)
    assert data.instrument.arm_length == pytest.approx(3e9 / writers.C)
    with pytest.raises(InputError, match="cannot be converted to s"):
        data_from_arrays(ZXY, instrument="ldc", dt=5 * u.Hz)


@pytest.mark.parametrize(
    "dates",
    [
        lambda: Time(64000, DAYS, format="mjd", scale="tai"),
        lambda: pd.Timestamp("2035-01-01") + pd.to_timedelta(T, unit="s"),
        lambda: pd.Series(pd.Timestamp("2035-01-01", tz="UTC") + pd.to_timedelta(T, unit="s")),
    ],
    ids=["astropy", "pandas", "zoned"],
)
def test_dates_give_the_cadence_but_not_the_start(dates):
    data = data_from_arrays(ZXY | {"t": dates()}, instrument="ldc")
    assert data.sampling == (0, 7.5, len(T))
    assert "first sample is at t = 0" in data.warnings[0]
    writers.assert_holds(data_from_arrays(ZXY | {"t": dates()}, instrument="ldc", t0=15), TABLE)


def test_a_frame_without_known_names_is_read_in_order():
    for labels in (None, ["time", "one", "two", "three"]):
        data = data_from_arrays(pd.DataFrame(TABLE, columns=labels), instrument="ldc")
        writers.assert_holds(data, TABLE)
        assert "t, X, Y, Z" in data.warnings[0]


def test_rows_that_were_dropped_without_times_are_refused():
    with pytest.raises(InputError, match="skips some rows"):
        data_from_arrays(pd.DataFrame(ZXY)[~GAP], instrument="ldc", dt=7.5)
