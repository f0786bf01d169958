"""Text tables of t, X, Y, Z (or t, A, E), as programs and spreadsheets write them."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np

from ptemri.arrays import Floats
from ptemri.errors import InputError
from ptemri.store.readers.columns import labelled, named_columns
from ptemri.store.readers.memory import check_room_for
from ptemri.store.readers.metadata import described, scalars_in_remarks
from ptemri.store.readers.recording import LARGEST_VALUE, Recording, check_size
from ptemri.store.readers.units import seconds_in
from ptemri.store.text import encoding_of, parse_number, plain_characters

MAX_LINE = 10_000  # characters
MAX_PREAMBLE = 1000  # lines above the first row of numbers
_BLOCK = 2**22  # characters
_SEPARATORS = (";", "|", "\t", ",", None)  # None is any white space
_COMMENT = re.compile(r"(?:#(?!n/a|[a-z/0]+[!?])|%|(?<!\w)!|//|```).*", re.IGNORECASE)
_BRACKETS = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]")
_MISSING = ("", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "null", "none", "inf", "-inf", "+inf")


class Layout(NamedTuple):
    """How the rows are written."""

    separator: str | None
    width: int  # of a row, without empty cells at its end
    wanted: dict[str, int]  # the place of each named column; empty without a header
    preamble: list[str]  # the lines above the first row
    labels: list[str]

    def channel_at(self, place: int) -> bool:
        """Whether the header names a TDI channel there."""
        return place in self.wanted.values() and place != self.wanted.get("t")


def read_text_table(path: Path) -> Recording:
    """The table's columns, named by its header if it has one."""
    with path.open("rb") as raw:
        encoding = encoding_of(raw.read(2**16))
    with path.open(encoding=encoding, errors="replace") as file:
        layout, tables, rows = None, [], 0
        for number, text in _blocks(file):
            if layout is None:
                layout = _layout_of(text.split("\n", MAX_PREAMBLE)[:MAX_PREAMBLE])
                number, text = len(layout.preamble) + 1, text.split("\n", len(layout.preamble))[-1]
            _check_last_line(text.rpartition("\n")[2], layout)
            tables.append(_quick_rows(text, layout))
            if not len(tables[-1]):
                tables[-1] = _careful_rows(text, layout, number)
            rows += len(tables[-1])
            check_size(rows)
            if len(tables) == 1:
                expected = rows * path.stat().st_size / max(len(text.encode(encoding, "replace")), 1)
                check_room_for(8 * tables[0].shape[1] * expected, expected, timed=True)
    if layout is None or not rows:
        raise InputError("there are no rows of numbers")
    columns = [np.concatenate([table[:, i] for table in tables]) for i in range(tables[0].shape[1])]
    recording = Recording("text table", {}, unnamed=tuple(columns))
    if layout.wanted:
        labels = [layout.labels[place] for place in layout.wanted.values()]
        recording = labelled("text table", layout.labels, lambda label: (columns[labels.index(label)], ""))
    return described(recording, [scalars_in_remarks(layout.preamble)])


def _blocks(file: TextIO) -> Iterator[tuple[int, str]]:
    """Runs of whole lines, each with the number of its first."""
    number = 1
    while text := file.read(_BLOCK):
        if "\0" in text:
            raise InputError("the format is not known: expected lisaXML, HDF5, .npy, .npz or a text table")
        rest = file.readline(MAX_LINE)
        if len(rest) == MAX_LINE:
            raise InputError(f"a line is longer than {MAX_LINE} characters; write one row for each time")
        text = plain_characters(text + rest)
        yield number, text
        number += text.count("\n")


def _cells(line: str, separator: str | None) -> list[str]:
    if len(line) > MAX_LINE:
        raise InputError(f"a line is longer than {MAX_LINE} characters; write one row for each time")
    line = _COMMENT.sub("", line)
    cells = line.split() if separator is None else next(csv.reader([line], delimiter=separator), [])
    return [cell.strip().strip("\"'").strip() for cell in cells]


def _number(cell: str, separator: str | None) -> float | None:
    if cell.lower() in _MISSING:
        return np.nan
    # Channels near 1e-21 leave no room for doubt about a comma, and the even grid checks the times.
    if cell.count(",") == 1 and "." not in cell:
        cell = cell.replace(",", "" if separator == "," and re.fullmatch(r"\d+,\d{3}", cell) else ".")
    return parse_number(cell)


