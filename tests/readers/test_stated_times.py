"""A time, its unit and its origin are read wherever a file states them, or the file is refused."""

import h5py
import numpy as np
import pytest
from astropy import units
from astropy.table import QTable

from ptemri.errors import InputError
from ptemri.store.readers import read_data
from tests.readers import writers

TABLE = writers.sample_table()
HOURS = TABLE / [3600, 1, 1, 1]
AS_LDC = {"instrument": "ldc"}


def saved(folder, header, table=TABLE):
    np.savetxt(folder / "data.csv", table, delimiter=",", header=header, comments="")
    return folder / "data.csv"


def test_uneven_times_under_an_unknown_name_do_not_close_their_gap(tmp_path):
    path = saved(tmp_path, "elapsed_s,X,Y,Z", np.delete(TABLE, range(20, 30), axis=0))
    with pytest.raises(InputError, match="'elapsed_s' may hold times"):
        read_data(path, AS_LDC | {"dt": 7.5})
    assert np.count_nonzero(~read_data(path, AS_LDC | {"columns": "t,X,Y,Z"}).valid) == 10
    assert read_data(saved(tmp_path, "row,X,Y,Z"), AS_LDC | {"dt": 7.5}).sampling.size == len(TABLE)


@pytest.mark.parametrize("header", ["t,X2,Y2,Z2\nhours,-,-,-", "# t in hours\nt,X2,Y2,Z2"])
def test_a_unit_beside_the_header_does_not_replace_it(tmp_path, header):
    data = read_data(saved(tmp_path, header, HOURS), AS_LDC)
    assert (data.dt, data.instrument.generation) == (7.5, 2)


def test_a_unit_in_an_unknown_label_is_read(tmp_path):
    assert read_data(saved(tmp_path, "elapsed [h],c1,c2,c3", HOURS), AS_LDC).dt == 7.5


@pytest.mark.parametrize(
    ("name", "options"), [("q.ecsv", {}), ("q.h5", {"path": "tdi", "serialize_meta": True})]
)
def test_astropys_files_keep_their_unit(tmp_path, name, options):
    QTable([HOURS[:, 0] * units.h, *HOURS.T[1:]], names=list("tXYZ")).write(tmp_path / name, **options)
    assert read_data(tmp_path / name, AS_LDC).dt == 7.5


def test_remarks_state_the_origin_and_the_convention(tmp_path):
    data = read_data(saved(tmp_path, "# time_origin = 15\n# convention = ldc\nt,A,E", TABLE[:, :3]), AS_LDC)
    assert (data.t0, data.time_origin, data.convention) == (0, 15, "ldc")


def test_the_origin_is_in_the_files_unit_of_time(tmp_path):
    with h5py.File(tmp_path / "data.h5", "w") as file:
        file.update(zip("XYZ", TABLE.T[1:], strict=True))
        file.attrs.update(dt=0.001, t0=10.0, time_origin=10.0, time_unit="day")
    data = read_data(tmp_path / "data.h5", AS_LDC)
    assert (data.t0, data.time_origin) == (0, 864000)
