"""Arrays from Python: masked ones, and the tables, series and quantities of other packages.

Those packages are known by their attributes, and never imported.
"""

import datetime
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ptemri.errors import InputError
from ptemri.store.readers.columns import (
    LABEL_KEYS,
    column_name,
    holds_times,
    labelled,
    labels_in_name,
    table_recording,
    with_times,
)
from ptemri.store.readers.hdf5_file import as_text
from ptemri.store.readers.lisaxml.sources import Quantity
from ptemri.store.readers.metadata import Scalars, check_same_sampling, described
from ptemri.store.readers.recording import Recording
from ptemri.store.readers.units import scaled_times
from ptemri.units import in_unit

_KIND = "arrays"


def read_arrays(given: Any) -> Recording:
    """A table, a list of columns, or anything that maps labels to columns and scalars."""
    items, positional = _items(given)
    scalars = _scalars({key: item for key, item in items.items() if _size(item) == 1})
    series = {key: item for key, item in items.items() if _size(item) != 1}
    tables = [key for key, item in series.items() if _is_table(item)]
    columns = {key: item for key, item in series.items() if not _is_table(item)}
    recording = _labelled(columns)
    if not recording.columns.keys() - {"t"}:
        if len(tables) == 1:
            stored = [list(map(as_text, series[key])) for key in LABEL_KEYS if key in columns]
            table = series[tables[0]]
            recording = with_times(_table(table, *stored, labels_in_name(tables[0])), recording)
            columns = {"the table": table}
        elif positional:
            others = [_values(item)[0] for key, item in columns.items() if column_name(key) != "t"]
            recording = replace(recording, unnamed=tuple(others))
    if "t" not in recording.columns and not any(map(holds_times, recording.unnamed)):
        recording = with_times(recording, _axis_of(columns))
    own = {key: _own_scalars(item) for key, item in columns.items()}
    check_same_sampling(own)
    return described(recording, [*own.values(), scalars, _own_scalars(given)])


def _items(given: Any) -> tuple[dict[str, Any], bool]:
    """The members by their labels, and whether their order means anything."""
    if isinstance(given, Mapping):
        return {str(key): item for key, item in given.items()}, False
    if isinstance(given, list | tuple) and given and len(given) <= _size(given[0]):
        labels = ["t" if _holds_durations(item) else str(getattr(item, "name", None) or "") for item in given]
        labels = [label if column_name(label) else f"#{i}" for i, label in enumerate(labels)]
        return _distinct(labels, list(given)), True
    if hasattr(given, "iloc") and getattr(given, "ndim", 0) == 2 and given.shape[1] > given.shape[0] > 0:
        given = given.T  # one row for each channel
    names = next(
        (getattr(given, key) for key in ("colnames", "column_names", "columns") if hasattr(given, key)), None
    )
    if names is not None:
        labels = [_label(name) for name in names]
        return _distinct(labels, [given[name] for name in names]), True
    return {"table": given}, True


def _label(name: Any) -> str:
    """Of a label with several levels, the last that names a column counts."""
    levels = list(map(str, name)) if isinstance(name, tuple) else []
    return next(filter(column_name, reversed(levels)), str(name))


def _distinct(labels: list[str], items: list[Any]) -> dict[str, Any]:
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(f"two columns are named '{label}'")
    if len({_size(item) for item in items}) > 1:
        raise InputError("the channels differ in length")
    return dict(zip(labels, items, strict=True))


def _shape(item: Any) -> tuple[int, ...]:
    try:
        return np.shape(item)
    except ValueError as error:
        raise InputError("the channels differ in length") from error


def _size(item: Any) -> int:
    return int(np.prod(_shape(item)))


def _is_table(item: Any) -> bool:
    fields = getattr(getattr(item, "dtype", None), "names", None)
    return bool(fields) or sum(length != 1 for length in _shape(item)) > 1


def _holds_durations(item: Any) -> bool:
    unit = getattr(item, "unit", None)
    return (
        hasattr(item, "jd1")
        or getattr(getattr(item, "dtype", None), "kind", "") in ("m", "M")
        or (hasattr(unit, "is_equivalent") and unit.is_equivalent("s"))  # type: ignore[union-attr]
    )


def _labelled(columns: Mapping[str, Any]) -> Recording:
    """Times are known by their type as well as by their label."""
    if not any(column_name(key) == "t" and key != "T" for key in columns):
        timed = next((key for key, item in columns.items() if _holds_durations(item)), None)
        columns = {"time" if key == timed else key: item for key, item in columns.items()}
    recording = labelled(_KIND, list(columns), lambda label: _values(columns[label]))
    dated = any(_is_dated(item) for key, item in columns.items() if column_name(key) == "t")
    return replace(recording, dated=dated)


def _table(item: Any, *candidates: list[str]) -> Recording:
    if hasattr(item, "columns"):
        return read_arrays(item)
    if fields := getattr(getattr(item, "dtype", None), "names", None):
        return _labelled({field: item[field] for field in fields})
    # An xarray names its channels in a coordinate.
    axes = [axis.values for axis in getattr(item, "coords", {}).values() if axis.dtype.kind in "OU"]
    labels = [str(label) for label in np.ravel(axes[0])] if axes else []
    if not hasattr(item, "mask") or hasattr(item, "iloc"):
        return table_recording(_KIND, _values(item)[0], labels, *candidates)
    item = item.squeeze()
    rows = item.T if item.shape[0] > item.shape[1] else item
    return table_recording(_KIND, np.array([_values(row)[0] for row in rows]), *candidates)


