"""Find the sets of TDI channels in any HDF5 file, without reading them."""

import shlex
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import PurePosixPath
from typing import NamedTuple

import h5py
import numpy as np

from ptemri.errors import InputError
from ptemri.store.readers.hdf5_file import as_text, members, walk
from ptemri.store.readers.labels import channels_among

_LISTED = 30  # names in one message
_WIDEST = 12  # columns of a table of channels
_LARGEST_CHANNEL = 1.0  # even in Hz; positions, which are also named x, y and z, lie far above


class ChannelSet(NamedTuple):
    """One table; or, where `table` is None, a group with one dataset for each column."""

    name: str
    group: h5py.Group
    table: h5py.Dataset | None = None
    picked: tuple[str, ...] = ()  # the only members of the group to read, if it is not all


def default_set(file: h5py.File) -> ChannelSet:
    """The channels at the root, or else the only ones in the file."""
    if len(channels_among(series_in(file))) > 1:
        return ChannelSet("/", file)
    sets = _sets_under(file)
    if len(sets) == 1:
        return sets[0]
    if sets:
        raise InputError(
            f"this HDF5 file holds {len(sets)} sets of channels: {_listed([each.name for each in sets])}. "
            "Name one in data.datasets, or several to be summed, with commas between them: "
            f"--set {shlex.quote(f'data.datasets={sets[0].name}')}"
        )
    if channels_among(series_in(file)):
        return ChannelSet("/", file)
    raise InputError(
        f"no channels X, Y, Z or A, E were found in this HDF5 file: it holds {_contents(file)}. "
        "data.datasets picks datasets by name, and data.columns says which channels they are"
    )


def picked_sets(file: h5py.File, picks: Sequence[str]) -> list[ChannelSet]:
    """The sets that the paths name. A path may hold wildcards, and may name a single column."""
    sets: list[ChannelSet] = []
    columns: dict[str, list[str]] = {}
    paths = [path for pick in picks for path in _matching(file, pick)]
    for path in paths:
        if [file[other] for other in paths].count(file[path]) > 1:
            raise InputError(f"data.datasets names {path} twice")
        node, place = file[path], PurePosixPath("/", path)
        if isinstance(node, h5py.Dataset) and _is_series(node):
            columns.setdefault(str(place.parent), []).append(place.name)
        elif isinstance(node, h5py.Dataset):
            sets.append(ChannelSet(path, file[str(place.parent)], node))
        else:
            found = [ChannelSet(path, node)] if channels_among(series_in(node)) else _sets_under(node)
            if len(found) != 1:
                held = _listed([each.name for each in found]) or _contents(node)
                raise InputError(f"data.datasets: {path} is not one set of channels; it holds {held}")
            sets += found
    if len({each.table or each.group for each in sets}) < len(sets):
        raise InputError("data.datasets names one set of channels twice")
    for parent, names in columns.items():
        name = ", ".join(f"{parent}/{name}".lstrip("/") for name in names)
        sets.append(ChannelSet(name, file[parent], picked=tuple(names)))
    return sets


def series_in(group: h5py.Group) -> list[str]:
    """The names of a group's datasets that are one column each."""
    return [name for name, node in members(group) if isinstance(node, h5py.Dataset) and _is_series(node)]


def _is_series(dataset: h5py.Dataset) -> bool:
    return not dataset.dtype.names and sum(length != 1 for length in dataset.shape or ()) == 1


def _is_table(dataset: h5py.Dataset) -> bool:
    shape = dataset.shape or ()
    return len(shape) == 2 and dataset.dtype.kind == "f" and 1 < min(shape) <= _WIDEST < max(shape)


def _sets_under(top: h5py.Group) -> list[ChannelSet]:
    """Those with named channels; or, if there are none, the tables without names."""
    named, unnamed = [], []
    for node in [top, *walk(top)]:
        name = as_text(node.name).lstrip("/") or "/"
        if isinstance(node, h5py.Group):
            labels = channels_among(series_in(node))
            if len(labels) > 1 and not all(_too_large(node[label]) for label in labels):
                named.append(ChannelSet(name, node))
        elif (node.size or 0) > 1 and len(labels := channels_among(node.dtype.names or ())) > 1:
            if not all(_too_large(node, label) for label in labels):
                named.append(ChannelSet(name, node.parent, node))
        elif _is_table(node) and not _too_large(node):
            unnamed.append(ChannelSet(name, node.parent, node))
    # A group AET beside a group XYZ holds the same data again.
    names = [each.name.lower() for each in named]
    again = [name.removesuffix("xyz") + "aet" for name in names if name.endswith("xyz")]
    return [each for each in named if each.name.lower() not in again] or unnamed


def _too_large(dataset: h5py.Dataset, field: str | None = None) -> bool:
    """Whether every column starts with values that no TDI channel has."""
    corner = dataset[tuple(slice(_WIDEST) for _ in dataset.shape)]
    corner = corner[field] if field else corner
    if corner.dtype.kind not in "fiuc":
        return True
    return np.mean(np.abs(corner) > _LARGEST_CHANNEL) > 0.5


def _matching(file: h5py.File, pick: str) -> list[str]:
    """Letter case counts only where it tells two names apart."""
    pick = pick.strip("/") or "/"
    if file.get(pick) is not None:
        return [pick]
    paths = [as_text(node.name).lstrip("/") for node in walk(file)]
    paths = [path for path in paths if path.count("/") == pick.count("/")]
    found = [path for path in paths if fnmatchcase(path, pick)]
    found = found or [path for path in paths if fnmatchcase(path.lower(), pick.lower())]
    if not found or (len(found) > 1 and not set(pick) & set("*?[")):
        held = _listed([each.name for each in _sets_under(file)]) or _contents(file)
        raise InputError(f"data.datasets: there is no {pick[:200]}; the file holds {held}")
    return found


def _contents(group: h5py.Group) -> str:
    datasets = [as_text(node.name).lstrip("/") for node in walk(group) if isinstance(node, h5py.Dataset)]
    return _listed(datasets) or "no dataset"


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_LISTED]) + (f" and {len(names) - _LISTED} more" if len(names) > _LISTED else "")
