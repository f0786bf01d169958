"""Data that would not fit are refused before they are read."""

from types import SimpleNamespace

import h5py
import numpy as np
import psutil
import pytest

from ptemri.errors import InputError
from ptemri.store.readers import data_from_arrays, read_data
from tests.readers import writers

SIZE = 2**22


@pytest.fixture(autouse=True)
def little_memory(monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=10**8))


@pytest.mark.parametrize("names", [["X", "Y", "Z"], ["tdis/X2", "tdis/Y2", "tdis/Z2"]])
def test_channels_that_fit_one_by_one_but_not_together(tmp_path, monkeypatch, names):
    with h5py.File(tmp_path / "data", "w") as file:
        file.attrs.update(dt=5.0, instrument="ldc", laser_frequency=writers.LASER)
        for name in names:
            file.create_dataset(name, (SIZE,), float, chunks=(1024,))
        if "tdis" in file:
            file.create_group("tdis/sampling").attrs.update(t0=0.0, dt=5.0, size=SIZE)
    monkeypatch.setattr(h5py.Dataset, "__getitem__", lambda *_: pytest.fail("a dataset was read"))
    with pytest.raises(InputError, match=r"needs about 180 MB of memory, but 100 MB is free"):
        read_data(tmp_path / "data")


def test_rows_that_spread_over_a_long_grid():
    table = np.tile(writers.sample_table(1000), (70, 1))
    table[:, 0] = np.arange(len(table))
    table[-1, 0] = 6.5e6
    with pytest.raises(InputError, match="MB of memory"):
        data_from_arrays(table, instrument="ldc")
