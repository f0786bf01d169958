"""The ranks make one search together, so each must have been asked for the same one."""

import socket
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from ptemri.config.schema import Config
from ptemri.config.text import flattened
from ptemri.ensemble.failure import first_of
from ptemri.ensemble.world import World
from ptemri.errors import InputError
from ptemri.lisa.data import TDIData
from ptemri.store.provenance import data_differences, describe_data
from ptemri.store.tree import Tree


class _Place(NamedTuple):
    """A path as it was given, and where it leads on a host."""

    given: Path
    resolved: Path
    host: str

    def is_same(self, other: "_Place") -> bool:
        # Hosts need not share a file system, or even the working folder.
        return self.resolved == other.resolved or (self.host != other.host and self.given == other.given)


def refuse_disagreement(ranks: World, data: object, config: object, out: Path) -> None:
    """Raise InputError on every rank if one has other data, settings or folder than rank 0. Collective."""
    if ranks.size == 1:
        return
    own = _described(data), _settings(config), _place(out)
    first = ranks.broadcast(own if ranks.rank == 0 else None)
    agreed = {
        "other data": data is None or _same_data(first[0], own[0]),  # only rank 0 needs any
        "another configuration": first[1] == own[1],
        "another folder": first[2].is_same(own[2]),
    }
    differences = " and ".join(what for what, same in agreed.items() if not same)
    if complaint := first_of(ranks, differences and f"rank {ranks.rank} was given {differences} than rank 0"):
        raise InputError(
            f"{complaint}. The ranks make one search together, so pass the same arguments on each; "
            "start separate searches as separate jobs"
        )


def _place(path: Path) -> _Place:
    return _Place(path, path.resolve(), socket.gethostname())


def _described(data: object) -> Tree | _Place | None:
    if isinstance(data, TDIData):
        return describe_data(data)
    return _place(Path(data)) if isinstance(data, str | PathLike) else None


def _same_data(first: Tree | _Place | None, second: Tree | _Place | None) -> bool:
    if isinstance(first, _Place) and isinstance(second, _Place):
        return first.is_same(second)
    if isinstance(first, dict) and isinstance(second, dict):
        return not data_differences(first, second)
    return first is second


def _settings(config: Any) -> object:
    return flattened(config.model_dump(mode="json")) if isinstance(config, Config) else str(config)
