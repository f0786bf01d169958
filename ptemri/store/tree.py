"""Nested state in HDF5, laid out for people to browse, and read back exactly.

Dicts and lists are groups, arrays are datasets, and scalars and short rows of them are attributes.
"""

import json
from typing import Any
from urllib.parse import quote

import h5py
import numpy as np

# Dicts with str keys and lists, whose leaves are numpy arrays, ints, floats, bools, str or None.
Tree = dict[str, Any]

_KEYS = "%keys"  # a dict's keys in order, or a list's length; escaping keeps the name free
_LONGEST_ROW = 100  # an attribute holds at most 64 kB
_LARGE = 2**20  # elements


def plain(leaf: Any) -> Any:
    """A scalar as Python's own type, which is how it comes back."""
    leaf = leaf.item() if isinstance(leaf, np.generic) else leaf
    if not isinstance(leaf, int | float | str | None):
        raise TypeError(f"a tree cannot hold a {type(leaf).__name__}")
    return leaf


def check_node(node: Any) -> None:
    """Refuse a dict or an array that would not come back as it is."""
    if isinstance(node, dict) and not all(isinstance(key, str) for key in node):
        raise TypeError(f"a tree's keys must be str: {list(node)}")
    if isinstance(node, np.ndarray) and node.dtype.kind not in "biufcSU":
        raise TypeError(f"a tree cannot hold an array of {node.dtype}")


def write_tree(group: h5py.Group, tree: Tree | list[Any]) -> None:
    """Fill an empty group."""
    check_node(tree)
    group.attrs[_KEYS] = json.dumps(list(tree) if isinstance(tree, dict) else len(tree))
    for key, value in tree.items() if isinstance(tree, dict) else enumerate(tree):
        if _is_row(value):
            group.attrs[_name(key)] = value
        elif isinstance(value, dict | list):
            write_tree(group.create_group(_name(key)), value)
        elif isinstance(value, np.ndarray):
            _write_array(group, _name(key), value)
        else:
            group.attrs[_name(key)] = _attribute(plain(value))


def read_tree(group: h5py.Group) -> Any:
    """What `write_tree` was given."""
    keys = json.loads(group.attrs[_KEYS])
    if isinstance(keys, int):
        return [_read_member(group, _name(index)) for index in range(keys)]
    return {key: _read_member(group, _name(key)) for key in keys}


def _is_row(value: Any) -> bool:
    if not (isinstance(value, list) and 0 < len(value) <= _LONGEST_ROW):
        return False
    floats = all(type(item) is float for item in value)
    return floats or all(type(item) is str and item.isprintable() for item in value)


def _name(key: str | int) -> str:
    return {"": "%", ".": "%2E"}.get(str(key)) or quote(str(key), safe=" ")


def _write_array(group: h5py.Group, name: str, array: np.ndarray) -> None:
    check_node(array)
    if array.dtype.kind == "U":
        group[name] = np.asarray(np.strings.encode(array, "utf-8", "surrogatepass"))
        group[name].attrs["dtype"] = array.dtype.str
    elif array.size > _LARGE and 2 * np.count_nonzero(array) < array.size:  # as a table of fluxes may be
        group.create_dataset(name, data=array, compression="gzip", compression_opts=1)
    else:
        group[name] = array


def _attribute(value: int | float | str | None) -> Any:
    """HDF5 has no None, no integer past 64 bits and no text with a NUL; those are kept as opaque JSON."""
    too_wide = isinstance(value, int) and not -(2**63) <= value < 2**63
    if value is None or too_wide or (isinstance(value, str) and not value.isprintable()):
        return np.void(json.dumps(value).encode())
    return value


def _read_member(group: h5py.Group, name: str) -> Any:
    if name in group.attrs:
        value = group.attrs[name]
        return json.loads(value.tobytes()) if isinstance(value, np.void) else np.asarray(value).tolist()
    member = group[name]
    if isinstance(member, h5py.Group):
        return read_tree(member)
    if "dtype" in member.attrs:
        return np.asarray(np.strings.decode(member[...], "utf-8", "surrogatepass"), member.attrs["dtype"])
    return member[...]
