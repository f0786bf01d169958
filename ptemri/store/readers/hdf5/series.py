"""Read one set of channels from HDF5, with the times and scalars that are stored around it."""

from collections.abc import Iterator
from pathlib import PurePosixPath

import h5py
import numpy as np

from ptemri.errors import InputError
from ptemri.store.readers.columns import is_time, recorded, table_columns
from ptemri.store.readers.hdf5.channel_sets import ChannelSet
from ptemri.store.readers.hdf5_file import as_text, read_dataset, scalars_of, series_in, text_attribute
from ptemri.store.readers.labels import LABEL_KEYS, generation_in_name, labels_in_name
from ptemri.store.readers.recording import CHANNEL_BYTES, Column, Recording, Scalars, check_room
from ptemri.store.readers.settings import DataSettings, split_list
from ptemri.store.readers.units import unit_in_prose

_SIDE_GROUPS = ("sampling", "meta", "metadata", "raw/metadata")  # that describe the channels beside them
_CONFIGURATIONS = ("instru/config", "obs/config", "config", "params", "parameters", "settings")
_FLAGS = "tdi_flags"  # Mojito's

Member = tuple[str, Column | h5py.Dataset]  # under its label; a dataset is read only if it is needed


def read_set(channels: ChannelSet, settings: DataSettings, *, in_hertz: bool) -> Recording:
    """The set's columns, with all that its datasets and the groups above them state."""
    group, names = channels.group, [name for name in channels.members if name != _FLAGS]
    groups = [group, *(group.file[str(path)] for path in PurePosixPath(as_text(group.name)).parents)]
    table = group[names[0]] if channels.is_table else None
    members = _columns_of(table) if table else [(name, group[name]) for name in names]
    notes: list[str] = []
    if not any(is_time(label) for label, _ in members):
        members += _times_for(members, groups, notes)

    def read(places: list[int]) -> list[Column]:
        wanted = [members[place] for place in places]
        unread = [each for _, each in wanted if isinstance(each, h5py.Dataset)]
        rows = max((each.size for each in unread), default=0)
        check_room(sum(each.nbytes for each in unread), rows, CHANNEL_BYTES)
        return [_column(each, "Hz" if in_hertz and not is_time(label) else "") for label, each in wanted]

    scopes: list[Scalars] = [scalars_of(table)] if table else []
    if table and (meta := group.get(f"{names[0]}.__table_column_meta__")):  # astropy's
        scopes.append(unit_in_prose(" ".join(map(as_text, meta[:1000]))))
    found = recorded([label for label, _ in members], read, [*scopes, *_scopes(groups)], settings)
    found.generation = found.generation or generation_in_name((table or group).name)
    found.notes += notes
    if not table and isinstance(group.get(_FLAGS), h5py.Dataset):
        flagged = read_dataset(group[_FLAGS]).squeeze() != 0
        for values in found.channels.values():
            if values.shape != flagged.shape or values.dtype.kind != "f":
                raise InputError(f"{_FLAGS} does not hold one number for each sample of the channels")
            values[flagged] = np.nan
    return found


def _columns_of(table: h5py.Dataset) -> list[Member]:
    """The LDC keeps a field's unit in an attribute of the field's name."""
    return [
        (label, Column(values, text_attribute(table, label, f"{label}_unit", f"{label}_units")))
        for label, values in table_columns(read_dataset(table).squeeze(), *_stored_labels(table))
    ]


def _stored_labels(table: h5py.Dataset) -> Iterator[list[str]]:
    """Lists of labels in the attributes of the table or its group, in a dataset beside it, or in its name."""
    for key in LABEL_KEYS:
        yield from (split_list(text_attribute(node, key)) for node in (table, table.parent))
        beside = table.parent.get(key)
        if isinstance(beside, h5py.Dataset) and beside.dtype.kind in "SO" and beside.ndim == 1:
            yield [as_text(label) for label in beside[:100]]
    name = table.name.rpartition("/")[2]
    yield list("tXYZ") if name == "TDIdata" else labels_in_name(name)  # the first is Radler's


def _column(member: Column | h5py.Dataset, unit: str) -> Column:
    if isinstance(member, Column):
        return member
    values = read_dataset(member).squeeze()
    return Column(values, unit or text_attribute(member, "unit", "units"), scalars_of(member))


def _times_for(members: list[Member], groups: list[h5py.Group], notes: list[str]) -> list[Member]:
    """A column of times that the nearest group keeps for the channels in it or below it."""
    sizes = {np.size(each.values) if isinstance(each, Column) else each.size for _, each in members}
    for group in groups:
        for label in filter(is_time, series_in(group)):
            if group[label].size in sizes:
                return [(label, group[label])]
            notes.append(f"warning: {group[label].name} was not used: it is not as long as the channels")
    return []


def _scopes(groups: list[h5py.Group]) -> Iterator[Scalars]:
    """Of a configuration only the generation counts: its dt may be the simulator's."""
    for group in groups:
        yield from map(scalars_of, filter(None, (group, *map(group.get, _SIDE_GROUPS))))
    for group in filter(None, (group.get(name) for group in groups for name in _CONFIGURATIONS)):
        yield {key: value for key, value in scalars_of(group).items() if key == "tdi_generation"}
