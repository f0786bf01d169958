"""Text tables of t, X, Y, Z (or t, A, E), as programs and spreadsheets write them. pandas reads the rows."""

import csv
import io
import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.errors import InputError
from ptemri.store.readers.columns import recorded
from ptemri.store.readers.labels import channels_among, column_name, unit_in_label
from ptemri.store.readers.metadata import IN_REMARKS, WORDS_IN_REMARKS, plain_key
from ptemri.store.readers.recording import LARGEST_VALUE, Column, Quantity, Recording, Scalars, check_room
from ptemri.store.readers.settings import DataSettings
from ptemri.store.readers.units import seconds_in, unit_in_prose
from ptemri.store.text import open_text, parse_number

MAX_LINE = 10_000  # characters
MAX_PREAMBLE = 1000  # lines above the first row of numbers
_BLOCK = 2**22  # characters
_SEPARATORS = ";|\t, "  # the last stands for any white space
_COMMENT = re.compile(r"(?:#(?!n/a|[a-z/0]+[!?])|%|(?<!\w)!|//|```).*", re.IGNORECASE)  # but not #DIV/0!
_MISSING = ("", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "null", "none", "inf", "-inf", "+inf")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,. '])\d{3}(\1\d{3})*([.,]\d*)?")  # as 1,234.5 or 1 234,5
_REMARK = re.compile(
    r"(?:^|[#%,;]) *(\w[\w ]{0,30})[=:] *([^\s,;]+(?:,\d+)?)(?: +[(\[]?(\w+)\b(?! *[=:]))?", re.M
)


class Layout(NamedTuple):
    """How the rows are written. A file has one decimal mark, which its channels show."""

    separator: str
    decimal: str
    labels: list[str]  # "" for each column, without a header
    preamble: list[str]  # the lines above the first row


def read_text_table(path: Path, settings: DataSettings) -> Recording:
    """The table's columns, named by its header if it has one."""
    layout = _layout_of(next(_blocks(path), ""))

    def read(places: list[int]) -> list[Column]:
        tables, line = list[Floats](), len(layout.preamble) + 1
        for text in _blocks(path):
            if not tables:
                rows = text.count("\n") * path.stat().st_size / len(text)
                check_room(8 * len(places) * rows, rows)
                text = text.split("\n", line - 1)[-1]
            ended, _, rest = text.rpartition("\n")
            tidy = _tidy_rows(f"{ended}\n", layout, places)
            tables.append(_careful_rows(f"{ended}\n", layout, places, line) if tidy is None else tidy)
            line += text.count("\n")
            tables.append(_careful_rows(rest, layout, places, line))  # the last line, if it has no end
        return [Column(np.concatenate([table[:, i] for table in tables])) for i in range(len(places))]

    return replace(recorded(layout.labels, read, [_remarks(layout.preamble)], settings), format="text table")


def _blocks(path: Path) -> Iterator[str]:
    """Runs of whole lines, with the plain minus signs and spaces that numbers need."""
    with open_text(path) as file:
        while text := file.read(_BLOCK) + _checked(file.readline(MAX_LINE)):
            if "\0" in text:
                raise InputError("the format is not known: expected lisaXML, HDF5, .npy, .npz or text")
            yield text.replace("\u2212", "-").replace("\xa0", " ").replace("\u202f", " ")


def _checked(line: str) -> str:
    if len(line) >= MAX_LINE:
        raise InputError(f"a line is longer than {MAX_LINE} characters; write one row for each time")
    return line


def _cells(line: str, separator: str) -> list[str]:
    line = _COMMENT.sub("", _checked(line))
    rows = csv.reader([line], delimiter=separator, skipinitialspace=True)
    return [cell.strip(" \t\"'") for cell in (line.split() if separator == " " else next(rows, []))]


def _number(cell: str, decimal: str = ",") -> float | None:
    """A cell that pandas did not take. 1,000 is a thousand unless the file's decimal mark is the comma."""
    cell = cell.lower()
    if (grouped := _GROUPED.fullmatch(cell)) and (grouped[1] != decimal or grouped[2] or grouped[3]):
        cell = cell.replace(grouped[1], "")
    return math.nan if cell in _MISSING else parse_number(cell.replace(",", ".").replace("d", "e"))


def _likeness(line: str, separator: str) -> int:
    """2 for a row with TDI values, even a damaged one; 1 for any other numbers; 0 for a title or header."""
    numbers = [_number(cell) for cell in _cells(line, separator)[:100]]
    if sum(0 < abs(number or 0) < LARGEST_VALUE for number in numbers) >= 2:
        return 2
    return int(len(numbers) >= 2 and None not in numbers and any(map(str.isalnum, _COMMENT.sub("", line))))


