"""What a reader finds in a file, before anything is checked or converted."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ptemri.errors import InputError
from ptemri.lisa.instrument import INSTRUMENTS, Instrument

MAX_SAMPLES = 2**28
LARGEST_VALUE = 1e-6  # even raw laser noise is far below this, in fractional frequency

_COLUMN = re.compile(r"(?:tdi[ _-]?)?([xyzae])(?:f|1|2|1\.5|_?tdi)?|(t)(?:imes?)?(?:_s(?:ec)?)?")
_UNNAMED = {2: "ae", 3: "xyz", 4: "txyz"}


@dataclass(frozen=True)
class Recording:
    """Columns are named t, x, y, z, a or e. None means that the file does not say."""

    format: str
    columns: Mapping[str, np.ndarray]
    t0: float | None = None
    dt: float | None = None
    instrument: Instrument | None = None
    convention: str | None = None
    notes: tuple[str, ...] = ()


def check_size(count: float) -> None:
    """Refuse a length before memory is spent on it."""
    if count > MAX_SAMPLES:
        raise InputError(f"{count:.0f} samples are more than the limit of {MAX_SAMPLES}")


def column_name(label: str) -> str | None:
    """The column that a label such as 'Time [s]' or 'Xf' stands for."""
    match = _COLUMN.fullmatch(re.split(r"[(\[/]", label.lower())[0].strip(" \t\"'"))
    return (match[1] or match[2]) if match else None


def named_columns(labels: Iterable[str]) -> dict[str, str]:
    """The label of each column that is present."""
    labels, found = list(labels), dict[str, str]()
    names = [column_name(label) for label in labels]
    for i, (label, name) in enumerate(zip(labels, names, strict=True)):
        # Beside A and E, a capital T is the third channel, unless it leads the table alone.
        if name is None or (label == "T" and "a" in names and (i > 0 or names.count("t") > 1)):
            continue
        if name in found:
            raise InputError(f"both '{found[name]}' and '{label}' could be the column {name.upper()}")
        found[name] = label
    return found


def unnamed_columns(columns: Sequence[np.ndarray]) -> tuple[dict[str, np.ndarray], str]:
    """Name columns by their number, and say so. Times are told from TDI data by their size."""
    if len(columns) not in _UNNAMED:
        raise InputError(
            f"{len(columns)} unnamed columns: expected t, X, Y, Z, or t, A, E, with or without t"
        )
    names = _UNNAMED[len(columns)]
    if len(columns) == 3 and (np.abs(columns[0][:100]) > 1e-3).any():
        names = "tae"
    note = f"assumed: the unnamed columns are {', '.join(names.upper().replace('T', 't'))}"
    return dict(zip(names, columns, strict=True)), note


def array_columns(array: np.ndarray) -> tuple[dict[str, np.ndarray], tuple[str, ...]]:
    """The columns of a structured array, or of a plain one that lies either way round; and notes."""
    if array.dtype.names:
        return {name: array[label].squeeze() for name, label in named_columns(array.dtype.names).items()}, ()
    if array.ndim != 2 or array.dtype.kind not in "fiu":
        raise InputError(f"an array of {array.dtype} with shape {array.shape} is not a table of real numbers")
    if min(array.shape) == 0:
        raise InputError("there are no samples")
    columns, note = unnamed_columns(list(array.T if array.shape[0] > array.shape[1] else array))
    return columns, (note,)


def named_instrument(name: str | None) -> tuple[Instrument | None, tuple[str, ...]]:
    """The instrument that a file names, and notes. An unknown name settles nothing."""
    instrument = INSTRUMENTS.get((name or "").lower())
    return instrument, (f"ignored: the unknown instrument {name[:40]!r}",) if name and not instrument else ()
