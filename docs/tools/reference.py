"""Write docs/reference/ from the code's own help texts, settings and docstrings. launch/docs runs this."""

import inspect
import json
import re
import textwrap
import tomllib
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

import ptemri
from ptemri.analysis.forecast import Fisher
from ptemri.cli.main import _application
from ptemri.config.presets import presets, summary
from ptemri.config.schema import Config
from ptemri.config.text import flattened
from ptemri.run.comparison import Match
from ptemri.store.run_file import Run
from ptemri.store.samples import Samples

FOLDER = Path(__file__).parents[1] / "reference"
_NOTICE = "<!-- launch/docs writes this page from the code. Edit the code, and run it again. -->"
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_RETURNED = {"read_run": Run, "load_samples": Samples, "compare_run": Match, "fisher": Fisher}
_SOURCE_MEMBERS = ("names", "as_dict", "farther")  # the rest serve the models


def _prose(text: str) -> str:
    """One line, in which Markdown acts on code spans alone."""
    parts = " ".join(text.split()).split("`")
    parts[::2] = [re.sub(r"([*|\[\]])", r"\\\1", part).replace("<", "&lt;") for part in parts[::2]]
    return "`".join(parts)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def _value(value: Any) -> str:
    """As a configuration file spells it."""
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_value, value))}]"
    return f"{value:.8g}" if isinstance(value, float) else json.dumps(value)


def _spelling(parameter: Any) -> str:
    placeholder = parameter.metavar or parameter.name.upper()
    if parameter.param_type_name == "argument":
        return placeholder
    flags = " / ".join([*parameter.opts, *parameter.secondary_opts])
    return flags if parameter.is_flag else f"{flags} {placeholder}"


def _option_row(parameter: Any) -> list[str]:
    default = parameter.default
    shown = "" if default is None or default is False else f"`{_value(default)}`".replace('"', "")
    return [f"`{_spelling(parameter)}`", "required" if parameter.required else shown, _prose(parameter.help)]


def commands() -> Iterator[str]:
    """Every command, with its arguments and options."""
    known = typer.main.get_group(_application()).commands
    yield "# Commands"
    yield "`ptemri COMMAND --help` prints the same. [Running](../running.md) has the exit statuses."
    rows = ([f"[`{name}`](#ptemri-{name})", _prose(each.help or "")] for name, each in known.items())
    yield _table(["Command", "What it does"], rows)
    for name, command in known.items():
        words = [
            _spelling(each) if each.required else f"[{_spelling(each)}]"
            for each in command.params
            if each.required or each.param_type_name == "argument"
        ]
        yield f"## ptemri {name}"
        yield f"    {' '.join(['ptemri', name, *words])}"
        yield _prose(command.help or "")
        yield _table(["Argument", "Default", "Meaning"], map(_option_row, command.params))


def _setting_row(key: str, field: FieldInfo) -> list[str]:
    default = "required"
    if not field.is_required():
        value = field.get_default(call_default_factory=True)
        default = "not set" if value is None else f"`{_value(value)}`"
    allowed = [
        f"{words} {getattr(rule, name):g}"
        for rule in field.metadata
        for name, words in _BOUNDS.items()
        if hasattr(rule, name)
    ]
    if get_origin(field.annotation) is Literal:
        allowed += [f"`{_value(choice)}`" for choice in get_args(field.annotation)]
    return [f"`{key}`", default, ", ".join(allowed), _prose(field.description or "")]


def _section(section: type[BaseModel], prefix: str) -> Iterator[str]:
    inner = {
        key: field.annotation
        for key, field in section.model_fields.items()
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel)
    }
    rows = [
        _setting_row(prefix + key, each) for key, each in section.model_fields.items() if key not in inner
    ]
    yield _table(["Key", "Default", "Allowed", "Meaning"], rows)
    for key, table in inner.items():
        yield f"## {prefix}{key}"
        yield _prose(inspect.getdoc(table) or "")
        yield from _section(table, f"{prefix}{key}.")


def settings() -> Iterator[str]:
    """Every key of a configuration, and every preset."""
    yield "# Settings"
    yield "[Running](../running.md#configuration) says how to set these. [The presets](#presets) are last."
    yield from _section(Config, "")
    yield "## Presets"
    rows = []
    for name, path in presets().items():
        changes = flattened(tomllib.loads(path.read_text(encoding="utf-8"))).items()
        listed = "<br>".join(f"`{key} = {_value(value)}`" for key, value in changes)
        rows.append([f"`{name}`", _prose(summary(path)), listed])
    yield _table(["Preset", "For", "What it sets"], rows)


def _signature(name: str, function: Any) -> str:
    """Without annotations, whose spelling changes with the versions of Python and NumPy."""
    bare = [
        each.replace(
            annotation=each.empty, default=... if isinstance(each.default, BaseModel) else each.default
        )
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]
    return f"{name}{inspect.Signature(bare)}".replace("=Ellipsis", "=...")


def _docstring(documented: Any) -> Iterator[str]:
    for block in (inspect.getdoc(documented) or "").split("\n\n"):
        title, _, rest = block.partition(":\n")
        body = textwrap.dedent(rest)
        if title == "Example":
            yield f"```pycon\n{body}\n```"
        elif title in ("Args", "Attributes"):
            entries = (entry.split(": ", 1) for entry in re.split(r"\n(?=\S)", body))
            header = ["Argument" if title == "Args" else "Attribute", "Meaning"]
            yield _table(header, ([f"`{names}`", _prose(meaning)] for names, meaning in entries))
        else:
            yield f"**{title}:** {_prose(body)}" if title in ("Returns", "Raises") else _prose(block)


def _members(kind: type) -> Iterator[str]:
    """The methods and properties that have a docstring, by its first paragraph."""
    is_source = hasattr(kind, "as_dict")
    names = _SOURCE_MEMBERS if is_source else [n for n in vars(kind) if n[0] != "_" or n == "__call__"]
    rows = []
    for name in names:
        member = getattr(kind, name)
        if (inspect.isroutine(member) or isinstance(member, property | cached_property)) and member.__doc__:
            called = _signature(name, member) if callable(member) else name
            rows.append([f"`{kind.__name__}.{called}`", next(_docstring(member))])
    if rows:
        yield _table(["Member", "What it gives"], rows)


def python() -> Iterator[str]:
    """Every public name."""
    yield "# Python"
    yield "These names are public, and every other is private. " + ", ".join(
        f"[`{name}`](#{name.lower()})" for name in ptemri.__all__
    )
    yield (
        "In the examples, `np` is NumPy, `source` is a `Source`, `data` hold it, and `folder` is a finished "
        "search of them."
    )
    for name in ptemri.__all__:
        public = getattr(ptemri, name)
        yield f"## {name}"
        if not (isinstance(public, type) and issubclass(public, Exception)):
            call = textwrap.fill(_signature(f"ptemri.{name}", public), 90, subsequent_indent="    ")
            yield f"```python\n{call}\n```"
        yield from _docstring(public)
        if isinstance(public, type):
            yield from _members(public)
        if returned := _RETURNED.get(name):
            yield f"### {returned.__name__}"
            yield "Fields: " + ", ".join(f"`{field}`" for field in returned.__annotations__) + "."
            yield from (*_docstring(returned), *_members(returned))


def pages() -> dict[Path, str]:
    """The text that each file should hold."""
    return {
        FOLDER / f"{page.__name__}.md": "\n\n".join([*page(), _NOTICE]) + "\n"
        for page in (commands, settings, python)
    }


if __name__ == "__main__":
    for file, content in pages().items():
        file.write_text(content, encoding="utf-8")
