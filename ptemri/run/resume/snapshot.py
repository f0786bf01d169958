"""The search's records as a Tree, and back. Stored names stay fixed when the classes are renamed."""

from collections import Counter
from dataclasses import fields, is_dataclass
from enum import Enum
from typing import Any

import numpy as np

from ptemri.sampler.mixture import Mixture
from ptemri.sampler.state import Counters, State
from ptemri.sampler.transport import Transport
from ptemri.search.progress import (
    Archive,
    Attempt,
    Candidates,
    Challenged,
    Found,
    MarkovState,
    Overlap,
    Pending,
    Progress,
    Recipe,
    Resident,
)
from ptemri.tracks.anchor import Anchor
from ptemri.tracks.constraints import Constraint
from ptemri.tracks.findings import Finding
from ptemri.tracks.merge import Track

_RECORDS: dict[str, type] = {
    "anchor": Anchor,
    "archive": Archive,
    "attempt": Attempt,
    "challenged": Challenged,
    "climb": Candidates,
    "constraint": Constraint,
    "counter": Counter,
    "finding": Finding,
    "found": Found,
    "mixture": Mixture,
    "overlap": Overlap,
    "pending": Pending,
    "progress": Progress,
    "recipe": Recipe,
    "resident": Resident,
    "sampling": MarkovState,
    "state": State,
    "tally": Counters,
    "track": Track,
    "transport": Transport,
}
# The fields whose stored names are not their own.
_STORED_FIELDS: dict[type, dict[str, str]] = {
    Archive: {"counters": "tally", "posterior_counters": "posterior_tally"},
    Candidates: {"passes": "ascents", "best": "champion"},
    Found: {"mass_band": "strip", "is_residual": "leftover", "second_sky": "rival_sky"},
    Pending: {"mass_band": "strip"},
    Progress: {"mass_band": "strip", "candidates": "climb", "markov_state": "sampling"},
}
_NAMES = {kind: name for name, kind in _RECORDS.items()}


def encode(value: Any) -> Any:
    """Plain dicts, lists and leaves."""
    if type(value) in _NAMES:
        if is_dataclass(value):
            items = {field.name: getattr(value, field.name) for field in fields(value)}
        else:
            items = dict(value) if isinstance(value, Counter) else value._asdict()
        stored = _STORED_FIELDS.get(type(value), {})
        items = {stored.get(name, name): item for name, item in items.items()}
        return {"record": _NAMES[type(value)], "fields": encode(items)}
    if isinstance(value, dict):
        return {key: encode(item) for key, item in value.items()}
    if isinstance(value, list):
        return [encode(item) for item in value]
    if isinstance(value, Enum):
        return value.value
    return value.item() if isinstance(value, np.generic) else value


def decode(value: Any) -> Any:
    """The inverse of `encode`."""
    if isinstance(value, dict):
        if "record" in value:
            kind = _RECORDS[value["record"]]
            own = {stored: name for name, stored in _STORED_FIELDS.get(kind, {}).items()}
            return kind(**{own.get(name, name): decode(item) for name, item in value["fields"].items()})
        return {key: decode(item) for key, item in value.items()}
    return [decode(item) for item in value] if isinstance(value, list) else value
