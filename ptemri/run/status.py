"""How far a run has come, for those who look in from outside."""

import contextlib
from pathlib import Path
from typing import Any

from ptemri.errors import InputError
from ptemri.store.claim import live_owner
from ptemri.store.migration import migrate_result
from ptemri.store.run_folder import BACKGROUND, RESULT, STATUS, DamagedFileError, files_in, read_json


def read_status(folder: Path) -> dict[str, Any]:
    """The last progress, and a `state` of "running", "resumable", "damaged" or "finished". Writes nothing."""
    files_in(folder)  # refuses what is not a folder
    owner, files = live_owner(folder), files_in(folder)
    if not (files or owner):
        raise InputError(f"{folder} holds no run")
    status: dict[str, Any] = {"warnings": []}
    with contextlib.suppress(DamagedFileError):  # the state does not rest on this file
        status |= read_json(folder / STATUS) if STATUS in files else {}
    if RESULT in files:
        return status | {"state": "finished"} | _findings(folder)
    return status | ({"state": "running", "owner": owner} if owner else _stopped(folder))


def _findings(folder: Path) -> dict[str, Any]:
    if (folder / BACKGROUND).exists():
        from ptemri.run.measured_odds import with_background  # these load numba and h5py
        from ptemri.store.run_file import read_run

        result = with_background(read_run(folder, with_record=False), folder).result
    else:
        migrate_result(result := read_json(folder / RESULT))
    return {key: result[key] for key in ("warnings", "sources", "tracks", "calibration") if key in result}


def _stopped(folder: Path) -> dict[str, Any]:
    from ptemri.store.checkpoint import last_checkpoint

    try:
        last, _ = last_checkpoint(folder)
    except DamagedFileError as error:
        return {"state": "damaged", "damage": str(error)}
    if last is None:
        return {"state": "damaged", "damage": "its checkpoints are missing"}
    return {"state": "resumable", "saved_seconds": last.seconds}
