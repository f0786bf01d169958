"""Where settings come from: presets, files that extend them, and overrides."""

import functools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ptemri.errors import InputError
from ptemri.store.text import nearest, parse_table, plain_characters, read_table_file

Table = dict[str, Any]

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the presets inside the package; a checkout keeps them beside it.
_FOLDER = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


def presets() -> dict[str, Path]:
    """The file of each preset, by name."""
    return {path.stem: path for path in sorted(_FOLDER.glob("*.toml"))}


def summary(preset: Path) -> str:
    """The first line of a preset's opening comment."""
    return preset.read_text(encoding="utf-8").partition("\n")[0].removeprefix("#").strip()


def read_layers(names: Iterable[str | Path], folder: Path = Path(), within: tuple[Path, ...] = ()) -> Table:
    """Presets or files laid over each other, each after those that it extends."""
    settings: Table = {}
    for name in names:
        path = _locate(str(name), folder, within)
        table = read_table_file(path)
        bases = table.pop("extends", [])
        bases = bases if isinstance(bases, list) else [bases]
        if not all(isinstance(base, str) for base in bases):
            raise InputError(f"{path}: extends must be the name of a preset or file, or a list of them")
        inherited = read_layers(bases, path.parent, (*within, path.resolve()))
        settings = merged(settings, merged(inherited, table))
    return settings


def parse_override(override: str) -> Table:
    """The table that `section.key=value` stands for."""
    key, equals, value = (part.strip() for part in plain_characters(override).partition("="))
    if not (key and equals and value):
        raise InputError(f"--set {override}: write it as section.key=value")
    try:
        setting = parse_table(f"value = {value}")["value"]
    except InputError as error:
        if value[0] in "[(\"'" or value[0].isdigit():
            raise InputError(f"--set {override}: {error}") from error
        setting = value  # a shell strips the quotes from a path
    if isinstance(setting, str) and setting == value.lower():
        setting = value  # paths keep their letter case
    for name in reversed(key.lower().split(".")):
        setting = {name: setting}
    return setting


def overridden(table: Table, overrides: Iterable[str]) -> Table:
    """A table with some `section.key=value` laid over it."""
    return functools.reduce(merged, map(parse_override, overrides), table)


def merged(under: Table, over: Table) -> Table:
    """Both tables' keys; where they clash, the second wins."""
    table = dict(under)
    for key, value in over.items():
        nested = isinstance(value, dict) and isinstance(under.get(key), dict)
        table[key] = merged(under[key], value) if nested else value
    return table


def _locate(name: str, folder: Path, within: tuple[Path, ...]) -> Path:
    """A preset's name wins over a file of the same name, which ./NAME reaches."""
    known = presets()
    path = known.get(name.strip().lower(), folder / name)
    if path.resolve() in within:
        raise InputError(f"{path} extends itself")
    if path.exists():
        return path
    guess = nearest(Path(name).name.removesuffix(".toml"), known)
    advice = f"did you mean '{guess}'?" if guess else f"the presets are {', '.join(known)}"
    origin = f"{within[-1]} extends '{name}', which" if within else f"the configuration '{name}'"
    raise InputError(f"{origin} is neither a file nor a preset; {advice}")
