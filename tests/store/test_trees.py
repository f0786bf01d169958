"""Trees come back exactly, from both of their encodings."""

import io
import math

import h5py
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as npst

from ptemri.store.packing import pack, unpack
from ptemri.store.tree import read_tree, write_tree

DTYPES = st.sampled_from(["?", "i1", "u8", ">i4", "f4", "f8", "c8", "c16", "U3", "S2"])
ARRAYS = npst.arrays(DTYPES, npst.array_shapes(min_dims=0, min_side=0, max_side=3))
LEAVES = st.none() | st.booleans() | st.integers(-(2**130), 2**130) | st.floats() | st.text() | ARRAYS
KEYS = st.text(max_size=5) | st.sampled_from(["", ".", "..", "a/b", "%keys", "%", "dict", "array", "0"])
NODES = st.recursive(
    LEAVES, lambda node: st.lists(node, max_size=3) | st.dictionaries(KEYS, node, max_size=3)
)


def through_hdf5(tree):
    with h5py.File(io.BytesIO(), "w") as file:
        write_tree(file, tree)
        return read_tree(file)


def through_packing(tree):
    return unpack(*pack(tree))


def assert_same(got, expected):
    assert type(got) is type(expected)
    if isinstance(expected, dict):
        assert list(got) == list(expected)
        assert_same(list(got.values()), list(expected.values()))
    elif isinstance(expected, list):
        for pair in zip(got, expected, strict=True):
            assert_same(*pair)
    elif isinstance(expected, np.ndarray):
        assert (got.dtype, got.shape, got.tobytes()) == (expected.dtype, expected.shape, expected.tobytes())
        assert got.flags.writeable and got.flags.aligned and got.flags.c_contiguous
    else:
        assert repr(got) == repr(expected)


@pytest.mark.parametrize("round_trip", [through_hdf5, through_packing])
@given(tree=st.dictionaries(KEYS, NODES, max_size=4))
@example(
    tree={
        "b": [[]] * 12,
        "a": {},
        "half of a pair": np.array(["\ud800"]),
        "range": [0.0, math.nan],
        "names": ["", "é"],
        "zero": -0.0,
        "low": -math.inf,
        "turned": np.arange(6.0).reshape(2, 3).T,
    }
)
@settings(deadline=None, max_examples=150)
def test_round_trip(round_trip, tree):
    assert_same(round_trip(tree), tree)


@pytest.mark.parametrize("round_trip", [through_hdf5, through_packing])
@pytest.mark.parametrize("leaf", [(1, 2), {1: 2}, 1j, np.array([None])])
def test_what_would_come_back_changed_is_refused(round_trip, leaf):
    with pytest.raises(TypeError, match="a tree"):
        round_trip({"leaf": leaf})
