"""Other maxima that fit about as well as a candidate: other sky positions, and other labellings."""

from ptemri.likelihood.fisher import travel_direction
from ptemri.sampler.modes import Label, are_separate
from ptemri.sampler.moves.island_hop import best_on_constraint
from ptemri.sampler.moves.sky import compensated, random_skies, sky_images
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
    starts = (
        sky_images(target, candidate)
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


def rivals_among(rank: Rank, candidate: State, maxima: list[State]) -> list[State]:
    """Those that may share a candidate's evidence."""
    return [state for state in maxima if state.log_posterior > least_rival(rank, candidate, MARGIN)]
