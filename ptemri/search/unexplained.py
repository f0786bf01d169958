"""Significant tracks that no template fits, as a signal that the model does not describe gives."""

import numpy as np

from ptemri.sampler.state import State
from ptemri.search.hierarchy import base_statistic
from ptemri.search.progress import Archive, Progress
from ptemri.search.rank import Rank
from ptemri.search.workspace import Workspace
from ptemri.tracks.findings import Finding

# A true template has at least the ln L of any one of its tracks. These allow for errors and noise.
_LOUDER, _MARGIN = 1.3, 10.0
_TIMES, _SAME_TRACK = 32, 0.15  # and the share of them at which two tracks may meet
_MODEL_ERROR = 0.1  # of a source's SNR; fainter tracks may be what its subtraction left
_MOST_TRACKS = 12


def times_along(finding: Finding) -> np.ndarray:
    """Times (s) that crowd towards a finding's end, where it is steep."""
    return finding.stop - (finding.stop - finding.start) * np.linspace(1, 0, _TIMES) ** 2


def _meets(workspace: Workspace, first: Finding, second: Finding) -> bool:
    """Whether the second runs along a part of the first."""
    times = times_along(first)
    apart = np.abs(first.frequency(workspace.space, times) - second.frequency(workspace.space, times))
    together = (apart < 1 / workspace.layout.duration) & (times >= second.start) & (times <= second.stop)
    return bool(together.mean() > _SAME_TRACK)


def falls_short(rank: Rank, archive: Archive, candidate: State) -> bool:
    """Whether a significant track, on which a candidate lies, is alone clearly louder than all of that."""
    workspace = rank.workspace
    least = max(_LOUDER * candidate.log_likelihood + _MARGIN, workspace.track_threshold)
    louder = [track.finding for track in archive.tracks if track.finding.significance > least]
    findings = rank.target(base_statistic(workspace)).findings(candidate.point)[:1] if louder else []
    return any(_meets(workspace, own, track) for own in findings for track in louder)


def unexplained_tracks(workspace: Workspace, progress: Progress, archive: Archive) -> list[Finding]:
    """The significant tracks in the data less the sources, each once; best first."""
    kept: list[Finding] = []
    least = (_MODEL_ERROR * max((source.snr for source in progress.sources), default=0.0)) ** 2
    for finding in (track.finding for track in archive.tracks):
        significant = finding.significance > workspace.track_threshold and finding.power > least
        if significant and not any(_meets(workspace, finding, other) for other in kept):
            kept.append(finding)
    return kept[:_MOST_TRACKS]
