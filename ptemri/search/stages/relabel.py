"""Before a thorough pass leaves a level, its best candidate's tracks are tried under other labels.

The ranks' work is that of the constrained stage.
"""

from ptemri.sampler.search_target import SearchTarget
from ptemri.sampler.state import State
from ptemri.search.effort import is_faint
from ptemri.search.hierarchy import hierarchy_of
from ptemri.search.pool import improve_pool, leave_level
from ptemri.search.progress import Archive, PassKind, Progress
from ptemri.search.rank import Rank
from ptemri.search.stages.aggregate import keep_tracks, record_constraints
from ptemri.search.transitions import Stage
from ptemri.tracks.constraints import Constraint, constrain
from ptemri.tracks.findings import Finding
from ptemri.tracks.labelling import labellings, released, subsets
from ptemri.tracks.profiles import with_expected_profile
from ptemri.tracks.wide import is_wide

_SIDEBAND_SCANS = {0: 24, -1: 6, 1: 6}  # sets of draws, by the shift of k
_ORDER_SCANS = {0: 12, -1: 9, 1: 9}
_RIDGE_SCANS, _HELD = {0: 6}, 4
_RELEASED_SCANS = 3


def _scans(target: SearchTarget, held: list[Finding], counts: dict[int, int]) -> list[Constraint]:
    """Hold some tracks many times over: the weak harmonics that they leave free need a close match."""
    if is_wide(target.matched_filter.space):
        held = [with_expected_profile(target.matched_filter, finding) for finding in held]
    # Looser holds also reach the neighbouring maxima that match these tracks only in part.
    coherence = min(target.coherence, held[0].stop - held[0].start)
    holds = [constrain(target.matched_filter.space, held, coherence / looseness) for looseness in (1, 6, 36)]
    return [
        holds[scan % len(holds)].shifted(0, shift)
        for shift, count in counts.items()
        for scan in range(count)
        if held[0].k + shift in target.matched_filter.harmonics[:, 2]
    ]


def other_labellings(rank: Rank, progress: Progress, archive: Archive) -> list[Constraint]:
    """The constraints to try, if any, before a thorough pass leaves this level."""
    candidates, hierarchy = progress.candidates, hierarchy_of(rank.workspace)
    target, below_top = rank.target(hierarchy[candidates.level]), len(hierarchy) - 1 - candidates.level
    tuning = rank.workspace.model.tuning
    # Without sidebands to tell the labels apart, even a quick pass must try them.
    if (candidates.kind is PassKind.QUICK and tuning.sidebands) or not rank.config.search.island_hopping:
        return []
    findings, constraints = target.findings(candidates.pool[0].point), []
    if candidates.level == 0 and not tuning.sidebands:  # a later attempt may make more of them
        keep_tracks(rank, archive, [findings[:3]])
    # A deep pass skipped the levels below, and its ridge did not try labels on all of the sidebands.
    last_early = 2 if candidates.kind is PassKind.DEEP and tuning.sidebands else 1
    if findings and (candidates.level <= last_early or (below_top == 0 and tuning.sidebands)):
        constraints = [
            constraint
            for index, held in enumerate(subsets(findings))
            for constraint in labellings(
                rank.workspace.space,
                rank.workspace.likely_labels,
                held,
                target.coherence,
                order_reach=tuning.order_reach[index > 0],
            )
        ]
        record_constraints(progress, archive, constraints)
        constraints += [
            released(constrain(rank.workspace.space, findings[:held], target.coherence), count)
            for held in (1, _HELD)
            for count in filter(None, tuning.releases * _RELEASED_SCANS)
        ]
    of_order = [finding for finding in findings if finding.n == findings[0].n]
    if findings and tuning.sidebands:
        if below_top in (0, 2):
            constraints += _scans(target, [f for f in findings if f.k == findings[0].k], _SIDEBAND_SCANS)
        if candidates.level in (1, 2) and is_faint(rank.workspace, progress):
            constraints += _scans(target, of_order, _ORDER_SCANS)
    elif findings and candidates.level and below_top:  # with the radial frequency free, and along the ridge
        constraints += _scans(target, of_order, _RIDGE_SCANS) + _scans(target, findings[:_HELD], _RIDGE_SCANS)
    return constraints


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[list[State]]) -> Stage:
    """Temper again if another labelling won."""
    progress.constraints = []
    if improve_pool(rank, progress, [state for report in reports for state in report]):
        return Stage.TEMPER
    return leave_level(rank, progress)
