"""The false-alarm probabilities that `ptemri background` has measured for a finished run."""

from pathlib import Path
from typing import Any

from ptemri.errors import InputError
from ptemri.store.run_file import Run
from ptemri.store.run_folder import BACKGROUND, read_json

SUMMARY = "summary.json"


def search_file(folder: Path, index: int) -> Path:
    """Where a run's folder keeps one search of noise."""
    return folder / BACKGROUND / f"search-{index:05d}.json"


def identity(run: Run) -> dict[str, Any]:
    """What each file of a background says of the run that it is for."""
    return {
        "sha256": run.data["sha256"],
        "seed": run.config["seed"],
        "evaluations": run.result["evaluations"],
    }


def with_background(run: Run, folder: Path) -> Run:
    """A run with the odds of its own background, if it has one. result.json itself never changes."""
    if not (path := folder / BACKGROUND / SUMMARY).exists():
        return run
    summary, first = read_json(path), search_file(folder, 0)
    # Up to release 0.7.2 only the searches named their run.
    named = read_json(first) if "run" not in summary and first.exists() else summary
    if named.get("run") != identity(run):
        return run
    try:
        changed: dict[str, Any] = {
            "calibration": {"preset": None, "searches": summary["searches"], "outside": []}
        }
        for kind in ("sources", "tracks"):
            pairs = zip(run.result.get(kind, []), summary[kind], strict=True)
            changed[kind] = [entry | {"false_alarm": odds} for entry, odds in pairs]
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged; `ptemri background` writes it again") from error
    return run._replace(result=run.result | changed)
