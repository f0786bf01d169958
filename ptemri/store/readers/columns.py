"""From the labelled columns of any format to a recording: which to read, and what each one is."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ptemri.errors import InputError
from ptemri.store.readers.labels import channels_among, column_name, generation_in_labels, unit_in_label
from ptemri.store.readers.metadata import described
from ptemri.store.readers.recording import Column, Recording, Scalars, typical_size
from ptemri.store.readers.settings import DataSettings
from ptemri.store.readers.units import seconds_in

_FLAGS = re.compile(r"(?:\w+_)?(?:flags?|mask|gaps?|valid|quality|dq)", re.IGNORECASE)
_BARE_T = re.compile(r"t *([(\[/].*)?", re.IGNORECASE)
_LARGEST_CHANNEL = 1e-3  # even in Hz; a column of larger numbers holds times


def recorded(
    labels: Sequence[str],
    read: Callable[[list[int]], list[Column]],
    scopes: Sequence[Scalars],
    settings: DataSettings,
) -> Recording:
    """The columns that the labels or data.columns name. `read` gives those at some places, and no others."""
    notes = [f"set: columns = {', '.join(settings.columns)}"] if settings.columns else []
    for label in filter(_FLAGS.fullmatch, labels):
        notes.append(f"warning: '{label}' was not read; only NaN, masked or missing samples are gaps")
    chosen = _chosen(_relabelled(labels, settings.columns), named=bool(settings.columns))
    columns = [
        (label, column._replace(unit=column.unit or unit_in_label(label) or unit_in_label(labels[place])))
        for (place, label), column in zip(chosen.items(), read(list(chosen)), strict=True)
    ]
    _check_series(columns)
    if "t" not in (found := _by_name(columns)) and not settings.columns and 0 not in chosen:
        # A first column that no label explains may be times, and then uneven steps are gaps.
        steps = np.diff(first.ravel() if (first := read([0])[0].values).dtype.kind in "fiu" else [])
        if not (steps < 0).any() and not np.allclose(steps, steps[:1], rtol=0.1, atol=0):
            raise InputError(f"'{labels[0]}' may hold times; call it t in data.columns, or - to skip it")
    return described(found, scopes, generation_in_labels(chosen.values()), settings, notes)


def table_columns(table: Any, *candidates: Sequence[str]) -> list[tuple[str, Any]]:
    """The columns of a structured array, or of a plain one (either way round) under labels that fit."""
    if table.dtype.names:
        return [(label, table[label].squeeze()) for label in table.dtype.names]
    if table.ndim != 2 or table.dtype.kind not in "fiuO" or not 0 < min(table.shape) <= 1000:
        raise InputError(f"an array of {table.dtype} with shape {table.shape} is not a table of real numbers")
    columns = list(table.T if table.shape[0] > table.shape[1] else table)
    for labels in candidates:
        if len(labels) == len(columns) - 1 and holds_times(np.asarray(columns[0])):
            labels = ["time", *labels]
        if len(labels) == len(columns) and channels_among(labels):
            return list(zip(labels, columns, strict=True))
    return [("", column) for column in columns]


def holds_times(values: np.ndarray) -> bool:
    """Times are told from TDI data by their size."""
    return typical_size(values) > _LARGEST_CHANNEL


def is_time(label: str) -> bool:
    """Whether a label names the times, and cannot be the channel T."""
    return column_name(label) == "t" and label != "T"


def _relabelled(labels: Sequence[str], given: Sequence[str]) -> list[str]:
    """With data.columns in place of the file's own labels. It may leave out a column of times."""
    places = [place for place, label in enumerate(labels) if not is_time(label)]
    if len(given) == len(places) + 1:
        given = [label for label in given if not is_time(label)]
    if given and len(given) != len(places):
        raise InputError(f"data.columns has {len(given)} names, for {len(places)} columns")
    new = ["" if is_time(label) and any(map(is_time, given)) else label for label in labels]
    for place, label in zip(places, given, strict=False):
        if len({column_name(label), column_name(labels[place])} - {None}) > 1:
            raise InputError(f"data.columns has '{label}' for the column that is labelled '{labels[place]}'")
        new[place] = label
    return new


def _chosen(labels: Sequence[str], *, named: bool) -> dict[int, str]:
    """The labels, by place, of the times and of X, Y, Z or else A, E; or all, if none names a channel."""
    names = [column_name(label) for label in labels]
    if not (named or channels_among(labels)):
        return dict(enumerate(labels))
    wanted = next((set(each) for each in ("XYZ", "AE") if set(each) <= set(names)), None)
    if wanted is None:
        found = ", ".join(channels_among(labels)) or "none"
        raise InputError(f"the channels X, Y and Z, or A and E, are needed; found {found}")
    return {place: label for place, label in enumerate(labels) if names[place] in {"t", *wanted}}


def _check_series(columns: Sequence[tuple[str, Column]]) -> None:
    series = {label or f"column {i}": column.values for i, (label, column) in enumerate(columns, 1)}
    for name, values in series.items():
        if values.ndim != 1 or values.dtype.kind not in "fiu":
            raise InputError(f"{name} is not a series of real numbers: it has {values.dtype}, {values.shape}")
    if len(set(map(len, series.values()))) > 1:
        listed = ", ".join(f"{name} has {len(values)}" for name, values in series.items())
        raise InputError(f"the columns differ in length, as if truncated: {listed}")


def _by_name(columns: Sequence[tuple[str, Column]]) -> dict[str, Column]:
    """Under t and the channels' names. Unnamed channels are numbered from 1."""
    found, named = dict[str, tuple[str, Column]](), channels_among(dict(columns))
    for label, column in columns:
        name, large = column_name(label), holds_times(column.values)
        if named and _BARE_T.fullmatch(label) and not large and seconds_in(column.unit) in (None, 1):
            continue  # the channel T
        if not (label or found) and len(columns) > 3 and np.isnan(column.values).all():
            continue  # a spreadsheet's empty margin
        name = name or ("t" if large else str(len(found.keys() - {"t"}) + 1))
        if name in found and not np.array_equal(found[name][1].values, column.values):
            pair = f"both '{found[name][0]}' and '{label}'" if named else "several columns of large numbers"
            raise InputError(
                f"{pair} could be the column {name}; choose with data.columns or data.datasets. "
                "Channels must be TDI data in fractional frequency, about 1e-20"
            )
        found[name] = label, column
    if len(found.keys() - {"t"}) not in (2, 3):
        raise InputError(f"{len(columns)} unnamed columns are not t, X, Y, Z or A, E; set data.columns")
    # A row with neither a time nor a sample is a missing row.
    if "t" in found and np.isnan(found["t"][1].values).any():
        rows = ~np.logical_and.reduce([np.isnan(column.values) for _, column in found.values()])
        return {name: column._replace(values=column.values[rows]) for name, (_, column) in found.items()}
    return {name: column for name, (_, column) in found.items()}
