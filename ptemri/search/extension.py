"""Extend a track that a scout matched in part.

In a wide prior, the orbit that best fits a stretch of a track is often a heavy, fast-spinning one that
plunges where the stretch ends. Orbits of every shape are drawn through the stretch instead, and are judged
on that one harmonic, so that whichever continues along the track wins.
"""

import itertools

import numpy as np

from ptemri.likelihood.table.filter import select_harmonics
from ptemri.sampler.moves.island_hop import best_on_constraint
from ptemri.search.hierarchy import base_statistic, scouting_hierarchy
from ptemri.search.rank import Rank
from ptemri.source.coordinates import SEARCHED
from ptemri.tracks.constraints import constrain
from ptemri.tracks.findings import Finding
from ptemri.tracks.labelling import released

_LABELS, _DRAWS, _CHAINS, _STEPS = 3, 200, 3, 100  # in one try
_MOST_TRIES, _GAIN = 6, 1.05


def _drawn_through(rank: Rank, finding: Finding) -> list[Finding]:
    workspace, findings = rank.workspace, []
    layout, base = workspace.layout, base_statistic(workspace)
    constraint = constrain(workspace.space, [finding], rank.target(base).coherence)
    families = layout.families[np.argsort(-layout.shares)[:_LABELS]]
    for family, count in zip(families, itertools.cycle(workspace.model.tuning.releases), strict=False):
        alone = select_harmonics(workspace.matched_filter, family)
        short, long = rank.target(base, alone), rank.target(scouting_hierarchy(workspace)[-1], alone)
        held = released(constraint, count)._replace(labels=family[:1])
        for state in best_on_constraint(rank.rng, short, held, np.zeros(SEARCHED), _DRAWS, _CHAINS):
            state = long.evaluate(rank.anneal(short, state, _STEPS).point)
            findings += long.findings(rank.anneal(long, state, _STEPS).point)
    return findings


def extended(rank: Rank, finding: Finding) -> Finding:
    """The most significant finding along the same track that repeated tries reach."""
    for _ in range(_MOST_TRIES):
        before = finding.significance
        finding = max([finding, *_drawn_through(rank, finding)], key=lambda other: other.significance)
        if finding.significance < _GAIN * before:
            break
    return finding
