"""Text files: their encoding, their TOML, and the names that people misspell in them."""

import difflib
import io
import math
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TextIO

from ptemri.errors import InputError

MAX_TABLE_BYTES = 2**20
MAX_DEPTH = 32

# Code pages differ only in prose, so Latin-1, which takes any bytes, stands for all but the Western one.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "cp1252", "latin_1"]
# tomllib's time grows as the square of the number of a key's parts.
_LONG_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MAX_DEPTH}}}""")
_HOW_TO_WRITE = 'In TOML write key = 0.5, key = [9, 11], key = "text" or key = true, and # before a remark'


def read_start(path: Path, count: int) -> bytes:
    """Up to `count` bytes from the start of a file that must exist and hold something."""
    try:
        with path.open("rb") as file:
            start = file.read(count)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {(error.strerror or str(error)).lower()}") from error
    if not start:
        raise InputError(f"{path} is empty")
    return start


def encoding_of(start: bytes) -> str:
    """The encoding of a file with these first bytes."""
    from charset_normalizer import from_bytes

    narrow = b"\0" not in start
    start = start.rstrip(bytes(range(128, 256))) if narrow else start  # it may end inside a character
    # Its measure of disorder is made for prose, and would reject tables.
    matches = from_bytes(start, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False)
    best = max(matches, key=lambda match: match.encoding == "utf_8" and narrow)
    return "utf_8_sig" if best.encoding == "utf_8" else best.encoding


def open_text(path: Path) -> TextIO:
    """A file to read as text, whatever its encoding and its line endings."""
    return path.open(encoding=encoding_of(read_start(path, 2**16)), errors="replace")


def parse_number(text: str) -> float | None:
    """The finite number that a text spells as Python would, or None."""
    try:
        return number if math.isfinite(number := float(text)) else None
    except ValueError:
        return None


def nearest(key: str, known: Iterable[str]) -> str | None:
    """The known name that a misspelt one most likely stands for."""
    by_lower_case = {name.lower(): name for name in known}
    matches = difflib.get_close_matches(key.lower()[:100], by_lower_case, n=1, cutoff=0.6)
    return by_lower_case[matches[0]] if matches else None


def unknown(kind: str, key: str, known: Iterable[str]) -> str:
    """The message for a name that is not among the known ones."""
    names = list(known)
    guess = nearest(key, names)
    advice = f"did you mean '{guess}'?" if guess else f"choose from {', '.join(names)}"
    return f"unknown {kind} '{key[:100]}'; {advice}"


def read_table_file(path: Path | str) -> dict[str, Any]:
    """A TOML file, with its keys in lower case."""
    content = read_start(Path(path), MAX_TABLE_BYTES + 1)
    if len(content) > MAX_TABLE_BYTES:
        raise InputError(f"{path} is over {MAX_TABLE_BYTES >> 20} MiB, too large for settings or sources")
    try:
        return parse_table(io.TextIOWrapper(io.BytesIO(content), encoding_of(content), "replace").read())
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def parse_table(text: str) -> dict[str, Any]:
    """The table in a text of TOML, with its keys in lower case."""
    if _LONG_KEY.search(text):
        raise InputError(f"a key is nested more than {MAX_DEPTH} deep")
    try:
        table = tomllib.loads(text)
    except RecursionError as error:
        raise InputError(f"brackets are nested more than {MAX_DEPTH} deep") from error
    except ValueError as error:
        place, lines = re.search(r"at line (\d+)", str(error)), text.rstrip().split("\n")
        line = lines[min(int(place[1]), len(lines)) - 1] if place else lines[-1]
        raise InputError(f"{error}: {line.strip()[:80]!r}. {_HOW_TO_WRITE}") from error
    return _lower_keys(table, MAX_DEPTH)


def _lower_keys(value: Any, depth: int) -> Any:
    if depth < 0:
        raise InputError(f"brackets are nested more than {MAX_DEPTH} deep")
    if isinstance(value, list):
        return [_lower_keys(item, depth - 1) for item in value]
    if not isinstance(value, dict):
        return value
    table = {key.strip().lower(): _lower_keys(item, depth - 1) for key, item in value.items()}
    if len(table) < len(value):
        raise InputError(f"one of the keys {', '.join(value)[:200]} is given twice, in different letter case")
    return table
