"""NumPy's files, and arrays from Python. Other packages' are known by their attributes, with no import."""

import datetime
import tokenize
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ptemri.errors import InputError
from ptemri.store.readers.columns import holds_times, is_time, recorded, table_columns
from ptemri.store.readers.hdf5_file import as_text
from ptemri.store.readers.labels import LABEL_KEYS, channels_among, column_name, labels_in_name
from ptemri.store.readers.recording import Column, Quantity, Recording, Scalars, check_room
from ptemri.store.readers.settings import DataSettings
from ptemri.units import in_unit

NUMPY_MARKS = (b"\x93NUMPY", b"PK\x03\x04")  # how .npy and .npz start
_DAMAGE = (ValueError, OSError, EOFError, SyntaxError, TypeError, RuntimeError, MemoryError, OverflowError)
_DAMAGE += (zipfile.BadZipFile, zlib.error, tokenize.TokenError)  # type: ignore[assignment]

Member = tuple[str, Any]  # a series under its label


def read_numpy(path: Path, settings: DataSettings) -> Recording:
    """One table, plain or structured; or an archive of it or of named channels, with scalars such as dt."""
    try:
        stored: Any = np.load(path, mmap_mode="r", allow_pickle=False)
        if not isinstance(stored, np.ndarray):
            with stored as archive:
                check_room(sum([member.file_size for member in archive.zip.infolist()]))
                stored = dict(archive)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"the NumPy file is truncated, damaged or holds Python objects: {error}") from error
    if isinstance(stored, dict) and any(isinstance(member, bytes) for member in stored.values()):
        raise InputError("this is a zip archive, but not of NumPy arrays; unpack it, or export text")
    return replace(read_arrays(stored, settings), format="NumPy")


def read_arrays(given: Any, settings: DataSettings) -> Recording:
    """A table, a list of columns, or anything that maps labels to columns and scalars."""
    items = {str(key): item for key, item in given.items()} if isinstance(given, Mapping) else {}
    members = _members(items, named=bool(settings.columns)) if items else _columns_of(given)
    notes: list[str] = []
    if not any(is_time(label) for label, _ in members):  # times are known by their type too
        members = [("time" if _holds_times(item) else label, item) for label, item in members]
    if not any(is_time(label) for label, _ in members):
        members += _axis_of([item for _, item in members], notes)
    labels, scopes = [label for label, _ in members], [_scalars(items), _own_scalars(given)]
    found = recorded(labels, lambda places: [_column(members[i][1]) for i in places], scopes, settings)
    return replace(found, format="arrays", notes=[*found.notes, *notes])


def _members(items: dict[str, Any], *, named: bool) -> list[Member]:
    """The series in a mapping, whose order means nothing; or the columns of its only table."""
    tables = [key for key, item in items.items() if len(_shape(item)) > 1 or _kind(item) == "V"]
    series = {key: item for key, item in items.items() if key not in tables and _shape(item)}
    if channels_among(series) or (named and not tables):
        return list(series.items())
    if len(tables) != 1:
        raise InputError(f"the channels X, Y and Z, or A and E, are needed; found {', '.join(items)[:200]}")
    stored = [list(map(as_text, series[key])) for key in LABEL_KEYS if key in series]
    members = _columns_of(items[tables[0]], *stored, labels_in_name(tables[0]))
    times = [(key, item) for key, item in series.items() if is_time(key) or _holds_times(item)]
    return members + ([] if any(is_time(label) for label, _ in members) else times)


def _columns_of(table: Any, *candidates: list[str]) -> list[Member]:
    if isinstance(table, list | tuple) and table and len(table) <= np.prod(_shape(table[0])):
        return [(str(getattr(item, "name", None) or ""), item) for item in table]
    if hasattr(table, "iloc") and getattr(table, "ndim", 0) == 2 and table.shape[1] > table.shape[0] > 0:
        table = table.T  # one row for each channel
    for key in ("colnames", "column_names", "columns"):
        if hasattr(table, key):
            return [(_label(name), table[name]) for name in getattr(table, key)]
    # An xarray names its channels in a coordinate of text.
    axes = [axis.values for axis in getattr(table, "coords", {}).values() if axis.dtype.kind in "OSTU"]
    labels = [[as_text(label) for label in axis] for axis in axes if axis.ndim == 1]
    table = table if hasattr(table, "coords") or not _shape(table) else np.asanyarray(table)
    return table_columns(np.squeeze(table), *labels, *candidates)


