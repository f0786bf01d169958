"""What earlier releases did not store in a finished run, filled in as it is read."""

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from ptemri.store.run_file import Run

_FIRST_MODEL = "kludge"  # the only one of format 1


def migrate_result(result: dict[str, Any]) -> None:
    """Add today's keys to result.json's, but for the false alarms and tracks, which a fit lacks too."""
    _fill(result, model=_FIRST_MODEL, blind=True, warnings=[])
    for entry in result["sources"]:
        _fill(entry, model=_FIRST_MODEL, log_odds=None)
        if "posterior" in entry:
            only_mode = {"weight": 1.0, "parameters": entry["parameters"]}
            _fill(entry["posterior"], likelihood_error=None, modes=[only_mode])


def migrate_run(run: "Run") -> None:
    """Add today's keys to every part of a run."""
    migrate_result(run.result)
    _fill(run.config.setdefault("waveform", {}), model=_FIRST_MODEL, fluxes="builtin")
    _fill(run.data, time_origin=run.config["data"]["time_origin"])
    _fill(run.result, time_origin=run.time_origin)
    if "sources" in run.record:  # which is not always read
        _fill(run.record, ladder={"rank": np.empty(0)})
        for posterior in filter(None, (source["posterior"] for source in run.record["sources"])):
            _fill(posterior, mode=np.zeros(posterior["log_likelihood"].shape, np.int8))


def _fill(tree: dict[str, Any], **missing: Any) -> None:
    tree.update(missing | tree)
