"""Nested state, written to HDF5 and read back exactly."""

from typing import Any

# Dicts with str keys and lists, whose leaves are numpy arrays, ints, floats, bools, str or None.
Tree = dict[str, Any]
