"""Snapshots of checkpoint formats 1 and 2 (releases 0.1.0 and 0.2.0), rewritten in today's form.

They counted attempts over all mass bands in one number, and told the kinds of pass, and some stages, apart
by which fields were set. This works on stored names alone, so that it outlasts changes to the classes.
"""

from typing import Any

from ptemri.store.tree import Tree


def migrated(snapshot: Tree, mass_bands: int) -> Tree:
    """A snapshot of any format in today's form. The run's prior is cut into so many mass bands."""
    if "attempt" not in snapshot["progress"]["fields"]:
        return snapshot
    snapshot = _with_labels(snapshot)
    fields = snapshot["progress"]["fields"]
    climb, reserve, band = fields["climb"]["fields"], fields.pop("reserve"), fields.pop("reserve_strip")
    fields["depth"], fields["strip"] = divmod(fields.pop("attempt"), mass_bands)
    fields["pending"] = [] if reserve is None else [_record("pending", state=reserve, strip=band)]
    if fields["stage"] == "take_reserve":
        fields["pending"] = [_record("pending", state=climb["champion"], strip=fields["strip"])]
        fields["climb"] = _record("climb")
    elif fields["stage"] == "polish":
        fields["chosen"], fields["climb"] = climb["champion"], _record("climb")
    else:
        fields["stage"], fields["climb"] = _stage(fields["stage"], climb), _candidates(climb)
    return snapshot | {"progress": _record("progress", **fields)}


def _with_labels(value: Any) -> Any:
    """A copy in which each finding has its l, which was always 2."""
    if isinstance(value, dict):
        if value.get("record") == "finding":
            return _record("finding", el=2, **value["fields"])
        return {key: _with_labels(item) for key, item in value.items()}
    return [_with_labels(item) for item in value] if isinstance(value, list) else value


def _record(name: str, **fields: object) -> Tree:
    return {"record": name, "fields": fields}


def _stage(stage: str, climb: Tree) -> str:
    if stage == "ladder" and not climb["arrived"]:
        return "refine"
    return "relabel" if stage == "constrained" and climb["pool"] else stage


def _candidates(climb: Tree) -> Tree:
    kept = {name: climb[name] for name in ("pool", "level", "ascents", "confirmations", "champion")}
    kind, overlap = "thorough" if climb["ascents"] else "quick", None
    if climb["rival"] is not None:
        overlap = _record("overlap", source=climb["rival"], original=climb["challenger"])
    elif climb["ascents"] and climb["champion"] is None:
        kind = "deep"
    return _record("climb", kind=kind, overlap=overlap, **kept)
