"""The parts of a result that say how often noise would give it."""

import math
from typing import Any

from ptemri.search.progress import Archive, Progress
from ptemri.search.unexplained import times_along, unexplained_tracks
from ptemri.search.workspace import Workspace
from ptemri.significance.tail import Tail


def false_alarm_entry(tail: Tail, statistic: float) -> dict[str, Any] | None:
    """For a statistic in ln L; None if it is not known, as for a source in an early version's checkpoint."""
    if math.isnan(statistic):
        return None
    probability, interval = tail.false_alarm(statistic)
    return {"probability": probability, "interval": list(interval), "statistic": statistic}


def search_entries(workspace: Workspace, progress: Progress, archive: Archive) -> dict[str, Any]:
    """The tracks that no source explains, and the calibration behind every false-alarm probability."""
    odds = workspace.odds
    tracks = [
        {
            "snr": math.sqrt(finding.power),
            "false_alarm": false_alarm_entry(odds.tracks, finding.significance),
            "time": times_along(finding).tolist(),
            "frequency": abs(finding.frequency(workspace.space, times_along(finding))).tolist(),
        }
        for finding in unexplained_tracks(workspace, progress, archive)
    ]
    return {
        "tracks": tracks,
        "calibration": {"preset": odds.preset, "searches": odds.searches, "outside": odds.outside},
    }
