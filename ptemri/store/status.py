"""status.json: how far a run has come, for those who look in from outside."""

import contextlib
from pathlib import Path
from typing import Any

from ptemri.errors import InputError
from ptemri.store.background import with_background
from ptemri.store.claim import live_owner
from ptemri.store.run_folder import RESULT, STATUS, WriteError, files_in, json_bytes, read_json, replace_file


def write_status(folder: Path, status: dict[str, Any]) -> None:
    """A full disk is not worth stopping for here."""
    with contextlib.suppress(WriteError):
        replace_file(folder / STATUS, json_bytes(status))


def read_status(folder: Path | str) -> dict[str, Any]:
    """The last progress written, with a `state` of "running", "resumable" or "finished". Writes nothing."""
    folder = Path(folder)
    files_in(folder)  # refuses what is not a folder
    owner, files = live_owner(folder), files_in(folder)
    if not (files or owner):
        raise InputError(f"{folder} holds no run")
    status = read_json(folder / STATUS) if STATUS in files else {}
    if RESULT in files:
        result = with_background(read_json(folder / RESULT), folder)
        kept = {key: result[key] for key in ("sources", "tracks", "calibration") if key in result}
        return (
            status | {"state": "finished", "warnings": result.get("warnings", [])} | kept
        )  # 0.2.0 stored none
    return status | ({"state": "running", "owner": owner} if owner else {"state": "resumable"})
