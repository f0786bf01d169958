"""The false-alarm probabilities that `ptemri background` has measured for a finished run."""

from pathlib import Path
from typing import Any

from ptemri.errors import InputError
from ptemri.store.run_folder import BACKGROUND, read_json

SUMMARY = "summary.json"


def with_background(result: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A run's result with any such in place of the preset's. result.json itself never changes."""
    if not (path := folder / BACKGROUND / SUMMARY).exists():
        return result
    summary, changed = read_json(path), {}
    try:
        for kind in ("sources", "tracks"):
            pairs = zip(result.get(kind, []), summary[kind], strict=True)
            changed[kind] = [entry | {"false_alarm": odds} for entry, odds in pairs]
        return (
            result
            | changed
            | {"calibration": {"preset": None, "searches": summary["searches"], "outside": []}}
        )
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is damaged, or of another run; `ptemri background` writes it again"
        ) from error
