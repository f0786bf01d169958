"""Read one set of channels from HDF5, with the times and scalars that are stored around it."""

from collections.abc import Iterator
from dataclasses import replace

import h5py
import numpy as np

from ptemri.errors import InputError
from ptemri.store.readers.columns import (
    LABEL_KEYS,
    column_name,
    generation_in_name,
    labelled,
    labels_in_name,
    named_columns,
    split_list,
    table_recording,
    with_times,
)
from ptemri.store.readers.hdf5.channel_sets import ChannelSet, series_in
from ptemri.store.readers.hdf5_file import (
    as_text,
    check_shape,
    read_dataset,
    scalars_of,
    text_attribute,
    unit_of,
)
from ptemri.store.readers.memory import check_room_for
from ptemri.store.readers.metadata import Scalars, check_same_sampling, described
from ptemri.store.readers.recording import Recording

_SIDE_GROUPS = ("sampling", "meta", "metadata", "raw/metadata")  # that describe the channels beside them
_CONFIGURATIONS = ("instru/config", "obs/config", "config", "params", "parameters", "settings")
_FLAGS = "tdi_flags"  # Mojito's


def read_set(channels: ChannelSet) -> Recording:
    """The set's columns, with all that its datasets and the groups above them state."""
    if channels.table is None:
        recording, own = _from_group(channels)
    else:
        recording, own = _from_table(channels.table), [scalars_of(channels.table)]
    if not recording.parts.generation:
        path = (channels.table or channels.group).name
        recording = replace(recording, parts=replace(recording.parts, generation=generation_in_name(path)))
    groups = list(_upwards(channels.group))
    rows = max(map(np.size, [*recording.columns.values(), *recording.unnamed]), default=0)
    for group in groups:
        if "t" not in recording.columns:
            recording = with_times(recording, _times_in(group, rows))
    sides = [side for group in groups for side in (group, *map(group.get, _SIDE_GROUPS)) if side is not None]
    return described(recording, [*own, *map(scalars_of, sides), *_configured_generation(groups)])


def _from_group(channels: ChannelSet) -> tuple[Recording, list[Scalars]]:
    group = channels.group
    labels = [label for label in channels.picked or series_in(group) if label != _FLAGS]
    try:
        found = named_columns(labels)
    except InputError as error:
        raise InputError(f"{error}; pick the channels one by one in data.datasets") from error
    unnamed = [] if found.keys() - {"t"} else [label for label in labels if label not in found.values()]
    if set("xyz") <= found.keys():
        found = {name: label for name, label in found.items() if name not in "ae"}
    datasets = {label: group[label] for label in [*found.values(), *unnamed]}
    _check_room(list(datasets.values()), timed="t" in found)

    recording = labelled("", labels, lambda label: _column(group[label]))
    recording = replace(recording, unnamed=tuple(_column(group[label])[0] for label in unnamed))
    if isinstance(group.get(_FLAGS), h5py.Dataset):
        recording = _flagged(recording, read_dataset(group[_FLAGS]).squeeze())
    own = {label: scalars_of(dataset) for label, dataset in datasets.items()}
    check_same_sampling(own)
    return recording, list(own.values())


def _from_table(dataset: h5py.Dataset) -> Recording:
    fields = dataset.dtype.names or ()
    _check_room([dataset], timed="t" in named_columns(fields) or 4 in (dataset.shape or ()))
    table = read_dataset(dataset)
    if fields:
        recording = labelled("", fields, lambda label: (table[label].squeeze(), _field_unit(dataset, label)))
        if recording.columns.keys() - {"t"}:
            return recording
        others = [table[label].squeeze() for label in fields if column_name(label) is None]
        return replace(recording, unnamed=tuple(others))
    name = dataset.name.rpartition("/")[2]
    return table_recording("", table.squeeze(), *_stored_labels(dataset), labels_in_name(name))


def _stored_labels(table: h5py.Dataset) -> Iterator[list[str]]:
    """Lists of labels in the attributes of the table or its group, or in a dataset beside it."""
    for key in LABEL_KEYS:
        for node in (table, table.parent):
            if text := text_attribute(node, key):
                yield split_list(text)
        beside = table.parent.get(key)
        if isinstance(beside, h5py.Dataset) and beside.dtype.kind in "SO" and beside.ndim == 1:
            yield [as_text(label) for label in beside[:100]]


def _field_unit(dataset: h5py.Dataset, label: str) -> str:
    """The LDC keeps a field's unit in an attribute of the field's name."""
    keys = [f"{label.lower()}{ending}" for ending in ("", "_unit", "_units")]
    return next(filter(None, (text_attribute(dataset, key) for key in keys)), "")


def _column(dataset: h5py.Dataset) -> tuple[np.ndarray, str]:
    values = read_dataset(dataset).squeeze()
    for key in ("_FillValue", "missing_value"):  # netCDF's marks for gaps
        if values.dtype.kind == "f" and np.size(dataset.attrs.get(key, ())) == 1:
            values[values == dataset.attrs[key]] = np.nan
    return values, unit_of(dataset)


def _flagged(recording: Recording, flags: np.ndarray) -> Recording:
    channels = {name: column for name, column in recording.columns.items() if name != "t"}
    if any(column.shape != flags.shape or column.dtype.kind != "f" for column in channels.values()):
        raise InputError(f"{_FLAGS} does not hold one number for each sample of the channels")
    for column in channels.values():
        column[flags != 0] = np.nan
    return recording


def _times_in(group: h5py.Group, rows: int) -> Recording:
    """A column of times that a group keeps for the channels in it or below it."""
    labels = [label for label in series_in(group) if column_name(label) == "t" and label != "T"]
    fitting = [label for label in labels if group[label].size == rows]
    if labels and not fitting:
        name = f"{group.name}/{labels[0]}".lstrip("/")
        return Recording("", {}, notes=(f"warning: {name} was not used: it does not hold {rows} times",))
    return labelled("", fitting, lambda label: _column(group[label]))


def _upwards(group: h5py.Group) -> Iterator[h5py.Group]:
    yield group
    while group.name != "/":
        group = group.parent
        yield group


def _configured_generation(groups: list[h5py.Group]) -> Iterator[Scalars]:
    """Nothing else in a configuration describes the stored channels: its dt may be the simulator's."""
    for group in filter(None, (group.get(name) for group in groups for name in _CONFIGURATIONS)):
        yield {key: value for key, value in scalars_of(group).items() if key == "tdi_generation"}


def _check_room(datasets: list[h5py.Dataset], *, timed: bool) -> None:
    for dataset in datasets:
        check_shape(dataset)
    rows = max((length for dataset in datasets for length in dataset.shape), default=0)
    check_room_for(sum(dataset.nbytes for dataset in datasets), rows, timed=timed)
