"""What the readers of HDF5 layouts share."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ptemri.errors import InputError
from ptemri.store.readers.recording import Quantity, check_room


@contextmanager
def open_hdf5(path: Path) -> Iterator[h5py.File]:
    """The file, with the library's complaints turned into InputError."""
    try:
        with opened(path) as file:
            try:
                yield file
            except OSError:
                _check_filters(file)
                raise
    except (OSError, KeyError, RuntimeError) as error:
        causes = {"truncated": "truncated", "open for write": "being written by another program"}
        cause = next((cause for sign, cause in causes.items() if sign in str(error)), "damaged")
        raise InputError(f"the HDF5 file is {cause}: {error}") from error


def opened(path: Path) -> h5py.File:
    """Without a lock; but a file that this process has open already must be opened in the same way."""
    for locking in (False, True, "best-effort"):
        try:
            return h5py.File(path, "r", locking=locking)
        except OSError as error:
            if "don't match" not in str(error):
                raise
    return h5py.File(path, "r")


def _check_filters(file: h5py.File) -> None:
    for node in (node for node in walk(file) if isinstance(node, h5py.Dataset)):
        filters = node.id.get_create_plist()
        for code, _, _, name in map(filters.get_filter, range(filters.get_nfilters())):
            if not h5py.h5z.filter_avail(code):
                raise InputError(
                    f"{node.name} needs the compression filter {code} ({as_text(name)[:60] or 'unnamed'}). "
                    "Install hdf5plugin, and set HDF5_PLUGIN_PATH to its hdf5plugin.PLUGIN_PATH"
                )


def members(group: h5py.Group) -> list[tuple[str, h5py.HLObject]]:
    """A group's members by name, without links that lead nowhere."""
    return [(as_text(name), node) for name, node in group.items() if node is not None]


def is_series(node: h5py.HLObject) -> bool:
    """Whether a node is a dataset of one column."""
    plain = isinstance(node, h5py.Dataset) and not node.dtype.names
    return plain and sum(length != 1 for length in node.shape or ()) == 1


def series_in(group: h5py.Group) -> list[str]:
    """The names of a group's datasets that are one column each."""
    return [name for name, node in members(group) if is_series(node)]


def walk(group: h5py.Group) -> list[h5py.HLObject]:
    """Every group and dataset below a group."""
    names: list[str] = []
    group.visit(names.append)
    return [group[name] for name in names if not isinstance(group[name], h5py.Datatype)]


def read_dataset(dataset: h5py.Dataset) -> np.ndarray:
    """The whole of a dataset, if it fits."""
    if not isinstance(dataset, h5py.Dataset) or dataset.shape is None:
        raise InputError(f"{dataset.name} is not an array")
    check_room(dataset.nbytes, max(dataset.shape, default=1), 0)
    return np.asarray(dataset[()])


def scalars_of(node: h5py.HLObject) -> dict[str, Quantity]:
    """A node's attributes and, for a group, its datasets of one value; by their names in lower case."""
    found = {
        name.lower(): Quantity(as_text(item[()]), unit_of(item))
        for name, item in (members(node) if isinstance(node, h5py.Group) else ())
        if isinstance(item, h5py.Dataset) and item.size == 1
    }
    for key in node.attrs:
        # An attribute of a type that h5py cannot read says nothing that is needed here.
        with suppress(OSError, TypeError):
            if np.size(value := node.attrs[key]) == 1:
                found[as_text(key).lower()] = Quantity(as_text(value))
    return found


def unit_of(dataset: h5py.HLObject) -> str:
    """The unit that an attribute states, or ""."""
    return text_attribute(dataset, "unit", "units")


def as_text(value: Any) -> str:
    """A scalar, however it was stored."""
    value = np.ravel(value)[0] if np.size(value) == 1 else value
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()


def text_attribute(node: h5py.HLObject, *names: str) -> str:
    """An attribute under one of some names, in any letter case; or ""."""
    keys = (key for key in node.attrs if as_text(key).lower() in map(str.lower, names))
    return next((as_text(node.attrs[key]) for key in keys), "")
