"""Constraints (section 2.6 of the paper): labelled tracks that a point's harmonics must follow.

Points that keep a constraint are drawn by randomised maximum likelihood: take a draw from the prior, and
move it as little as will put its harmonics on the tracks. The draws then cover whatever the tracks leave
free, however curved that surface is.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.compiled.jit import kernel
from ptemri.compiled.linear import solve
from ptemri.likelihood.table.filter import Filter
from ptemri.source.constants import TWO_PI
from ptemri.source.coordinates import (
    INTRINSIC,
    Space,
    from_unit,
    inward_nudge,
    is_free,
    orbit_at,
    point_from_plunge,
    to_unit,
    unit_place,
)
from ptemri.source.orbit import (
    COARSE_STEP,
    motion,
    plunge_parameters,
)
from ptemri.source.physics import orbit_from_plunge
from ptemri.tracks.findings import Finding

_TIMES = 12
_TOLERANCE = 0.01  # the mismatch that costs one unit of chi-squared
_PULL = 3.0  # towards the prior draw, per squared prior width
_EDGE = 400.0  # against leaving the prior, likewise
_ITERATIONS = 16


class Constraint(NamedTuple):
    """Harmonic `labels[track]` has `frequency[track, time]` (Hz), to within 1 / `precision[track, time]`."""

    labels: Integers  # rows of (n, l, k)
    times: Floats
    frequency: Floats
    precision: Floats
    start: Floats  # parameters at plunge from which the fit sets out

    def shifted(self, n: int, k: int) -> "Constraint":
        """The same tracks, with every label moved."""
        return self._replace(labels=self.labels + np.array([n, 0, k]))


def constrain(space: Space, findings: Sequence[Finding], coherence: float) -> Constraint:
    """Hold findings under their own labels, as tightly as matching over `coherence` seconds needs."""
    start, stop = min(finding.start for finding in findings), max(finding.stop for finding in findings)
    times = start + (stop - start) * (np.arange(_TIMES) + 0.5) / _TIMES
    inside = np.array([(times >= finding.start) & (times <= finding.stop) for finding in findings])
    shares = (
        np.array([[finding.power] for finding in findings]) * inside / np.maximum(inside.sum(1)[:, None], 1)
    )
    # A frequency error df over a time T costs the mismatch (2 pi df T)^2 / 12.
    precision = TWO_PI * min(coherence, stop - start) * np.sqrt(shares / shares.sum() / (12 * _TOLERANCE))
    return Constraint(
        np.array([finding.label for finding in findings]),
        times,
        np.array([finding.frequency(space, times) for finding in findings]),
        precision,
        plunge_parameters(orbit_at(findings[0].point, space, COARSE_STEP)),
    )


@kernel
def _residuals(constraint: Constraint, space: Space, place: Floats, residuals: Floats) -> float:
    """Write the misfit at a place in the prior's unit cube, in uncertainties. The result is chi-squared."""
    orbit = orbit_from_plunge(space.physics, from_unit(space, place), constraint.times[0], COARSE_STEP)
    if not len(orbit.nodes):
        return np.inf
    frequency, total = motion(orbit, constraint.times).frequency, 0.0
    for track in range(len(constraint.labels)):
        label = constraint.labels[track]
        for i in range(len(frequency)):
            model = label[0] * frequency[i, 0] + label[1] * frequency[i, 1] + label[2] * frequency[i, 2]
            residual = (model - constraint.frequency[track, i]) * constraint.precision[track, i]
            residuals[track * len(frequency) + i] = residual
            total += residual**2
    return total


