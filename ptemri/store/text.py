"""Text as people save it: any usual encoding, line ending, letter case and spelling of numbers."""

import codecs
import difflib
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ptemri.errors import InputError

MAX_TABLE_BYTES = 2**20
MAX_DEPTH = 32

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors and old editors put in place of plain characters.
_TYPOGRAPHY = {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": "", "\u200b": ""}
_TYPOGRAPHY |= {"\u201c": '"', "\u201d": '"', "\u201e": '"', "\u2018": "'", "\u2019": "'", "\x1a": ""}

_PLAIN = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][-+]?\d+)?", re.ASCII)
_DECIMAL_COMMA = re.compile(r"[-+]?(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+),\d+(?:[ed][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([, '])\d{3}(?:\1\d{3})*(?:\.\d*)?", re.ASCII)
_STRING_OR_COMMENT = re.compile(
    r'""".*?"""|\'\'\'.*?\'\'\'|"(?:[^"\\\n]|\\[^\n])*"?|(?<!\d)\'[^\'\n]*\'?'
    r"|#[^\n]*|^[ \t]*(?:;|//|%|```)[^\n]*"
    r"|(?P<path>(?<=[\s=\[,])(?=[A-Za-z~./])[\w~.*-]*/[\w./*-]+(?=[ \t]*(?:[,\]#]|$)))",
    re.DOTALL | re.MULTILINE,
)
_HELD = "\0"  # stands for a quoted string while the text around it is tidied
# Above the first setting, a line such as "Author: Ada" is a title. "seed: 5" is not.
_TITLE_LABEL = re.compile(
    "about|authors?|by|challenge|comments?|config|configuration|contact|copyright|created|date|description|"
    "exported|file|from|generated|licen[cs]e|modified|name|notes?|project|purpose|report|run|settings|sheet|"
    "sources?|subject|table|title|todo|updated|version"
)
_ASSIGNMENT = re.compile(r"(\s*[\w.\0-]+)\s*[=:](.*)")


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
    """The encoding of a file with these first bytes. Legacy code pages differ only in prose."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:400:2], start[1:400:2]
    if odd.count(0) > 0.8 * len(odd) and not even.count(0):
        return "utf-16-le"
    if even.count(0) > 0.8 * len(even) and not odd.count(0):
        return "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def plain_characters(text: str) -> str:
    """Text without typographic minus signs, spaces and quotation marks."""
    if not text.isascii() or "\x1a" in text:
        for fancy, plain in _TYPOGRAPHY.items():
            text = text.replace(fancy, plain)
    return text


def decode(content: bytes) -> str:
    """Text with plain characters and line feeds."""
    text = content.decode(encoding_of(content), errors="replace")
    return plain_characters(text.replace("\r\n", "\n").replace("\r", "\n"))


def parse_number(text: str) -> float | None:
    """A number however it is spelt, or None if the text is not one. 1,234 is refused as ambiguous."""
    text = text.strip().lower()
    if len(text) > 100:
        return None
    grouped, comma = _GROUPED.fullmatch(text), _DECIMAL_COMMA.fullmatch(text)
    if grouped and comma:
        raise InputError(f"{text} is ambiguous: write {text.replace(',', '.')} or {text.replace(',', '')}")
    if grouped:
        text = text.replace(grouped[1], "")
    elif comma:
        text = text.replace(".", "").replace(",", ".")
    return float(text.replace("d", "e")) if _PLAIN.fullmatch(text) else None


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
    """A TOML file, forgiving the ways in which it gets typed and saved. Keys come back in lower case."""
    path = Path(path)
    content = read_start(path, MAX_TABLE_BYTES + 1)
    if len(content) > MAX_TABLE_BYTES:
        raise InputError(f"{path} is over {MAX_TABLE_BYTES >> 20} MiB, too large for settings or sources")
    try:
        return parse_table(decode(content))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def parse_table(text: str) -> dict[str, Any]:
    """The table in a decoded text."""
    if _HELD in text:
        raise InputError("this is not a text file")
    try:
        return _lower_keys(tomllib.loads(_strict_toml(text) + "\n"))
    except InputError:
        raise
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        lines = text.rstrip().split("\n")
        line = lines[min(int(place[1]), len(lines)) - 1] if place else lines[-1]
        raise InputError(f"{error}: {line.strip()[:80]!r}") from error


def _strict_toml(text: str) -> str:
    """The same table in TOML proper, line for line."""
    strings: list[str] = []

    def hold(match: re.Match[str]) -> str:
        if not match["path"] and match[0][0] not in "\"'":
            return ""
        strings.append(f'"{match[0]}"' if match["path"] else match[0])
        return _HELD

    lines = _STRING_OR_COMMENT.sub(hold, text).lower().split("\n")
    _check_depth(lines)
    first = next((i for i, line in enumerate(lines) if _starts_table(line)), 0)
    del strings[: "".join(lines[:first]).count(_HELD)]
    lines[:first] = [""] * first  # a title
    for i, line in enumerate(lines):
        if assignment := _ASSIGNMENT.fullmatch(line):
            try:
                lines[i] = f"{assignment[1]} = {_strict_value(assignment[2].strip().removesuffix(';'))}"
            except InputError as error:
                raise InputError(f"line {i + 1}: {assignment[1].strip()} = {error}") from error
    held = iter(strings)
    return re.sub(_HELD, lambda _: next(held), "\n".join(lines))


def _starts_table(line: str) -> bool:
    """Whether a line at the top is meant as a setting, however it is spelt, and so is no title."""
    if "=" in line or line.lstrip()[:1] == "[":
        return True
    words = re.fullmatch(r"[\s*-]*([a-z_\0][\w.\0-]*)(\s*:\s*|\s+)(\S.*?)\s*", line)
    if not words or _TITLE_LABEL.fullmatch(words[1]):
        return False
    key, between, value = words.groups()
    one_word = len(value.split()) == 1
    if ":" in between:
        return one_word or key == "extends" or value[0] in "[(+-.0123456789"
    return value[0] == "[" or (one_word and bool(re.fullmatch(r"extends|seed|[a-z]{4,}\.\w+", key)))


def _check_depth(lines: list[str]) -> None:
    depth = 0
    for line in lines:
        for bracket in re.findall(r"[][{}]", line):
            depth = depth + 1 if bracket in "[{" else max(depth - 1, 0)
            if depth > MAX_DEPTH:
                raise InputError(f"brackets are nested more than {MAX_DEPTH} deep")
        if any(part.count(".") > MAX_DEPTH for part in re.split(r"[,;=]", line)):
            raise InputError(f"a key is nested more than {MAX_DEPTH} deep")


def _strict_value(value: str) -> str:
    inside = value[1:-1].strip()
    if value[:1] + value[-1:] in ("[]", "()") and not re.search(r"[][{}]", inside):
        # A bare comma is a decimal one only where something else separates the items.
        separator = next((s for s in (";", r",\s") if re.search(s, inside)), ",")
        items = [_strict_value(item.strip()) for item in re.split(separator, inside)]
        return f"[{', '.join(items)}]"
    number = parse_number(value)
    if number is not None:
        return str(int(value)) if value.lstrip("+-").isdigit() else repr(number)
    if re.fullmatch(r"[a-z][\w.-]*", value) and value not in ("true", "false", "inf", "nan"):
        return f'"{value}"'
    return value


def _lower_keys(value: Any) -> Any:
    if isinstance(value, list):
        return [_lower_keys(item) for item in value]
    if not isinstance(value, dict):
        return value
    table = {key.strip().lower(): _lower_keys(item) for key, item in value.items()}
    if len(table) < len(value):
        raise InputError(f"one of the keys {', '.join(value)} is given twice, in different letter case")
    return table
