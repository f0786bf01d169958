"""Channels that hold no data, wholly or in part. Mixing them into A and E would hide that."""

import numpy as np
import pytest

from ptemri.errors import InputError
from ptemri.store.readers import data_from_arrays
from tests.readers import writers

TABLE = writers.sample_table(200)
T, X, Y, Z = TABLE.T


def read(**channels):
    return data_from_arrays({"t": T} | channels, instrument="ldc", convention="ldc")


@pytest.mark.parametrize("level", [0.0, 3e-21])
@pytest.mark.parametrize(("names", "dead"), [(names, dead) for names in ("XYZ", "AE") for dead in names])
def test_a_dead_channel_is_named(names, dead, level):
    channels = dict(zip(names, (X, Y, Z), strict=False)) | {dead: np.where(T == 30, np.nan, level)}
    with pytest.raises(InputError, match=f"channel {dead} is dead"):
        read(**channels)


@pytest.mark.parametrize(
    ("channels", "cause"),
    [
        ({"X": X, "Y": Y, "Z": X}, "X and Z hold the same"),
        ({"X": X, "Y": -Z, "Z": Z * (1 + 1e-15)}, "Y and Z hold the same"),
        ({"A": X, "E": 1e-16 * Y}, "channel E is dead"),
        ({"A": X, "E": X}, "A and E hold the same"),
        ({"X": X, "Y": np.nan * Y, "Z": Z}, "missing, in Y"),
    ],
)
def test_a_copied_or_empty_channel_is_named(channels, cause):
    with pytest.raises(InputError, match=cause):
        read(**channels)


@pytest.mark.parametrize("level", [0.0, Y[50], -9999.0])
def test_where_one_channel_alone_is_dead_there_is_a_gap(level):
    dead = (np.arange(200) >= 50) & (np.arange(200) < 120)
    np.testing.assert_array_equal(read(X=X, Y=np.where(dead, level, Y), Z=Z).valid, ~dead)


def test_a_fill_value_in_every_channel_does_not_cancel_in_the_mix():
    table = TABLE.copy()
    table[7, 1:] = -9999
    assert np.flatnonzero(~data_from_arrays(table, instrument="ldc").valid).tolist() == [7]


def test_a_short_signal_without_noise_is_not_dead():
    table = np.zeros((200_000, 4))
    table[:, 0], table[150_000:150_200, 1:] = 5.0 * np.arange(len(table)), TABLE[:, 1:]
    data = data_from_arrays(table, instrument="ldc")
    writers.assert_holds(data, table)
    assert data.valid is None


def test_clipping_is_seen_before_the_mix():
    t, x, y, z = writers.sample_table(2000).T
    with pytest.raises(InputError, match="Y is clipped"):
        data_from_arrays([t, x, np.clip(y, -1e-21, 1e-21), z], instrument="ldc")
