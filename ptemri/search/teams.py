"""Which attempts are made side by side, and by which ranks.

A pass takes as long on many ranks as on one ladder, since its chains follow one another. So ranks that an
attempt's scouts cannot use do better to make the next attempts, in any mass band, at the same time.
"""

import itertools
from collections.abc import Iterable
from dataclasses import fields, replace

from ptemri.ensemble.ladder import RUNGS
from ptemri.search.effort import depth_allowed, scouting_stage, usual_budget
from ptemri.search.progress import Attempt, Progress
from ptemri.search.transitions import SCOUTING_STAGES
from ptemri.search.workspace import Workspace

_MANY_SCOUTS = 500


def _ladders_wanted(workspace: Workspace, attempt: Attempt) -> int:
    """Two for a large attempt: on one it would hold up a source that a smaller attempt has found."""
    scouts = usual_budget(workspace.model.tuning, attempt.depth).scouts
    return 2 if attempt.stage in SCOUTING_STAGES and scouts > _MANY_SCOUTS else 1


def _at_once(workspace: Workspace, attempts: Iterable[Attempt]) -> list[Attempt]:
    """The first few, as far as the ranks and the room for tables go; one at least."""
    taken: list[Attempt] = []
    ladders, mass_bands = 0, set()
    for attempt in attempts:
        ladders += _ladders_wanted(workspace, attempt)
        mass_bands.add(attempt.mass_band)
        if taken and (ladders > workspace.world.size // RUNGS or len(mass_bands) > workspace.table_count):
            break
        taken.append(attempt)
    return taken


def next_attempts(workspace: Workspace, progress: Progress) -> list[Attempt]:
    """The attempt that is due, and those after it that there are ranks for."""
    bands = len(workspace.mass_bands)
    turns = range(progress.depth * bands + progress.mass_band, depth_allowed(workspace, progress) * bands)
    return _at_once(
        workspace,
        (Attempt(scouting_stage(workspace, turn // bands), turn % bands, turn // bands) for turn in turns),
    )


def _weight(workspace: Workspace, attempt: Attempt) -> float:
    """Its claim on the ranks, which grows slower than its slides: a small attempt has a whole pass too."""
    if attempt.stage not in SCOUTING_STAGES:
        return 1.0
    bins = workspace.mass_bands[attempt.mass_band][1].bins
    return float((usual_budget(workspace.model.tuning, attempt.depth).orbits * bins) ** (2 / 3))


def teams_for(workspace: Workspace, attempts: list[Attempt]) -> list[tuple[Attempt, range]]:
    """The attempts that have a pass in this round, and their ranks. Teams are whole ladders, but the last."""
    attempts, size = _at_once(workspace, attempts), workspace.world.size
    weights, ladders = [_weight(workspace, attempt) for attempt in attempts], [1] * len(attempts)
    for _ in range(size // RUNGS - len(attempts)):  # each goes to the team that would end last
        ladders[max(range(len(weights)), key=lambda team: weights[team] / ladders[team])] += 1
    edges = [0, *(RUNGS * count for count in itertools.accumulate(ladders[:-1])), size]
    return list(zip(attempts, itertools.starmap(range, itertools.pairwise(edges)), strict=True))


def progress_of(progress: Progress, attempt: Attempt) -> Progress:
    """The search as it would stand if one attempt were the only one."""
    return replace(progress, attempts=[], **vars(attempt))


def attempt_of(progress: Progress) -> Attempt:
    """The inverse of `progress_of`."""
    return Attempt(*(getattr(progress, field.name) for field in fields(Attempt)))
