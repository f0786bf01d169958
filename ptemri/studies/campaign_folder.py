"""A campaign's folder: its settings in campaign.json, and a file for each trial that was made with them."""

import hashlib
import json
from pathlib import Path
from typing import Any

from ptemri.config.schema import Config, checked_config
from ptemri.config.stored import as_begun, migrated_settings
from ptemri.errors import InputError
from ptemri.source.fluxes.table import flux_record
from ptemri.store.outputs import whole_file
from ptemri.store.run_folder import CAMPAIGN, json_bytes, read_json
from ptemri.studies.injection import Protocol


def trial_file(folder: Path, snr: float, index: int) -> Path:
    """Where a trial is kept."""
    return folder / f"snr{snr:g}-{index:05d}.json"


def settings_in(folder: Path, config: Config) -> Config:
    """The same, but that a campaign which an earlier release began keeps that release's defaults."""
    if (stored := _stored(folder)) is None:
        return config
    return checked_config(
        as_begun(config.model_dump(exclude_unset=True, exclude_none=True), stored["config"])
    )


def open_folder(folder: Path, config: Config, protocol: Protocol) -> str:
    """Start a campaign, or check the settings of the one in the folder. Gives its trials' stamp."""
    fluxes = config.ranges().model.fluxes
    head = {"config": config.model_dump(mode="json", exclude={"checkpoint"}), "protocol": protocol._asdict()}
    head |= {"fluxes": flux_record(fluxes)} if fluxes.table else {}
    if stored := _stored(folder):
        _refuse_changes(folder, stored, head)
        return _stamp(stored)
    content = json_bytes(head)
    stamp = _stamp(json.loads(content))
    if any(read_json(path).get("campaign") != stamp for path in folder.glob("snr*.json")):
        raise InputError(
            f"{folder} holds trials but no {CAMPAIGN}, and they may be of other settings; "
            "put that file back, or choose another --out"
        )
    with whole_file(folder / CAMPAIGN, overwrite=False) as partial:
        partial.write_bytes(content)
    return stamp


def saved_trials(folder: Path, stamp: str) -> dict[Path, dict[str, Any]]:
    """Each trial once: a copy under another name is passed over. Those up to release 0.7.2 have no stamp."""
    trials = {}
    for path in sorted(folder.glob("snr*.json")):
        trial = read_json(path)
        if not (isinstance(trial.get("snr"), int | float) and isinstance(trial.get("index"), int)):
            raise InputError(f"{path} is damaged; remove it, and that trial is made again")
        if trial.get("campaign", stamp) != stamp:
            raise InputError(f"{path} is of a campaign with other settings; move it away")
        if path == trial_file(folder, trial["snr"], trial["index"]):
            trials[path] = trial
    return trials


def _stored(folder: Path) -> dict[str, Any] | None:
    if not (path := folder / CAMPAIGN).exists():
        return None
    if not isinstance((stored := read_json(path)).get("config"), dict):
        raise InputError(f"{path} is damaged: it holds no settings")
    return {"protocol": {}} | stored  # the first release stored none


def _stamp(head: dict[str, Any]) -> str:
    settings = json.dumps([head["config"], head["protocol"], head.get("fluxes")], sort_keys=True)
    return hashlib.sha256(settings.encode()).hexdigest()[:16]


def _refuse_changes(folder: Path, stored: dict[str, Any], head: dict[str, Any]) -> None:
    before = checked_config(migrated_settings(stored["config"])).model_dump(mode="json")
    before |= Protocol(**stored["protocol"])._asdict()
    # Trials read no file, and releases have stored these two in different ways.
    before["data"] |= {key: head["config"]["data"][key] for key in ("orbits", "time_origin")}
    if changed := [key for key, value in (head["config"] | head["protocol"]).items() if value != before[key]]:
        raise InputError(f"{folder} holds a campaign with other settings of {', '.join(changed)}")
    if "fluxes" in head and head["fluxes"]["sha256"] != stored["fluxes"]["sha256"]:
        raise InputError(
            f"{folder} holds a campaign with another table of {head['fluxes']['name']}: the class has changed"
        )
