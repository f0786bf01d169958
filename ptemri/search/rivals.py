"""Other maxima that fit about as well as a candidate: other sky positions, and other labellings."""

import numpy as np

from ptemri.likelihood.fisher import travel_direction
from ptemri.likelihood.table.centring import central_time
from ptemri.sampler.modes import Label, are_separate, has_other_sky
from ptemri.sampler.moves.island_hop import best_on_constraint
from ptemri.sampler.moves.sky import compensated, detector_images, random_skies, sky_images
from ptemri.sampler.search_target import SearchTarget
from ptemri.sampler.state import State
from ptemri.search.effort import constrained_draws
from ptemri.search.hierarchy import PHYSICAL
from ptemri.search.rank import Rank
from ptemri.tracks.findings import Finding
from ptemri.tracks.labelling import labellings, subsets

MARGIN = 10.0  # in log-likelihood; a lower maximum would need 200 times the volume to hold 1% of the evidence
_SKIES, _ANNEALED_SKIES = 200, 8
_HOPEFUL = 0.7  # of the candidate's log-likelihood; a start that is lower after a short chain is dropped
_FIRST_STEPS, _STEPS = 150, 600
_SKY_ERROR = 0.15  # of its ln L; on weeks of signal, the table can misjudge one sky image by half of this


def least_rival(rank: Rank, candidate: State, margin: float) -> float:
    """The log posterior of a maximum that lies a margin below, if the table's error favours the candidate."""
    return (1 - rank.config.likelihood.loss) * candidate.log_posterior - margin


def loudest_label(rank: Rank, findings: list[Finding]) -> Label:
    """That of a maximum with some findings, best first."""
    return findings[0].label if findings else rank.workspace.model.usual_harmonic


def _separate(known: State, states: list[State], loudest: Label) -> list[State]:
    kept = [known]
    for state in sorted(states, key=lambda state: -state.log_posterior):
        if all(are_separate(state.point, other.point, loudest) for other in kept):
            kept.append(state)
    return kept[1:]


def _starts(rank: Rank, target: SearchTarget, candidate: State, findings: list[Finding]) -> list[State]:
    workspace, point = rank.workspace, candidate.point
    skies = compensated(
        target, point, random_skies(rank.rng, workspace.space, point, _SKIES), travel_direction(point)
    )
    (spacecraft,) = workspace.observation.instrument.positions(
        np.array([central_time(target.matched_filter, point)])
    )
    images = compensated(target, point, detector_images(point, spacecraft), travel_direction(point))
    starts = (
        sky_images(target, candidate)
        + target.ranked(images, len(images))
        + _separate(candidate, target.ranked(skies, _SKIES // 4), loudest_label(rank, findings))[
            :_ANNEALED_SKIES
        ]
    )
    if findings:
        held, draws = subsets(findings)[0], constrained_draws(workspace)
        for constraint in labellings(workspace.space, workspace.likely_labels, held, target.coherence, 1):
            starts += best_on_constraint(rank.rng, target, constraint, point, draws)
    return starts


def maxima_beside(rank: Rank, candidate: State) -> list[State]:
    """By the table's physical likelihood, best first. Only those near the candidate's are fully annealed."""
    target = rank.target(PHYSICAL)
    loudest = loudest_label(rank, findings := target.findings(candidate.point))
    states = [
        rank.anneal(target, start, _FIRST_STEPS) for start in _starts(rank, target, candidate, findings)
    ]
    states = [
        rank.anneal(target, state, _STEPS)
        if state.log_posterior > _HOPEFUL * candidate.log_posterior
        else state
        for state in _separate(candidate, states, loudest)
    ]
    return _separate(candidate, states, loudest)


def is_rival(rank: Rank, candidate: State, maximum: State) -> bool:
    """Whether a maximum may share a candidate's evidence, so that it deserves a fit."""
    least = least_rival(rank, candidate, MARGIN)
    if has_other_sky(candidate.point, maximum.point):
        least = min(least, (1 - _SKY_ERROR) * candidate.log_posterior - MARGIN)
    return maximum.log_posterior > least
