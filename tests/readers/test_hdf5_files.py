"""HDF5 files that are sound, but awkward to open or to show."""

import subprocess
import sys

import h5py
import pytest

from ptemri.cli.inspect import inspect
from ptemri.errors import InputError
from ptemri.store.readers import read_data
from tests.readers import writers

TABLE = writers.sample_table()


@pytest.fixture
def path(tmp_path):
    writers.plain(tmp_path / "data.h5", TABLE)
    return tmp_path / "data.h5"


@pytest.mark.parametrize("locking", [None, False, True, "best-effort"])
@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_is_open_in_a_notebook_is_read_and_stays_open(path, mode, locking):
    with h5py.File(path, mode, locking=locking) as file:
        channel = file["X"]
        writers.assert_holds(read_data(path), TABLE)
        assert channel[0] == TABLE[0, 1]


def test_a_missing_compression_filter_is_named(path):
    with h5py.File(path, "r+") as file:
        del file["Y"]
        packed = file.create_dataset(
            "Y", (64,), float, chunks=(64,), compression=511, allow_unknown_filter=True
        )
        packed.id.write_direct_chunk((0,), b"packed")
    with pytest.raises(InputError, match=r"/Y needs the compression filter 511.*hdf5plugin"):
        read_data(path)


def test_orbits_that_are_not_there(path):
    with pytest.raises(InputError, match=r"data\.orbits = absent\.h5.*no such file"):
        read_data(path, {"orbits": "absent.h5"})


def test_names_are_picked_as_typed_and_shown_as_text(tmp_path, capsys):
    names = ["my data/tdi", "2035/#1", "\x1b]0;title\x07\x1b[2Jtdi"]
    path = writers.hdf5(tmp_path / "data.h5", dict.fromkeys(names, writers.compound(TABLE)))
    with pytest.raises(InputError) as refusal:
        read_data(path)
    shown = str(refusal.value)
    for name in names:
        inspect(path, "ldc", [f"data.datasets={name}"])
    shown += capsys.readouterr().out
    assert "\x1b" not in shown
    assert all(f"datasets    {name}\n" in shown for name in (*names[:2], r"\x1b]0;title\x07\x1b[2Jtdi"))


def test_plain_files_and_settings_load_no_heavy_library(path):
    script = (
        f"import sys, ptemri; ptemri.read_data({str(path)!r}, ptemri.load_config('kerr').data); "
        "assert not {'pandas', 'astropy'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
