"""How much work each attempt does. The first is a quick look, which is all that a loud source needs."""

import math
from typing import NamedTuple

import numpy as np

from ptemri.search.progress import Progress
from ptemri.search.workspace import Workspace

_DEEP_ATTEMPTS = 2  # in each strip, for each unit of effort beyond the first
CONVINCING = 2.0  # thresholds; a fainter candidate may well be a secondary
_FAINT_DRAWS = 6
_CELL = (0.1, 0.1, 0.2, 0.1)  # ln mass, ln mu, spin and eccentricity


class Quota(NamedTuple):
    """The work of one attempt, over all ranks."""

    orbits: float  # slid over the plunge time, for each frequency bin of the table
    scouts: int
    tracks: int  # turned into constraints
    pool: int  # candidates that start the climb


# The attempts in each strip at unit effort, and each deep one.
_QUOTAS = (Quota(1, 32, 4, 6), Quota(2, 192, 12, 10), Quota(4, 768, 32, 16), Quota(4, 768, 32, 16))
_DEEP = Quota(20, 1536, 32, 16)


def strip_of(workspace: Workspace, progress: Progress) -> int:
    """The strip of the prior that the table must serve in this round."""
    if progress.stage == "vet":
        return progress.sources[progress.current].strip
    if progress.stage in ("posterior", "done") and progress.sources:
        return progress.sources[0].strip
    return progress.attempt % len(workspace.strips)


def breadth(workspace: Workspace) -> float:
    """The volume of the strip that is being searched, in cells that the quotas were made to cover."""
    strip = workspace.strip
    widths = np.ptp(
        np.vstack([np.log([strip.mass, strip.mu]), strip.spin, strip.plunge_eccentricity]), axis=1
    )
    return float(np.maximum(widths / _CELL, 1).prod())


def is_faint(workspace: Workspace, progress: Progress) -> bool:
    """Whether a thorough ascent is under way for a candidate that is not convincing."""
    climb = progress.climb
    if climb.champion is None:
        return climb.from_deep_scouts
    return climb.champion.snr < CONVINCING * workspace.config.search.threshold


def constrained_draws(workspace: Workspace, progress: Progress | None = None) -> int:
    """How many points to try on a constraint. A faint champion's rival labellings get more."""
    draws = 40 * breadth(workspace) ** 0.25
    # Only a close match shows a faint source's weaker harmonics, while a loud one's draw a chain from afar.
    return round(draws * (_FAINT_DRAWS if progress and is_faint(workspace, progress) else 1))


def quota(workspace: Workspace, progress: Progress) -> Quota:
    """This attempt's. Where it would leave ranks idle it grows, so that further ranks buy depth."""
    usual = _QUOTAS[min(progress.attempt // len(workspace.strips), len(_QUOTAS) - 1)]
    orbits, scouts, tracks, pool = _DEEP if progress.stage == "deep_scout" else usual
    growth = max(workspace.world.size / pool / 2, 1)
    # A track's shape depends on few of the parameters, so the number of tracks grows slower than the volume.
    orbits *= growth * breadth(workspace) ** 0.3
    return Quota(orbits, round(scouts * growth), round(tracks * growth), pool)


def attempts_allowed(workspace: Workspace, progress: Progress) -> int:
    """How many attempts may fail before the search stops."""
    settings = workspace.config.search
    effort = settings.effort * (settings.residual_effort if progress.sources else 1)
    attempts = len(_QUOTAS) * min(effort, 1) + _DEEP_ATTEMPTS * max(effort - 1, 0)
    return len(workspace.strips) * max(math.ceil(attempts), 1)


def scouting_stage(workspace: Workspace, progress: Progress) -> str:
    """The stage that opens this attempt."""
    return "scout" if progress.attempt // len(workspace.strips) < len(_QUOTAS) else "deep_scout"