@kernel
def _step(jacobian: Floats, residuals: Floats, place: Floats, target: Floats, limits: Floats) -> Floats:
    """The Gauss-Newton step, with stiff springs on the prior's edges that it would cross."""
    normal, slope = np.zeros((INTRINSIC, INTRINSIC)), np.zeros(INTRINSIC)
    for d in range(INTRINSIC):
        for i in range(len(residuals)):
            slope[d] -= jacobian[d, i] * residuals[i]
            for other in range(INTRINSIC):
                normal[d, other] += jacobian[d, i] * jacobian[other, i]
        normal[d, d] += _PULL
        slope[d] += _PULL * (target[d] - place[d])
    step, edge = slope.copy(), np.full(INTRINSIC, np.nan)
    for _ in range(3):
        matrix, step, settled = normal.copy(), slope.copy(), True
        for d in range(INTRINSIC):
            if not math.isnan(edge[d]):
                stiffness = _EDGE if 0 < edge[d] - limits[0, d] < limits[1, d] - limits[0, d] else 1e12
                matrix[d, d] += stiffness
                step[d] += stiffness * (edge[d] - place[d])
        solve(matrix, step)
        for d in range(INTRINSIC):
            if math.isnan(edge[d]) and not 0 <= place[d] + step[d] <= 1:
                edge[d], settled = 1.0 if place[d] + step[d] > 1 else 0.0, False
        if settled:
            break
    return step


@kernel
def _fit(
    constraint: Constraint, space: Space, place: Floats, target: Floats, limits: Floats, jacobian: Floats
) -> float:
    """Move `place` to the fit nearest `target`; give its chi-squared. A Jacobian of NaN is recomputed."""
    residuals, nudged = np.empty(jacobian.shape[1]), np.empty(jacobian.shape[1])
    misfit, stale = _residuals(constraint, space, place, residuals), math.isnan(jacobian[0, 0])
    for iteration in range(_ITERATIONS):
        if not misfit < np.inf:
            break
        if stale:
            for d in range(INTRINSIC):
                moved, nudge = place.copy(), inward_nudge(place, d)
                moved[d] += nudge
                if not is_free(space, d):
                    jacobian[d] = 0
                    continue
                if _residuals(constraint, space, moved, nudged) == np.inf:
                    return np.inf
                for i in range(len(nudged)):
                    jacobian[d, i] = (nudged[i] - residuals[i]) / nudge
        step, before = _step(jacobian, residuals, place, target, limits), misfit
        longest = 0.0
        for d in range(INTRINSIC):
            longest = max(longest, abs(step[d]))
        for d in range(INTRINSIC):
            place[d] = min(max(place[d] + step[d] / max(longest / 0.7, 1.0), limits[0, d]), limits[1, d])
        misfit = _residuals(constraint, space, place, residuals)
        if misfit < 2 or (stale and iteration and abs(misfit - before) < 0.05 * before):
            break
        stale = iteration > 0 and misfit > before / 4
    return misfit


@kernel
def _draw(constraint: Constraint, space: Space, targets: Floats, worst: float) -> Floats:
    limits = np.empty((2, INTRINSIC))
    for d in range(INTRINSIC):
        low, high = to_unit(space, d, space.limits[0, d]), to_unit(space, d, space.limits[1, d])
        limits[0, d], limits[1, d] = max(low, -0.35), min(high, 1.35)
    jacobian = np.full((INTRINSIC, constraint.frequency.size), np.nan)
    points, last, count = np.empty((len(targets), INTRINSIC)), unit_place(space, constraint.start), 0
    for i in range(len(targets)):
        place = last.copy()
        if _fit(constraint, space, place, targets[i], limits, jacobian) < worst:
            last = place
            point = point_from_plunge(space, from_unit(space, place))
            for d in range(INTRINSIC):
                points[count, d] = point[d]
            count += math.isfinite(point[0])
        elif count == 0 and i >= 1:
            break
        else:
            jacobian[0, 0] = np.nan
    return points[:count]


def draw_constrained(
    rng: np.random.Generator,
    matched_filter: Filter,
    constraint: Constraint,
    count: int,
    mismatch: float = 0.5,
) -> Floats:
    """Up to `count` intrinsic points whose mismatch with the tracks is below `mismatch`; none if none is."""
    targets = rng.uniform(-0.15, 1.15, (count, INTRINSIC))
    return _draw(constraint, matched_filter.space, targets, mismatch / _TOLERANCE)