def _layout_of(text: str) -> Layout:
    lines = text.split("\n", MAX_PREAMBLE)[:MAX_PREAMBLE]
    tries = itertools.product((2, 1), range(len(lines)), _SEPARATORS)
    found = next(((i, mark) for level, i, mark in tries if _likeness(lines[i], mark) == level), None)
    if found is None:
        raise InputError(f"the format is not known, or there are no rows of numbers in {len(lines)} lines")
    first, separator = found
    sample = "\n".join(lines[first:]) if _likeness(lines[first], separator) == 2 else text
    width = max(i for i, cell in enumerate(_cells(lines[first], separator), 1) if cell)
    for above in reversed(range(first)):  # gaps and zeros may come before the first TDI value
        if _likeness(lines[above], separator):
            first = above
        elif any(_cells(lines[above], separator)):
            break
    # Between commas a decimal comma needs quotes.
    quote = '"' if separator == "," else ""
    commas = re.search(rf"{quote}[-+]?\b(?:\d+,\d+[EeDd][-+]|0,0{{6}})", sample)
    labels = _header(lines[:first], separator, width) or [""] * width
    return Layout(separator, "," if commas else ".", labels, lines[:first])


def _header(lines: list[str], separator: str, width: int) -> list[str]:
    """The labels in the nearest header, with those of a row of units under it. A comment can be a header."""
    below: list[str] = []
    for line in [line for line in lines if line.strip(_SEPARATORS)][:-6:-1]:
        bare = re.sub(r"^[ #%!/]*(?i:columns?:)?", "", line).rstrip(_SEPARATORS)
        glued = re.sub(r" *[(\[]([^()\[\]]*)[)\]]", lambda unit: f"[{re.sub('[ ,;]', '_', unit[1])}]", bare)
        for labels in (_cells(glued, mark) for mark in (separator, ",")):
            names = [column_name(label) for label in labels]
            timed = "t" in names or (labels and seconds_in(unit_in_label(labels[0]) or "?"))
            if len(channels_among(labels)) >= 2 or (timed and len(labels) == width == len(set(labels))):
                if separator == " " and 2 * names.count(None) > len(labels) != width:
                    continue  # a sentence that mentions the channels
                # The channels share one unit, which tells a row of units from a remark.
                if len(below) >= 3 and len(set(below)) <= 2 and "t" in names[: len(below)]:
                    unit = below[names.index("t")].strip("()[]-")
                    labels[names.index("t")] = f"time[{unit}]" if unit else labels[names.index("t")]
                return labels
        below = _cells(line.lstrip("#%"), separator)
    return []


def _remarks(lines: list[str]) -> Scalars:
    """What the lines above a table say of its times and generation, as "dt = 5 s" or "time in days" do."""
    text, found = "\n".join(lines), {}
    for key, value, unit in _REMARK.findall(text):
        if plain_key(key) in (WORDS_IN_REMARKS if _number(value) is None else IN_REMARKS):
            # 7,5 can only be a fraction. 7,500 is left as it is, and is then refused.
            found[key] = Quantity(value if _GROUPED.fullmatch(value) else value.replace(",", "."), unit)
    return {**unit_in_prose(text), **found}


def _tidy_rows(text: str, layout: Layout, places: list[int]) -> Floats | None:
    """The numbers at some places in a run of lines, at pandas' speed. None if a line needs a closer look."""
    import pandas

    mark, width = layout.separator, len(layout.labels)
    options = {"sep": mark.strip(" ") or r"\s+", "decimal": layout.decimal, "usecols": [*places, width]}
    if tuple(map(int, pandas.__version__.split(".")[:2])) < (3, 1):
        options["float_precision"] = "round_trip"  # later versions always read the last bit right
    header = mark.join(map(str, range(width + 1)))  # with one column more, to catch rows that are too long
    try:
        frame = pandas.read_csv(io.StringIO(f"{header}\n{text}"), dtype=float, index_col=False, **options)
    except ValueError:
        return None
    table, spare = frame.to_numpy()[:, :-1], frame.to_numpy()[:, -1]
    # pandas gives NaN for a cell that is absent, too. So only a gap in every channel is plainly one.
    counts = np.isfinite(table[np.isnan(table[:, -1])]).sum(axis=1)
    odd = (counts > 1).any() or (len(counts) and f"{mark}{mark}\n" in text) or not np.isnan(spare).all()
    return None if odd or any(sign in text for sign in "#%!/") else table


def _careful_rows(text: str, layout: Layout, places: list[int], first: int) -> Floats:
    """The same, line by line: without empty rows and repeated headers, and with the line of any fault."""
    rows, unended = [], "\n" not in text and channels_among([layout.labels[-1] or "X"])
    for number, line in enumerate(text.split("\n"), first):
        if not any(cells := _cells(line, layout.separator)):
            continue
        row = [_number(cell, layout.decimal) for cell in (cells[at] for at in places if at < len(cells))]
        if None in row and len(channels_among(cells)) >= 2:
            continue
        if any(cells[len(layout.labels) :]):
            raise InputError(
                f"line {number} has more cells than the header or the first row; name every column, "
                "and with commas in numbers separate the columns by semicolons"
            )
        # A file that was cut inside its last number has lost that number's exponent.
        if len(row) < len(places) or (unended and (row[-1] is None or LARGEST_VALUE < abs(row[-1]) < 10)):
            raise InputError(f"line {number} is truncated: it ends with {line[-60:]!r}")
        if None in row:
            raise InputError(f"line {number}: {cells[places[row.index(None)]][:40]!r} is not a number")
        rows.append(row)
    return np.array(rows, float).reshape(-1, len(places))
