"""Seek a faint candidate's other harmonics, along the ridge of orbits that share its loudest track.

They show only where an orbit matches them closely, so many orbits are drawn. The track itself is uncertain,
with its sky position, and a best fit has bent it towards noise. So a chain on that track alone supplies
another version of it for each set of draws.
"""

from collections.abc import Iterator

import numpy as np

from ptemri.arrays import Floats
from ptemri.sampler.annealing import Schedule
from ptemri.sampler.modes import Label
from ptemri.sampler.moves.island_hop import best_on_constraint
from ptemri.sampler.moves.sky import sky_hop
from ptemri.sampler.search_target import SearchTarget
from ptemri.sampler.state import State
from ptemri.search.hierarchy import distinct, hierarchy_of
from ptemri.search.pool import fill_pool
from ptemri.search.progress import Archive, PassKind, Progress
from ptemri.search.rank import Rank
from ptemri.search.selection import PROMISING
from ptemri.search.stages.refine import ANNEALING_STEPS, refine
from ptemri.search.transitions import Stage
from ptemri.source.coordinates import INTRINSIC
from ptemri.tracks.constraints import constrain
from ptemri.tracks.findings import Finding
from ptemri.tracks.labelling import released
from ptemri.tracks.profiles import with_expected_profile
from ptemri.tracks.reshaping import draw_reshaped

_DRAWS, _STEPS_BETWEEN = 60, 40  # in a set, and of the track's chain between sets
_ANNEALED, _FIRST_STEPS, _KEPT = 0.2, 75, 4  # the share of the sets whose best is annealed; and at each level
_WITH_SIDEBANDS = 0.5
_LOOSENESS, _RELEASES = (1, 1, 3, 10), (0, 0, 3, 6, -2, -4)


def _versions(rank: Rank, candidate: State, level: int) -> Iterator[tuple[State, list[Finding]]]:
    """Endless draws of a candidate's loudest track, if any; now and then with its sidebands."""
    statistic = hierarchy_of(rank.workspace)[level]
    for loudest in rank.target(statistic).findings(candidate.point)[:1]:
        target = rank.target(statistic, rank.workspace.filter_along(np.array([loudest.label])))
        chain, state = rank.chain(target, [(sky_hop(target), 0.5)]), target.evaluate(candidate.point)
        state = rank.anneal(target, state, ANNEALING_STEPS)
        while True:
            state = chain.run(rank.rng, state, Schedule(), range(_STEPS_BETWEEN), _STEPS_BETWEEN).last
            held = target.findings(state.point) if rank.rng.random() < _WITH_SIDEBANDS else []
            yield state, held or [loudest._replace(point=state.point[:INTRINSIC])]


def _label(rank: Rank, finding: Finding) -> Label:
    """A draw of the label that a track may really have, the louder harmonics more often."""
    workspace, layout = rank.workspace, rank.workspace.layout
    labels, shares = layout.harmonics, np.repeat(layout.shares, layout.families.shape[1])
    likely = (labels[:, None] == workspace.likely_labels).all(axis=2).any(axis=1) & (
        labels[:, 1] == finding.el
    )
    likely &= np.abs(labels[:, 0] - finding.n) <= workspace.model.tuning.order_reach[1]
    if not (odds := shares**0.7 * likely).any():
        return finding.label
    return tuple(labels[rank.rng.choice(len(labels), p=odds / odds.sum())].tolist())


def _best_draw(rank: Rank, target: SearchTarget, findings: list[Finding], sky: Floats) -> list[State]:
    """Of one set. In a wide prior, a track may have been matched only roughly, and not at one end."""
    space, rng, (n, _, k) = rank.workspace.space, rank.rng, _label(rank, findings[0])
    wide = rank.workspace.is_wide
    looseness, release = (rng.choice(_LOOSENESS), rng.choice(_RELEASES)) if wide else (1, 0)
    if wide:
        findings = [with_expected_profile(target.matched_filter, finding) for finding in findings]
    constraint = released(constrain(space, findings, target.coherence / looseness), release)
    constraint = constraint.shifted(n - findings[0].n, k - findings[0].k)
    if not (wide and looseness == 1):
        return best_on_constraint(rng, target, constraint, sky, _DRAWS)
    points = draw_reshaped(rng, space, constraint, _DRAWS)
    return target.ranked(np.hstack([points, np.tile(sky[INTRINSIC:], (len(points), 1))]), 1)


def work(rank: Rank, progress: Progress) -> list[State]:
    """This rank's share of the draws. The best are annealed up to the pool's level."""
    workspace, candidates = rank.workspace, progress.candidates
    tuning, hierarchy = workspace.model.tuning, hierarchy_of(workspace)
    levels = [max(candidates.level - below, 0) for below in ((1, 0) if tuning.sidebands else (2, 1))]
    starts: dict[int, list[State]] = {level: [] for level in levels}
    sets = rank.share(tuning.ridge_draws / _DRAWS / len(candidates.pool), len(levels))
    for candidate in candidates.pool:
        for turn, (state, findings) in zip(
            range(sets), _versions(rank, candidate, candidates.level), strict=False
        ):
            level = levels[turn % len(levels)]
            starts[level] += _best_draw(rank, rank.target(hierarchy[level]), findings, state.point)
    states: list[State] = []
    for level in range(min(levels), candidates.level + 1):
        target, drawn = rank.target(hierarchy[level]), starts.get(level, [])
        drawn = distinct(workspace, target.statistic, drawn, max(round(_ANNEALED * len(drawn)), 2))
        states += distinct(
            workspace,
            target.statistic,
            [rank.anneal(target, each, _FIRST_STEPS) for each in drawn],
            rank.share(_KEPT),
        )
        # Another shape had another sky position to make up for its errors.
        new_sky = level == 1 and workspace.is_wide
        states = [new for old in states for new in refine(rank, target, old, needs_sky=new_sky)]
        states = distinct(workspace, target.statistic, states, rank.share(_KEPT))
    for state in states:
        rank.note(hierarchy[candidates.level], state, 1.0)
    return states


def decide(rank: Rank, progress: Progress, archive: Archive, reports: list[list[State]]) -> Stage:
    """Carry the best up from here: thoroughly, unless it looks like noise."""
    candidates = progress.candidates
    target = rank.target(hierarchy_of(rank.workspace)[candidates.level])
    held = target.ranked(np.array([state.point for state in candidates.pool]), len(candidates.pool))
    fill_pool(rank, progress, [state for report in reports for state in report] + held)
    if candidates.pool and candidates.pool[0].snr < PROMISING * rank.config.search.nominal_threshold:
        candidates.kind = PassKind.QUICK
    return Stage.REFINE
