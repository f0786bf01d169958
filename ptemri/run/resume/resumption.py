"""May a search use this folder, and from where does it go on? Nothing here writes."""

from pathlib import Path
from typing import NamedTuple

from ptemri.config.presets import Table
from ptemri.config.schema import Config, checked_config
from ptemri.config.stored import EARLIER_DEFAULTS, as_begun, has_earlier_defaults, migrated_settings
from ptemri.config.text import flattened
from ptemri.errors import InputError
from ptemri.store.checkpoint import Checkpoint, last_checkpoint
from ptemri.store.provenance import data_differences
from ptemri.store.run_file import Run, read_run
from ptemri.store.run_folder import RESULT, files_in

# The orbits and the clock are compared in the data themselves.
_FREE_TO_CHANGE = (
    "checkpoint.",
    "data.orbits",
    "data.time_origin",
    "search.table_memory",
    "simulated_instrument",
)


class Start(NamedTuple):
    """The checkpoint to go on from (None if the run is finished), and what the user should know."""

    checkpoint: Checkpoint | None
    notes: list[str]
    damaged: list[Path]


def refuse_if_taken(folder: Path) -> None:
    """A new run overwrites nothing."""
    files = files_in(folder)
    if RESULT in files:
        raise InputError(f"{folder} holds a finished run; choose another --out")
    if files:
        raise InputError(f"{folder} holds an unfinished run; pass --resume, or choose another --out")


def stored_settings(folder: Path) -> Table | None:
    """Those of the run in a folder, finished or not; None if there is none."""
    if RESULT in files_in(folder):
        return read_run(folder, with_record=False).config
    last, _ = last_checkpoint(folder)
    return last and last.config


def settings_to_resume(config: Config, folder: Path) -> Config:
    """The same, but that a run which an earlier release began keeps that release's defaults."""
    if (stored := stored_settings(folder)) is None or not has_earlier_defaults(stored):
        return config
    return checked_config(as_begun(config.model_dump(exclude_unset=True, exclude_none=True), stored))


def resume_from(folder: Path, fresh: Checkpoint) -> Start:
    """Go on with the run in the folder, which must be the one that `fresh` would begin."""
    files = files_in(folder)
    if RESULT in files:
        _refuse_differences(folder, read_run(folder, with_record=False), fresh)
        return Start(None, [f"the run in {folder} is already finished"], [])
    last, damaged = last_checkpoint(folder)
    if last is None:
        if files:
            raise InputError(f"{folder} holds {files[0]} but no checkpoint; choose another --out")
        return Start(fresh, [f"{folder} holds nothing to resume, so the search starts afresh"], [])
    _refuse_differences(folder, last, fresh)
    notes = [f"{path} is damaged, so its predecessor is used" for path in damaged]
    notes.append(f"resuming after {last.seconds:.1f} s of search")
    if has_earlier_defaults(last.config):
        notes.append("the run keeps the default settings of the release that began it")
        fresh = fresh._replace(config=fresh.config | {EARLIER_DEFAULTS: True})
    before, now = {"ranks": last.ranks} | last.versions, {"ranks": fresh.ranks} | fresh.versions
    changes = [
        f"{key} {before[key]} -> {now[key]}" for key in before if key != "mpi" and before[key] != now[key]
    ]
    if changes and last.snapshot is not None:
        notes.append(f"the result is no longer bit-identical to an unbroken run's ({', '.join(changes)})")
    return Start(fresh._replace(seconds=last.seconds, snapshot=last.snapshot), notes, damaged)


def _refuse_differences(folder: Path, stored: Run | Checkpoint, fresh: Checkpoint) -> None:
    # A key that the run's version lacked had its default.
    defaults = Config.model_validate({"prior": {"mass": 1e6}}).model_dump(mode="json")
    before, now = flattened(defaults) | flattened(migrated_settings(stored.config)), flattened(fresh.config)
    if (start := stored.config.get("start")) != now.get("start"):
        kind = "a search" if start is None else "a fit from another start" if "start" in now else "a fit"
        raise InputError(f"cannot resume {folder}: it holds {kind}")
    table = stored.config.get("flux_table")
    changes = [
        f"{key} was {before[key]}, and is now {now[key]}"
        for key in before
        if key in now and before[key] != now[key] and not key.startswith(_FREE_TO_CHANGE)
    ]
    if not changes and table != now.get("flux_table"):
        changes.append(
            f"the table of {now['waveform.fluxes']} had the hash {str(table)[:12]}, and now has "
            f"{now['flux_table'][:12]}: the class has changed, or a file, library or processor that it uses"
        )
    if of_data := data_differences(stored.data, fresh.data):
        changes.append(f"the data are not the same: {'; '.join(of_data)}")
    if changes:
        raise InputError(f"cannot resume {folder}: {'; '.join(changes)}")
