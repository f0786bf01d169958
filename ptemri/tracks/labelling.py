"""Other labellings: a point whose n or k is off by one can match every loud track, so each is tried."""

from collections.abc import Iterator, Sequence

import numpy as np

from ptemri.arrays import Integers
from ptemri.likelihood.table.filter import Filter
from ptemri.source.coordinates import Space, orbit_at
from ptemri.source.orbit import COARSE_STEP, motion
from ptemri.tracks.constraints import Constraint, constrain
from ptemri.tracks.draws import draw_constrained
from ptemri.tracks.findings import Finding
from ptemri.tracks.merge import Track, track_times

_MOST_HELD = 6  # more tracks than this add nothing to a constraint
_ASSEMBLY_DRAWS = 48
_NEIGHBOURS = np.array([(1, 0, 0), (2, 0, 0), (0, 0, 1), (1, 0, 1)])  # steps of the label, up in frequency


def subsets(findings: Sequence[Finding]) -> list[list[Finding]]:
    """Ways to trust findings (best first): all, those with the best one's n or its k, or the best alone."""
    best, choices = findings[0], {}
    for same_n, same_k in ((False, False), (True, False), (False, True), (True, True)):
        held = [f for f in findings if (f.n == best.n or not same_n) and (f.k == best.k or not same_k)]
        choices[tuple((f.n, f.k) for f in held[:_MOST_HELD])] = held[:_MOST_HELD]
    return list(choices.values())


def labellings(
    space: Space, labels: Integers, findings: Sequence[Finding], coherence: float, order_reach: int
) -> Iterator[Constraint]:
    """The findings under each of some labels for the best one, with n within `order_reach`."""
    constraint, best = constrain(space, findings, coherence), findings[0]
    for n, el, k in labels.tolist():
        if abs(n - best.n) <= order_reach and el == best.el:
            yield constraint.shifted(n - best.n, k - best.k)


def released(constraint: Constraint, count: int) -> Constraint:
    """The same tracks, free at the first few of their times; or at the last, for a count below zero.

    Where a finding has its power in its last days, its early times stand for noise, and pin a wrong shape.
    """
    place = np.arange(len(constraint.times))
    return constraint._replace(
        precision=constraint.precision * ((place >= count) & (place < len(place) + count))
    )


def pair_labellings(
    space: Space, labels: Integers, first: Finding, second: Finding, coherence: float
) -> Iterator[Constraint]:
    """Two findings under each of some labels for the first, with the second as a neighbouring harmonic."""
    constraint, time = (
        constrain(space, [first, second], coherence),
        np.array([0.8 * min(first.stop, second.stop) + 0.2 * space.start]),
    )
    side = 1 if second.frequency(space, time)[0] > first.frequency(space, time)[0] else -1
    for label in labels:
        for other in label + side * _NEIGHBOURS:
            if (labels == other).all(axis=1).any():
                yield constraint._replace(labels=np.array([label, other]))


def assemble(
    rng: np.random.Generator, matched_filter: Filter, anchor: Constraint, tracks: Sequence[Track]
) -> Constraint | None:
    """Add to the first track, labelled as in `anchor`, the others that one orbit can explain best.

    Three harmonics and a drift leave only the eccentricity and the inclination free.
    """
    times, curves = track_times(matched_filter), np.array([track.curve for track in tracks])
    lengths = np.maximum(np.isfinite(curves).sum(axis=1), 1)[:, None]
    significance = np.array([track.finding.significance for track in tracks])
    most, labelled = 0.0, []
    for point in draw_constrained(rng, matched_filter, anchor, _ASSEMBLY_DRAWS):
        orbit = orbit_at(point, matched_filter.space, COARSE_STEP)
        if not len(orbit.nodes):
            continue
        model = matched_filter.harmonics @ motion(orbit, times).frequency.T
        # Near is enough: the fit to all the labelled tracks closes the gap.
        near = (np.abs(curves[:, None] - model) < 3 / matched_filter.table.duration).sum(axis=-1) / lengths
        gains = np.where(near > 0.5, near, 0) * significance[:, None]
        matches = {int(gains[:, h].argmax()): h for h in np.flatnonzero(gains.max(axis=0))}
        if (total := sum(gains[track, h] for track, h in matches.items())) > most:
            most, labelled = total, sorted(matches.items())[:_MOST_HELD]
    if len(labelled) < 2:
        return None
    constraint = constrain(
        matched_filter.space, [tracks[track].finding for track, _ in labelled], matched_filter.table.duration
    )
    return constraint._replace(labels=matched_filter.harmonics[[h for _, h in labelled]])