def _is_dated(item: Any) -> bool:
    """Calendar dates, which have no zero that the orbits know of."""
    if hasattr(item, "jd1"):
        return not hasattr(item, "sec") and item.format != "gps"
    first = np.ravel(np.asarray(item))[:1]
    return first.dtype.kind == "M" or (len(first) > 0 and isinstance(first[0], datetime.datetime))


def _values(item: Any) -> tuple[np.ndarray, str]:
    """Plain numbers with NaN where the item is masked, and their unit if it is still to be applied."""
    if hasattr(item, "jd1"):  # astropy's Time and TimeDelta
        seconds = (item - item[0]).sec if _is_dated(item) else item.sec if hasattr(item, "sec") else item.gps
        return np.round(_values(seconds)[0], 6), "s"
    values = np.asarray(item).squeeze()
    if values.dtype.kind == "O" and values.ndim == 1:
        values = _from_objects(values)
    if values.dtype.kind in "mM":
        return (values - values[0] if values.dtype.kind == "M" else values) / np.timedelta64(1, "s"), "s"
    mask = getattr(item, "mask", None)
    if isinstance(mask, np.ndarray | np.bool_) and mask.any() and values.dtype.kind in "fiu":
        hidden = np.where(mask.squeeze(), np.nan, values)
        # Times under a mask are kept, so that gaps at either end leave the span as it is.
        values = values if holds_times(values) and (np.diff(values) > 0).all() else hidden
    unit = (
        getattr(item, "unit", None) or getattr(item, "units", None) or getattr(item, "attrs", {}).get("unit")
    )
    if hasattr(unit, "is_equivalent"):
        if unit.is_equivalent("s"):  # type: ignore[union-attr]
            return scaled_times(values, unit.to("s")), "s"  # type: ignore[union-attr]
        if unit.is_equivalent("") and unit != "":  # type: ignore[union-attr]
            return values * unit.to(""), ""  # type: ignore[union-attr]
    return values, str(unit or "")


def _from_objects(values: np.ndarray) -> np.ndarray:
    if len(values) and isinstance(values[0], datetime.datetime | datetime.timedelta):
        origin = values[0] if isinstance(values[0], datetime.datetime) else datetime.timedelta()
        return np.array([value - origin for value in values], "timedelta64[us]")
    try:
        return np.array([np.nan if str(value) in ("None", "<NA>") else value for value in values], float)
    except (TypeError, ValueError):
        return values


def _axis_of(columns: Mapping[str, Any]) -> Recording:
    """The times that series carry with them: pandas' index, or xarray's coordinate."""
    axes = [axis for item in columns.values() if (axis := _axis(item)) is not None]
    if not axes:
        return Recording(_KIND, {})
    if not all(np.array_equal(axis, axes[0]) for axis in axes[1:] if axis is not axes[0]):
        raise InputError("the channels differ in their times")
    axis, label = axes[0], str(axes[0].name or "")
    if column_name(label) == "t" or _holds_durations(axis):
        return _labelled({label: axis})
    values = np.asarray(axis)
    if values.dtype.kind == "f":
        if label.lower() in ("f", "freq", "frequency"):
            raise InputError(f"the index is '{label}': these are spectra, and time series are needed")
        return _labelled({"t": axis}).noting("assumed: the index holds the times, in seconds")
    if values.dtype.kind not in "iu" or np.array_equal(values, np.arange(len(values))):
        return Recording(_KIND, {})
    if len(np.unique(np.diff(values))) > 1:
        raise InputError(
            "the index skips some rows, and there are no times to say where the gaps are; "
            "add a column t, or name the index t if it holds the times"
        )
    note = "assumed: the index counts rows and holds no times (name it t if it does)"
    return Recording(_KIND, {}, notes=(note,))


def _axis(item: Any) -> Any:
    if hasattr(item, "iloc"):
        return item.index
    axes = [axis for axis in getattr(item, "coords", {}).values() if axis.ndim == 1]
    return max(axes, key=len, default=None)


def _own_scalars(item: Any) -> Scalars:
    """What a series says of itself: xarray's and pandas' attrs, astropy's meta, gwpy's and PyCBC's times."""
    found: dict[str, Any] = {}
    for key in ("attrs", "meta"):
        found |= stated if isinstance(stated := getattr(item, key, None), Mapping) else {}
    for start, step in (("x0", "dx"), ("start_time", "delta_t")):
        if hasattr(type(item), start) and hasattr(type(item), step):
            found |= {start: getattr(item, start), step: getattr(item, step)}
    return _scalars({str(key): value for key, value in found.items() if not isinstance(value, list | dict)})


def _scalars(items: Mapping[str, Any]) -> Scalars:
    found = {}
    for key, item in items.items():
        if isinstance(item, datetime.timedelta) or (_holds_durations(item) and not _is_dated(item)):
            found[key.lower()] = Quantity(
                repr(in_unit(np.ravel(item)[0] if _shape(item) else item, "s", key)), "s"
            )
        elif _size(item) == 1:
            found[key.lower()] = Quantity(as_text(np.asarray(item)), str(getattr(item, "unit", "")))
    return found
