"""Where settings come from: presets, files that extend them, and overrides."""

import contextlib
import functools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ptemri.errors import InputError
from ptemri.source.fluxes.choice import Fluxes
from ptemri.store.source_fluxes import Allowed, allowed_names
from ptemri.store.text import MAX_DEPTH, nearest, parse_table, read_table_file

Table = dict[str, Any]

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the presets inside the package; a checkout keeps them beside it.
_FOLDER = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
_MOST_FILES = 100  # that one configuration is made of
_NAMES = ("data.orbits", "data.datasets", "data.columns")  # settings that are text, whatever they look like


def presets() -> dict[str, Path]:
    """The file of each preset, by name."""
    return {path.stem: path for path in sorted(_FOLDER.glob("*.toml"))}


def summary(preset: Path) -> str:
    """The first line of a preset's opening comment."""
    return preset.read_text(encoding="utf-8").partition("\n")[0].removeprefix("#").strip()


def read_layers(
    names: Iterable[str | Path], overrides: Iterable[str] = (), allow_import: Allowed = ()
) -> Table:
    """Presets or files laid over each other, and overrides over those.

    A file may come from someone else, so a class of fluxes that only a file names must be allowed.
    """
    stated, typed = unguarded_layers(names), overridden({}, overrides)
    if (name := _fluxes_in(stated)) is not None and _fluxes_in(typed) is None:
        fluxes = Fluxes(name, importable=False)
        if not fluxes.importable and fluxes.name not in allowed_names(allow_import):
            raise InputError(
                f"the configuration names the class {fluxes.name}, and importing it runs its code. If you "
                f'trust it, pass --allow-import {fluxes.name} (in Python, allow_import="{fluxes.name}")'
            )
    return merged(stated, typed)


def unguarded_layers(names: Iterable[str | Path]) -> Table:
    """Presets or files laid over each other, each after those that it extends. It is only to be shown."""
    return _layers(names, Path(), (), {})


def parse_override(override: str) -> Table:
    """The table that `section.key=value` stands for."""
    key, equals, text = (part.strip() for part in str(override).partition("="))
    if not (key and equals and text) or key.count(".") > MAX_DEPTH:
        raise InputError(f"--set {override!s:.200}: write it as section.key=value")
    try:
        setting = _value(text, is_name=key.lower() in _NAMES)
    except InputError as error:
        raise InputError(f"--set {override:.200}: {error}") from error
    for name in reversed(key.lower().split(".")):
        setting = {name.strip(): setting}
    return _with_orbits_found(setting, Path())


def overridden(table: Table, overrides: Iterable[str]) -> Table:
    """A table with some `section.key=value`, or just one, laid over it."""
    overrides = [overrides] if isinstance(overrides, str) else overrides
    return functools.reduce(merged, map(parse_override, overrides), table)


def merged(under: Table, over: Table) -> Table:
    """Both tables' keys; where they clash, the second wins."""
    table = dict(under)
    if over.get("false_alarm") and "threshold" not in over:  # two ways to set one thing, so the later wins
        table.pop("threshold", None)
    for key, value in over.items():
        nested = isinstance(value, dict) and isinstance(under.get(key), dict)
        table[key] = merged(under[key], value) if nested else value
    return table


def _layers(
    names: Iterable[str | Path], folder: Path, within: tuple[Path, ...], read: dict[Path, Table]
) -> Table:
    """`read` holds the files that were read already, so that none is read twice."""
    settings: Table = {}
    for path in (_locate(str(name), folder, within) for name in names):
        if (real := path.resolve()) not in read:
            if len(read) + len(within) >= _MOST_FILES:
                raise InputError(f"{path}: a configuration can be made of {_MOST_FILES} files at most")
            table = _with_orbits_found(read_table_file(path), path.parent)
            bases = table.pop("extends", [])
            bases = bases if isinstance(bases, list) else [bases]
            if len(bases) > _MOST_FILES or not all(isinstance(base, str) for base in bases):
                raise InputError(
                    f"{path}: extends must be the name of a preset or file, or a list of up to {_MOST_FILES}"
                )
            read[real] = merged(_layers(bases, path.parent, (*within, real), read), table)
        settings = merged(settings, read[real])
    return settings


def _value(text: str, *, is_name: bool) -> Any:
    """A value of TOML, or else the text as it was typed: a shell strips the quotes from a name."""
    if text[0] in "[{\"'":
        try:
            return parse_table(f"value = {text}")["value"]
        except InputError:
            if not is_name:
                raise
    for number in () if is_name else (int, float):
        with contextlib.suppress(ValueError):
            return number(text)
    return text if is_name else {"true": True, "false": False}.get(text.lower(), text)


def _fluxes_in(table: Table) -> Any:
    return table["waveform"].get("fluxes") if isinstance(table.get("waveform"), dict) else None


def _with_orbits_found(table: Table, folder: Path) -> Table:
    """With the whole path of data.orbits, so that a run finds that file from any other folder."""
    name = table["data"].get("orbits") if isinstance(table.get("data"), dict) else None
    if not (name and isinstance(name, str)):
        return table
    found = [Path(place, name).absolute() for place in (folder, Path()) if _exists(place / name)]
    if found and not found[0].samefile(found[-1]):
        raise InputError(f"data.orbits = {name} could be {found[0]} or {found[1]}; give its whole path")
    return merged(table, {"data": {"orbits": str(found[0])}}) if found else table


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:  # as for a name that is too long
        return False


def _locate(name: str, folder: Path, within: tuple[Path, ...]) -> Path:
    """A preset's name wins over a file of the same name, which ./NAME reaches."""
    known = presets()
    path = known.get(name.strip().lower(), folder / name)
    if not _exists(path):
        guess = nearest(Path(name).name.removesuffix(".toml"), known)
        advice = f"did you mean '{guess}'?" if guess else f"the presets are {', '.join(known)}"
        origin = f"{within[-1]} extends '{name}', which" if within else f"the configuration '{name}'"
        raise InputError(f"{origin} is neither a file nor a preset; {advice}")
    if path.resolve() in within:
        raise InputError(f"{path} extends itself")
    return path
