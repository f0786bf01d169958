"""What the labels of columns say: which channel, which generation of TDI, which unit."""

import re
from collections.abc import Iterable

from ptemri.errors import InputError
from ptemri.store.readers.units import seconds_in

LABEL_KEYS = ("columns", "column_names", "channels", "names", "labels")  # under which labels are stored
_GENERATION = r"(1|1[._]?5|2|2[._]?0)"  # 1.5 has the first generation's transfer function
_CHANNEL = re.compile(
    rf"(?:\w+:)?(?:tdi[ _-]?{_GENERATION}?[ _-]?)?([xyzae])(?:f|(?:[ _-]?tdi)?[ _-]?{_GENERATION}?)"
)
_TIME = re.compile(
    r"(?:(?:gps|tcb|ssb)[ _]?)?(?:t|times?|timestamps?)(?:[ _]+(.+))?|(sec|seconds|hours|days)", re.IGNORECASE
)


def column_name(label: str) -> str | None:
    """The column that a label such as 'Time [s]' or 'Xf' stands for: t, X, Y, Z, A or E."""
    if channel := _CHANNEL.fullmatch(_split(label)[0].lower()):
        return channel[2].upper()
    time = _TIME.fullmatch(_split(label)[0])
    return "t" if time and seconds_in(time[1] or "") else None


def channels_among(labels: Iterable[str]) -> list[str]:
    """The labels that name channels."""
    return [label for label in labels if column_name(label) not in (None, "t")]


def unit_in_label(label: str) -> str:
    """The unit in a label such as 't [days]' or 'time_h', or ""."""
    stem, bracketed = _split(label)
    time = _TIME.fullmatch(stem)
    return bracketed or (time and (time[1] or time[2])) or ""


def generation_in_labels(labels: Iterable[str]) -> int | None:
    """What labels such as X2 say."""
    matches = {label: match for label in labels if (match := _CHANNEL.fullmatch(_split(label)[0].lower()))}
    stated = {int(digits[0]) for match in matches.values() if (digits := match[1] or match[3])}
    if len(stated) > 1:
        raise InputError(f"the channels {', '.join(matches)} are of different generations of TDI")
    return stated.pop() if stated else None


def generation_in_name(name: str) -> int | None:
    """What the name of a group or table says, as "tdi2" or "XYZ_1.5" do."""
    digits = re.findall(rf"(?<![a-z])(?:tdi|xyz|aet)[ _-]?{_GENERATION}(?![a-z\d])", name.lower())
    return int(digits[-1][0]) if digits else None


def labels_in_name(name: str) -> list[str]:
    """The labels that a table's own name spells, as "AET" or "tdi_xyz2" do."""
    spelt = re.search(rf"(?<![a-z])(xyz|aet|ae)_?{_GENERATION}?(?![a-z\d])", name.lower())
    return [letter + (spelt[2] or "") for letter in spelt[1].upper()] if spelt else []


def _split(label: str) -> tuple[str, str]:
    """The name, and what follows it in brackets or after a slash."""
    stem, *rest = re.split(r"[(\[/]", label[:200], maxsplit=1)
    return stem.strip(" \t\"'"), "".join(rest).strip(" \t\"')]")