def _layout_of(lines: list[str]) -> Layout:
    for skipped, line in enumerate(lines):
        for separator in _SEPARATORS:
            cells = _cells(line, separator)
            if _is_row(cells, separator):
                wanted, labels = _header(lines[:skipped], separator)
                width = max(i for i, cell in enumerate(cells) if cell) + 1
                if wanted and width > len(labels):
                    raise InputError(
                        f"line {skipped + 1} has more cells than the header; name every column, "
                        "and with decimal commas separate the columns by semicolons"
                    )
                return Layout(separator, len(labels) or width, wanted, lines[:skipped], labels)
    raise InputError(
        f"the format is not known: the first {len(lines)} lines hold no row of numbers t, X, Y, Z"
    )


def _is_row(cells: list[str], separator: str | None) -> bool:
    """Numbers alone, or a TDI value among others, so that a damaged first row is never taken for a title."""
    numbers = [_number(cell, separator) for cell in cells]
    if sum(number is not None and 0 < abs(number) < LARGEST_VALUE for number in numbers) >= 2:
        return True
    return len(cells) >= 2 and None not in numbers and any(map(str.isdigit, "".join(cells)))


def _header(lines: list[str], separator: str | None) -> tuple[dict[str, int], list[str]]:
    """The columns that the nearest header names, and its labels. A comment can be a header."""
    below: list[str] = []
    for line in [line for line in lines if line.strip()][:-6:-1]:
        line = re.sub(r"^[\s#%!/]*(?:(?i:columns?):)?", "", line, count=1)
        glued = _BRACKETS.sub(lambda unit: f"[{re.sub(r'[^-+./^0-9A-Za-z]+', '_', unit[1].strip())}]", line)
        for between in (separator, ",") if separator is None else (separator,):
            labels = _cells(glued.rstrip(", ;|\t"), between)
            found = named_columns(labels)
            if len(found) >= 2 and (between is not None or 2 * len(found) >= len(labels)):
                places = {name: labels.index(label) for name, label in found.items()}
                if "t" in places and (unit := _unit_below(below, between, places["t"])):
                    labels[places["t"]] = f"time[{unit}]"
                return places, labels
        below.append(line)
    return {}, []


def _unit_below(lines: list[str], separator: str | None, place: int) -> str | None:
    """The unit of the times, from a row of units under the header."""
    cells = [cell.strip("()[] ") for cell in _cells(lines[-1], separator)] if lines else []
    # The channels share one unit, which tells such a row from a remark.
    if len(cells) > max(place, 2) and len(set(cells)) <= 2 and cells[place] and seconds_in(cells[place]):
        return cells[place]
    return None


def _check_last_line(line: str, layout: Layout) -> None:
    """A file that was cut inside its last number has lost that number's exponent."""
    cells = _cells(line, layout.separator)
    last = layout.width - 1
    if len(cells) == layout.width and (not layout.wanted or layout.channel_at(last)):
        value = _number(cells[last], layout.separator)
        if value is None or LARGEST_VALUE < abs(value) < 10:
            raise InputError(f"the file looks truncated: it ends with {line[-60:]!r}")


def _quick_rows(text: str, layout: Layout) -> Floats:
    """The rows of a tidy block, at the speed of compiled code; none if it needs care."""
    if layout.separator != ",":
        text = text.replace(",", ".")
    if layout.separator and text.endswith(f"{layout.separator}\n"):
        text = text.replace(f"{layout.separator}\n", "\n")
    try:
        rows = text.split("\n")
        table = (
            np.loadtxt(rows, delimiter=layout.separator, comments=None, quotechar='"', ndmin=2)
            if text.strip()
            else None
        )
    except ValueError:
        table = None
    if table is None or table.shape[1] != layout.width:
        return np.empty((0, 0))
    return table[:, list(layout.wanted.values())] if layout.wanted else table


def _careful_rows(text: str, layout: Layout, first: int) -> Floats:
    places, rows = list(layout.wanted.values()) or list(range(layout.width)), []
    for number, line in enumerate(text.split("\n"), first):
        cells = _cells(line, layout.separator)
        if not any(cells):
            continue
        if len(cells) <= max(places) or (any(cells[layout.width :]) and not layout.wanted):
            cause = "is truncated: it has" if len(cells) < layout.width else "has"
            raise InputError(f"line {number} {cause} {len(cells)} columns, not {layout.width}")
        row = [_number(cells[place], layout.separator) for place in places]
        if None in row:
            if named_columns(cells).keys() == layout.wanted.keys() and layout.wanted:
                continue  # the header again, where files were joined
            raise InputError(f"line {number}: {cells[places[row.index(None)]][:40]!r} is not a number")
        rows.append(row)
    return np.array(rows, float).reshape(-1, len(places))
