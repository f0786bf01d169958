"""ptemri status: how far a run has come."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from ptemri.errors import printable
from ptemri.run.display import status_line
from ptemri.run.doubts import (
    UNEXPLAINED,
    calibration_in_words,
    doubts_about,
    false_alarm_in_words,
    track_in_words,
)
from ptemri.source.registry import source_type

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The --out of a search.")]
AllowImport = Annotated[
    list[str] | None,
    typer.Option(metavar="MODULE:CLASS", help="Let a file that names this class of fluxes import it."),
]
AsJSON = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]


def status(folder: Folder, as_json: AsJSON = False) -> None:
    """Say whether a run is live, resumable, damaged or finished."""
    from ptemri.run.status import read_status

    state = read_status(folder)
    if as_json:
        print(json.dumps(state, indent=2))
        return
    print(printable(f"{folder}: {state['state']}" + (f" ({state['owner']})" if "owner" in state else "")))
    if "progress" in state:
        print(printable(status_line(state["progress"], state["seconds"]).strip()))
    if state["state"] == "finished":
        print(findings(state))
    elif state["state"] == "damaged":
        print(f"{state['damage']}; the run cannot be resumed, so start it again in another folder")
    elif "processes" in state:
        print(f"{len(state['processes'])} rank(s); the last checkpoint was at {state['saved_seconds']:.1f} s")
    print_warnings(state)


def print_warnings(result: dict[str, Any]) -> None:
    """Those of a result or a status."""
    for warning in result["warnings"]:
        print(f"warning: {printable(warning)}")


def found_sources(sources: list[dict[str, Any]]) -> str:
    """One line for each source of a result, and one under it for each reason to doubt it."""
    lines = []
    for number, found in enumerate(sources, 1):
        shown = zip(source_type(found["model"]).headline, (".6g", ".4f", ".5f", ".5f"), strict=True)
        values = ", ".join(f"{name} {found['parameters'][name]:{form}}" for name, form in shown)
        lines.append(f"source {number}: SNR {found['snr']:.1f}, {values}")
        lines += [f"  {words}" for words in [false_alarm_in_words(found)] if words]
        lines += [f"  doubt: {doubt}" for doubt in doubts_about(found)]
    return "\n".join(lines) or "no significant source was found"


def findings(result: dict[str, Any]) -> str:
    """A result's sources, the tracks that they do not explain, and what their odds rest on."""
    tracks = [
        f"track {number}: {track_in_words(track)}" for number, track in enumerate(result.get("tracks", []), 1)
    ]
    lines = [
        found_sources(result["sources"]),
        *tracks,
        UNEXPLAINED * bool(tracks),
        calibration_in_words(result),
    ]
    return printable("\n".join(filter(None, lines)))