def _label(name: Any) -> str:
    """Of a label with several levels, the last that names a column counts."""
    levels = list(map(str, name)) if isinstance(name, tuple) else []
    return next(filter(column_name, reversed(levels)), str(name))


def _shape(item: Any) -> list[int]:
    """Without axes of length 1."""
    try:
        return [length for length in np.shape(item) if length != 1]
    except ValueError as error:
        raise InputError("the channels differ in length") from error


def _kind(item: Any) -> str:
    return getattr(getattr(item, "dtype", None), "kind", "")


def _holds_times(item: Any) -> bool:
    timed = getattr(getattr(item, "unit", None), "physical_type", "") == "time"
    return timed or hasattr(item, "jd1") or _kind(item) in ("m", "M")


def _is_dated(item: Any) -> bool:
    """Calendar dates, which have no zero that the orbits know of."""
    if hasattr(item, "jd1"):  # astropy's Time and TimeDelta
        return not hasattr(item, "sec") and item.format != "gps"
    first = np.ravel(np.asarray(item))[:1]
    return first.dtype.kind == "M" or (len(first) > 0 and isinstance(first[0], datetime.datetime))


def _column(item: Any) -> Column:
    """Plain numbers, with NaN where the item is masked."""
    dated = _is_dated(item)
    if hasattr(item, "jd1"):  # astropy's Time and TimeDelta
        return Column(np.round(in_unit(item - item[0] if dated else item, "s", "t"), 6), "s", dated=dated)
    values = np.asarray(item).squeeze()
    if dated or values.dtype.kind == "m" or isinstance(next(values.flat, None), datetime.timedelta):
        durations = values - values.ravel()[:1] if dated else values
        durations = durations.astype("timedelta64[us]") if durations.dtype.kind == "O" else durations
        return Column(in_unit(durations, "s", "t"), "s", dated=dated)
    if values.dtype.kind == "O" and values.ndim == 1:
        values = np.array([np.nan if str(value) in ("None", "<NA>") else value for value in values])
    mask = getattr(item, "mask", None)
    if isinstance(mask, np.ndarray | np.bool_) and mask.any() and values.dtype.kind in "fiu":
        # Times under a mask are kept, so that gaps at either end leave the span as it is.
        kept = holds_times(values) and (np.diff(values) > 0).all()
        values = values if kept else np.where(mask.squeeze(), np.nan, values)
    unit: Any = getattr(item, "unit", None) or getattr(item, "units", None) or ""
    if unit != "" and getattr(unit, "physical_type", "") == "dimensionless":  # as per cent is
        values, unit = values * unit.to(""), ""
    return Column(values, str(unit or getattr(item, "attrs", {}).get("unit", "")), _own_scalars(item))


def _axis_of(items: list[Any], notes: list[str]) -> list[Member]:
    """The times that series carry with them: pandas' index, or xarray's coordinate."""
    axes = [item.index for item in items if hasattr(item, "iloc")]
    axes += [axis for item in items for axis in getattr(item, "coords", {}).values() if axis.ndim == 1]
    timed = [axis for axis in axes if column_name(str(axis.name)) == "t" or _holds_times(axis)]
    for axis in (timed or axes)[:1]:
        label, values = str(axis.name), np.asarray(axis)
        if not all(each is axis or each.name != axis.name or np.array_equal(each, axis) for each in axes):
            raise InputError("the channels differ in their times")
        if label.lower() in ("f", "freq", "frequency"):
            raise InputError(f"the index is '{label}': these are spectra, and time series are needed")
        if timed or values.dtype.kind == "f":
            notes += [] if timed else ["assumed: the index holds the times, in seconds"]
            return [(label if is_time(label) else "time", axis)]
        if values.dtype.kind in "iu" and len(np.unique(np.diff(values))) > 1:
            raise InputError("the index skips some rows; add a column t, to say where the gaps are")
    return []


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
    for key, item in ((key, item) for key, item in items.items() if not _shape(item)):
        if isinstance(item, datetime.timedelta) or (_holds_times(item) and not _is_dated(item)):
            found[key] = Quantity(as_text(in_unit(item, "s", key)), "s")
        else:
            found[key] = Quantity(as_text(np.asarray(item)), str(getattr(item, "unit", "")))
    return found
