"""Settings in words, for any model of nested sections: what is wrong with them, and an annotated file."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import tomli_w
from pydantic import BaseModel, ValidationError

from ptemri.store.text import nearest

# What FastEMRIWaveforms and the literature call the prior's parameters. Keys arrive in lower case.
_ALSO_CALLED = {
    "m": "prior.mass",
    "m1": "prior.mass",
    "m2": "prior.mu",
    "a": "prior.spin",
    "e": "prior.plunge_eccentricity",
    "e0": "prior.plunge_eccentricity",
    "x0": "prior.cos_inclination",
    "y0": "prior.cos_inclination",
    "dist": "prior.distance",
    "qs": "prior.latitude",
    "phis": "prior.longitude",
}


def flattened(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The same values, under keys such as `prior.mass`."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


def explain(error: ValidationError, model: type[BaseModel]) -> str:
    """One message for the first fault. A misspelt key comes first, as it may be why another is missing."""
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    key = ".".join(part for part in fault["loc"] if isinstance(part, str))
    if fault["type"] == "extra_forbidden":
        return _unknown_key(key, fault["input"], list(_keys(model)))
    in_range = bool(fault["loc"]) and isinstance(fault["loc"][-1], int)
    if fault["type"] in ("tuple_type", "too_long") or (fault["type"] == "missing" and in_range):
        return f"{key} = {fault['input']!r}: write a range as [low, high]"
    if fault["type"] == "missing":
        return f'{key} is not set; give it, or start from a preset with extends = "NAME"'
    if fault["type"] == "model_type":
        return f"{key} is a section, not a key; write {key}.KEY = VALUE"
    reason = fault["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    if isinstance(fault["input"], dict):
        return f"{key}: {reason}" if key else reason
    return f"{key} {'holds' if in_range else '='} {fault['input']!r}: {reason}"


def annotated(settings: BaseModel, section: str = "") -> str:
    """A TOML file of every key, each under its description."""
    lines, sections, stored = [], [], settings.model_dump()
    for key, field in type(settings).model_fields.items():
        value = getattr(settings, key)
        if isinstance(value, BaseModel):
            heading = [*_comment((type(value).__doc__ or "").partition("\n")[0]), f"[{section}{key}]"]
            sections += ["", *heading, annotated(value, f"{section}{key}.")]
        else:
            lines += _comment(field.description or "")
            lines.append(f"# {key} = (not set)" if value is None else f"{key} = {_toml(stored[key])}")
    return "\n".join(lines + sections)


def _unknown_key(key: str, value: Any, known: list[str]) -> str:
    *parents, name = key.split(".")
    prefix = "".join(f"{parent}." for parent in parents)
    siblings = {other.removeprefix(prefix).split(".")[0] for other in known if other.startswith(prefix)}
    elsewhere = next((other for other in known if other.endswith(f".{name}")), None)
    close = nearest(name, siblings)
    guess = _ALSO_CALLED.get(name) or elsewhere or (prefix + close if close else nearest(key, known))
    advice = f"did you mean '{guess}'?" if guess else f"choose from {', '.join(sorted(siblings))}"
    return f"unknown {'section' if isinstance(value, dict) else 'key'} '{key}'; {advice}"


def _keys(model: type[BaseModel]) -> Iterator[str]:
    for key, field in model.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            yield from (f"{key}.{inner}" for inner in _keys(field.annotation))
        else:
            yield key


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent="# ", subsequent_indent="# ")


def _toml(value: Any) -> str:
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_toml, value))}]"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").strip()
