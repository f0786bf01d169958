"""What earlier releases did not store in a finished run, filled in as it is read."""

from typing import Any

import numpy as np

from ptemri.store.tree import Tree

_FIRST_MODEL = "kludge"  # the only one of format 1


def migrate(result: dict[str, Any], record: Tree, config: Tree, data: Tree) -> None:
    """Add today's keys in place, but for the false alarms and tracks, which a fit lacks too."""
    _fill(config.setdefault("waveform", {}), model=_FIRST_MODEL, fluxes="builtin")
    _fill(data, time_origin=config["data"]["time_origin"])
    _fill(result, model=_FIRST_MODEL, blind=True, warnings=[], time_origin=data["time_origin"])
    for entry in result["sources"]:
        _fill(entry, model=_FIRST_MODEL, log_odds=None)
        if "posterior" in entry:
            only_mode = {"weight": 1.0, "parameters": entry["parameters"]}
            _fill(entry["posterior"], likelihood_error=None, modes=[only_mode])
    if "sources" in record:  # which is not always read
        _fill(record, ladder={"rank": np.empty(0)})
        for posterior in filter(None, (source["posterior"] for source in record["sources"])):
            _fill(posterior, mode=np.zeros(posterior["log_likelihood"].shape, np.int8))


def _fill(tree: Tree, **missing: Any) -> None:
    tree.update(missing | tree)
