"""Find the sets of TDI channels in any HDF5 file, without reading them."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

import h5py
import numpy as np

from ptemri.errors import InputError
from ptemri.store.readers.hdf5_file import as_text, is_series, series_in, walk
from ptemri.store.readers.labels import channels_among

_LISTED = 30  # names in one message
_WIDEST = 12  # columns of a table of channels
_LARGEST_CHANNEL = 1.0  # even in Hz; positions, which are also named x, y and z, lie far above


class ChannelSet(NamedTuple):
    """Some members of a group: one table, or one dataset for each column."""

    name: str
    group: h5py.Group
    members: list[str]
    is_table: bool = False


def channel_sets(file: h5py.File, picks: Sequence[str]) -> list[ChannelSet]:
    """The sets that some paths name, which may hold wildcards or name single columns; or the only one."""
    sets, columns = [], dict[str, list[str]]()
    for path in [path for pick in picks for path in _matching(file, pick)] or ["/"]:
        parent, _, name = path.rpartition("/")
        if isinstance(file[path], h5py.Group):
            sets.append(_only_set(file[path]))
        elif is_series(file[path]):
            columns.setdefault(parent, []).append(name)
        else:
            sets.append(ChannelSet(path, file[f"/{parent}"], [name], is_table=True))
    for parent, names in columns.items():
        paths = ", ".join(f"{parent}/{name}".lstrip("/") for name in names)
        sets.append(ChannelSet(paths, file[f"/{parent}"], names))
    if len({(each.group, *each.members) for each in sets}) < len(sets):
        raise InputError("data.datasets names one set of channels twice")
    return sets


def _only_set(top: h5py.Group) -> ChannelSet:
    """The group's own channels, or else the only ones below it."""
    own = ChannelSet(_path(top), top, series_in(top))
    sets = [own] if len(channels_among(own.members)) > 1 else _sets_under(top)
    if len(sets) != 1:
        raise InputError(
            f"{len(sets)} sets of channels X, Y, Z or A, E are in {top.name}: it holds {_contents(top)}. "
            "Name one in data.datasets, or several to be summed; data.columns names unnamed channels"
        )
    return sets[0]


def _sets_under(top: h5py.Group) -> list[ChannelSet]:
    """Those with named channels; or, if there are none, the tables without names."""
    named, unnamed = [], []
    for node in walk(top):
        if isinstance(node, h5py.Group):
            labels = channels_among(series_in(node))
            if len(labels) > 1 and not all(_too_large(node[label]) for label in labels):
                named.append(ChannelSet(_path(node), node, series_in(node)))
            continue
        path, shape = _path(node), node.shape or ()
        table = ChannelSet(path, node.parent, [path.rpartition("/")[2]], is_table=True)
        if (node.size or 0) > 1 and len(labels := channels_among(node.dtype.names or ())) > 1:
            named += [] if all(_too_large(node, label) for label in labels) else [table]
        elif len(shape) == 2 and node.dtype.kind == "f" and 1 < min(shape) <= _WIDEST < max(shape):
            unnamed += [] if _too_large(node) else [table]
    # A group AET beside a group XYZ holds the same data again.
    again = [each.name.lower()[:-3] + "aet" for each in named if each.name.lower().endswith("xyz")]
    return [each for each in named if each.name.lower() not in again] or unnamed


def _too_large(dataset: h5py.Dataset, field: str | None = None) -> bool:
    """Whether most columns start with values that no TDI channel has."""
    corner = dataset[tuple(slice(_WIDEST) for _ in dataset.shape)]
    corner = corner[field] if field else corner
    return corner.dtype.kind not in "fiuc" or np.mean(np.abs(corner) > _LARGEST_CHANNEL) > 0.5


def _matching(file: h5py.File, pick: str) -> list[str]:
    """Letter case counts only where it tells two names apart."""
    pick = pick.strip("/") or "/"
    if file.get(pick) is not None:
        return [pick]
    paths = [path for path in map(_path, walk(file)) if path.count("/") == pick.count("/")]
    found = [path for path in paths if fnmatchcase(path, pick)]
    found = found or [path for path in paths if fnmatchcase(path.lower(), pick.lower())]
    if not found or (len(found) > 1 and not set(pick) & set("*?[")):
        raise InputError(f"data.datasets: there is no {pick[:200]}; the file holds {_contents(file)}")
    return found


def _path(node: h5py.HLObject) -> str:
    return as_text(node.name).lstrip("/") or "/"


def _contents(group: h5py.Group) -> str:
    """Its sets of channels; or its datasets, if it has no set."""
    names = [each.name for each in _sets_under(group)]
    names = names or [_path(node) for node in walk(group) if isinstance(node, h5py.Dataset)] or ["no dataset"]
    return ", ".join(names[:_LISTED]) + (f" and {len(names) - _LISTED} more" if len(names) > _LISTED else "")
