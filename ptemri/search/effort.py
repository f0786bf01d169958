"""How much work each attempt does. The first is a quick look, which is all that a loud source needs."""

import numpy as np

from ptemri.search.progress import PassKind, Progress
from ptemri.search.transitions import Stage
from ptemri.search.workspace import Workspace
from ptemri.source.tuning import Budget, Tuning

CONVINCING = 2.0  # thresholds; a fainter candidate may well be a secondary
_CELL = (0.1, 0.1, 0.2, 0.1)  # ln mass, ln mu, spin and eccentricity


def mass_band_of(workspace: Workspace, progress: Progress) -> int:
    """The mass band of the prior that the table must serve in this round."""
    if progress.stage is Stage.RECHECK:
        return progress.pending[progress.current].mass_band
    if progress.stage is Stage.TEAMS:
        return progress.attempts[0].mass_band
    if progress.stage is Stage.VET:
        return progress.sources[progress.current].mass_band
    if progress.stage in (Stage.POSTERIOR, Stage.SUMMARISE, Stage.REWEIGHT, Stage.DONE) and progress.sources:
        return progress.sources[0].mass_band
    return progress.mass_band


def prior_volume(workspace: Workspace) -> float:
    """The volume of the mass band that is being searched, in cells that the budgets were made to cover."""
    mass_band = workspace.mass_band
    widths = np.ptp(
        np.vstack([np.log([mass_band.mass, mass_band.mu]), mass_band.spin, mass_band.plunge_eccentricity]),
        axis=1,
    )
    return float(np.maximum(widths / _CELL, 1).prod())


def is_faint(workspace: Workspace, progress: Progress) -> bool:
    """Whether a thorough pass is under way for a candidate that is not convincing."""
    candidates = progress.candidates
    if candidates.best is None:
        return candidates.kind is PassKind.DEEP
    return candidates.best.snr < CONVINCING * workspace.config.search.nominal_threshold


def constrained_draws(workspace: Workspace, progress: Progress | None = None) -> int:
    """How many points to try on a constraint. A faint best candidate's other labellings get more."""
    draws = workspace.model.tuning.draws * prior_volume(workspace) ** 0.25
    # Only a close match shows a faint source's weaker harmonics, while a loud one's draw a chain from afar.
    return round(
        draws * (workspace.model.tuning.faint_draws if progress and is_faint(workspace, progress) else 1)
    )


def usual_budget(tuning: Tuning, depth: int) -> Budget:
    """That of an attempt on few ranks, in a narrow prior."""
    return tuning.budgets[depth] if depth < len(tuning.budgets) else tuning.deep_budget


def budget(workspace: Workspace, progress: Progress) -> Budget:
    """This attempt's. It grows only where the ranks outnumber its scouts."""
    usual = usual_budget(workspace.model.tuning, progress.depth)
    growth = max(workspace.world.size / usual.scouts, 1)
    # A track's shape depends on few of the parameters, so the number of tracks grows slower than the volume.
    orbits = usual.orbits * growth * prior_volume(workspace) ** 0.3
    return usual._replace(
        orbits=orbits, scouts=round(usual.scouts * growth), tracks=round(usual.tracks * growth)
    )


def depth_allowed(workspace: Workspace, progress: Progress) -> int:
    """How many attempts may fail in each mass band before the search stops."""
    settings = workspace.config.search
    return workspace.model.tuning.attempts(
        settings.effort * (settings.residual_effort if progress.sources else 1)
    )


def scouting_stage(workspace: Workspace, depth: int) -> Stage:
    """The stage that opens an attempt."""
    return Stage.DEEP_SCOUT if usual_budget(workspace.model.tuning, depth).deep else Stage.SCOUT
