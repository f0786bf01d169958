"""What the labels of columns say: which channel, which generation of TDI, which unit."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from ptemri.errors import InputError
from ptemri.store.readers.recording import InstrumentParts, Recording
from ptemri.store.readers.units import scaled_times, seconds_in, time_factor

_GENERATION = r"(1|1[._]?5|2|2[._]?0)"
_CHANNEL = re.compile(
    rf"(?:\w+:)?(?:tdi[ _-]?{_GENERATION}?[ _-]?)?([xyzae])(?:f|(?:[ _-]?tdi)?[ _-]?{_GENERATION}?)"
)
_TIME = re.compile(r"(?:(?:gps|tcb|ssb)[ _]?)?(?:t|times?|timestamps?)(?:[ _]+(.+))?", re.IGNORECASE)
LABEL_KEYS = ("columns", "column_names", "channels", "names", "labels")  # under which labels are stored
_BARE_UNITS = ("sec", "seconds", "hours", "days")  # labels that name a column of times by its unit
_FLAGS = re.compile(r"(?:\w+_)?(?:flags?|mask|gaps?|valid|quality|dq)", re.IGNORECASE)
_NO_UNIT = re.compile(r"|-+|1|none|a\.?u\.?|(?:dimension|unit)less|.*(?:frac|rel|/).*", re.IGNORECASE)


def column_name(label: str) -> str | None:
    """The column that a label such as 'Time [s]' or 'Xf' stands for."""
    stem = _split(label)[0]
    if channel := _CHANNEL.fullmatch(stem.lower()):
        return channel[2]
    time = _TIME.fullmatch(stem)
    return "t" if stem.lower() in _BARE_UNITS or (time and seconds_in(time[1] or "")) else None


def named_columns(labels: Iterable[str]) -> dict[str, str]:
    """The label of each column that is present."""
    pairs = [(name, label) for label in labels if (name := column_name(label))]
    times = [label for name, label in pairs if name == "t"]
    if len(times) > 1 and "a" in dict(pairs):
        # One of them is the channel T: a capital if there is one, and the later of two.
        for letter in ("T", "t"):
            if places := [i for i, (_, label) in enumerate(pairs) if _split(label)[0] == letter]:
                del pairs[places[-1]]
                break
    found: dict[str, str] = {}
    for name, label in pairs:
        if name in found:
            raise InputError(f"both '{found[name]}' and '{label}' could be the column {name.upper()}")
        found[name] = label
    return found


def holds_times(column: np.ndarray) -> bool:
    """Times are told from TDI data by their size."""
    return column.ndim > 0 and column.dtype.kind in "fiu" and bool((np.abs(column[:100]) > 1e-3).any())


def labelled(kind: str, labels: Sequence[str], read: Callable[[str], tuple[np.ndarray, str]]) -> Recording:
    """The columns that the labels name. `read` gives a label's values, and their unit or ""."""
    found, columns, notes, time_unit = named_columns(labels), {}, list[str](), ""
    if set("xyz") <= found.keys():
        found = {name: label for name, label in found.items() if name not in "ae"}
    for name, label in found.items():
        values, unit = read(label)
        unit = unit or _unit_of(label)
        if name != "t":
            columns[name] = values
            if not _NO_UNIT.fullmatch(unit):
                notes.append(f"assumed: the channels are in fractional frequency, not in {unit[:40]!r}")
        elif "a" not in found or holds_times(values) or _split(label)[0].lower() != "t":  # else the channel T
            time_unit, (factor, more) = unit, time_factor(unit, "the time")
            columns[name] = scaled_times(values, factor)
            notes += more
    notes += [
        f"warning: '{label}' was not read; samples are gaps only where they are NaN, masked or missing"
        for label in labels
        if _FLAGS.fullmatch(label)
    ]
    parts = InstrumentParts(_generation(found.values()))
    return Recording(kind, columns, notes=tuple(notes), parts=parts, time_unit_read=bool(time_unit))


def table_recording(kind: str, table: np.ndarray, *candidates: Sequence[str]) -> Recording:
    """The columns of a structured array, or of a plain one (either way round) under labels that fit."""
    if table.dtype.names:
        return labelled(kind, table.dtype.names, lambda label: (table[label].squeeze(), ""))
    if table.ndim != 2 or table.dtype.kind not in "fiu":
        raise InputError(f"an array of {table.dtype} with shape {table.shape} is not a table of real numbers")
    if min(table.shape) == 0:
        raise InputError("there are no samples")
    columns = table.T if table.shape[0] > table.shape[1] else table
    for labels in candidates:
        if len(labels) == len(columns) - 1 and holds_times(columns[0]):
            labels = ["time", *labels]
        if len(labels) == len(columns) and named_columns(labels).keys() - {"t"}:
            by_label = {label: (columns[labels.index(label)], "") for label in labels}
            return labelled(kind, labels, by_label.__getitem__)
    return Recording(kind, {}, unnamed=tuple(columns))


def with_times(recording: Recording, times: Recording) -> Recording:
    """A table, with the times that were stored apart from it, unless it has its own."""
    if "t" in recording.columns:
        return recording
    columns = {**recording.columns, **{name: column for name, column in times.columns.items() if name == "t"}}
    timed = replace(recording, columns=columns, dated=times.dated, time_unit_read=times.time_unit_read)
    return timed.noting(*times.notes)


def labels_in_name(name: str) -> list[str]:
    """The labels that a table's own name spells, as "AET" or "tdi_xyz2" do."""
    spelt = re.search(rf"(?<![a-z])(xyz|aet|ae)_?{_GENERATION}?(?![a-z\d])", name.lower())
    return [letter + (spelt[2] or "") for letter in spelt[1].upper()] if spelt else []


def generation_in_name(name: str) -> int | None:
    """What the name of a group or table says, as "tdi2" or "XYZ_1.5" do."""
    digits = re.findall(rf"(?<![a-z])(?:tdi|xyz|aet)[ _-]?{_GENERATION}(?![a-z\d])", name.lower())
    return int(digits[-1][0]) if digits else None


def split_list(text: str, separator: str = "") -> list[str]:
    """The names in "t X Y Z", "t,X,Y,Z" or "['t', 'X', 'Y', 'Z']"."""
    text = text.strip()
    text = text[1:-1] if text[:1] + text[-1:] in ("[]", "()") else text
    names = re.split(
        separator or (r"[,;]" if re.search(r"[,;]", text) else r"\s+"), re.sub(r"\bb(?=['\"]\w)", "", text)
    )
    return [name.strip(" \t\n\"'") for name in names if name.strip()]


def _split(label: str) -> tuple[str, str]:
    """The name, and what follows it in brackets or after a slash."""
    stem, *rest = re.split(r"[(\[/]", label, maxsplit=1)
    return stem.strip(" \t\"'"), "".join(rest).strip(" \t\"')]")


def _unit_of(label: str) -> str:
    stem, bracketed = _split(label)
    time = _TIME.fullmatch(stem)
    return bracketed or (time and time[1]) or (stem if stem.lower() in _BARE_UNITS else "")


def _generation(labels: Iterable[str]) -> int | None:
    """What labels such as X2 say. Generation 1.5 has the first one's transfer function."""
    matches = {label: match for label in labels if (match := _CHANNEL.fullmatch(_split(label)[0].lower()))}
    stated = {int(digits[0]) for match in matches.values() if (digits := match[1] or match[3])}
    if len(stated) > 1:
        raise InputError(f"the channels {', '.join(matches)} are of different generations of TDI")
    return stated.pop() if stated else None
