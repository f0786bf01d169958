"""The search's records as a Tree, and back. Stored names stay fixed when the classes are renamed."""

from collections import Counter
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from ptemri.sampler.state import State, Tally
from ptemri.sampler.transport import Transport
from ptemri.search.progress import Archive, Climb, Found, Progress, Recipe, Sampling
from ptemri.tracks.anchor import Anchor
from ptemri.tracks.constraints import Constraint
from ptemri.tracks.findings import Finding
from ptemri.tracks.merge import Track

_RECORDS: dict[str, type] = {
    "anchor": Anchor,
    "archive": Archive,
    "climb": Climb,
    "constraint": Constraint,
    "counter": Counter,
    "finding": Finding,
    "found": Found,
    "progress": Progress,
    "recipe": Recipe,
    "sampling": Sampling,
    "state": State,
    "tally": Tally,
    "track": Track,
    "transport": Transport,
}
_NAMES = {kind: name for name, kind in _RECORDS.items()}


def encode(value: Any) -> Any:
    """Plain dicts, lists and leaves."""
    if type(value) in _NAMES:
        if is_dataclass(value):
            items = {field.name: getattr(value, field.name) for field in fields(value)}
        else:
            items = dict(value) if isinstance(value, Counter) else value._asdict()
        return {"record": _NAMES[type(value)], "fields": encode(items)}
    if isinstance(value, dict):
        return {key: encode(item) for key, item in value.items()}
    if isinstance(value, list):
        return [encode(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def decode(value: Any) -> Any:
    """The inverse of `encode`."""
    if isinstance(value, dict):
        if "record" in value:
            return _RECORDS[value["record"]](**decode(value["fields"]))
        return {key: decode(item) for key, item in value.items()}
    return [decode(item) for item in value] if isinstance(value, list) else value
