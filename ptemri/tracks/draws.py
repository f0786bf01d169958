"""Draw points that keep a constraint.

That is by randomised maximum likelihood: take a draw from the prior, and move it as little as will put its
harmonics on the tracks. The draws then cover whatever the tracks leave free, however curved that surface is.
"""

import math

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import kernel
from ptemri.compiled.linear import solve
from ptemri.likelihood.table.filter import Filter
from ptemri.source.coordinates import (
    INTRINSIC,
    Space,
    from_unit,
    inward_nudge,
    is_free,
    point_from_plunge,
    to_unit,
    unit_place,
)
from ptemri.source.orbit import COARSE_STEP, MASS, MU, PLUNGE_TIME, motion
from ptemri.source.physics import orbit_from_plunge
from ptemri.tracks.constraints import TOLERANCE, Constraint
from ptemri.tracks.rescaling import rescale
from ptemri.tracks.wide import is_wide, varied_places

_PULL = 3.0  # towards the prior draw, per squared prior width
_EDGE = 400.0  # against leaving the prior, likewise
_ITERATIONS = 16
_MOST_OUTSIDE, _FIRST_REACH = 0.35, 0.3  # prior widths
_JITTER = 1.5  # uncertainties, at most
_AS_GOOD = 4.0  # in chi-squared
_SCALES = (MASS, MU, PLUNGE_TIME)
_FAILURES = (
    2,
    12,
)  # at the start, after which a constraint is given up: in a narrow prior, and in a wide one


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
def _differentiate(
    constraint: Constraint, space: Space, place: Floats, residuals: Floats, jacobian: Floats
) -> bool:
    """Write the Jacobian of the residuals at a place, unless the model ends beside it."""
    nudged = np.empty(len(residuals))
    for d in range(INTRINSIC):
        moved, nudge = place.copy(), inward_nudge(place, d)
        moved[d] += nudge
        if is_free(space, d) and _residuals(constraint, space, moved, nudged) == np.inf:
            return False
        for i in range(len(nudged)):
            jacobian[d, i] = (nudged[i] - residuals[i]) / nudge if is_free(space, d) else 0.0
    return True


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
    residuals = np.empty(jacobian.shape[1])
    misfit, stale = _residuals(constraint, space, place, residuals), math.isnan(jacobian[0, 0])
    for iteration in range(_ITERATIONS):
        if not misfit < np.inf:
            break
        if stale and not _differentiate(constraint, space, place, residuals, jacobian):
            return np.inf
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
def _rescaled(
    constraint: Constraint, space: Space, place: Floats, target: Floats
) -> tuple[Floats, float, float]:
    """The place with the same shape that fits best; its chi-squared; and that with the pull and the edges."""
    parameters = from_unit(space, place)
    misfit = rescale(constraint, space, parameters)
    fitted, cost = unit_place(space, parameters), misfit
    for d in range(INTRINSIC):
        cost += _EDGE * max(abs(fitted[d] - 0.5) - 0.5, 0.0) ** 2
        cost += 0.0 if d in _SCALES else _PULL * (fitted[d] - target[d]) ** 2
    return fitted, misfit, cost


@kernel
def _fit_shape(constraint: Constraint, space: Space, place: Floats, target: Floats, limits: Floats) -> float:
    """As `_fit`, in a wide prior, with each step scaled onto the tracks."""
    residuals, jacobian = (
        np.empty(constraint.frequency.size),
        np.empty((INTRINSIC, constraint.frequency.size)),
    )
    (best, misfit, cost), reach = _rescaled(constraint, space, place, target), _FIRST_REACH
    for _ in range(_ITERATIONS // 2):
        if not 2 < cost < np.inf or _residuals(constraint, space, best, residuals) == np.inf:
            break
        if not _differentiate(constraint, space, best, residuals, jacobian):
            break
        for d in _SCALES:
            target[d] = best[d]
        step, before = _step(jacobian, residuals, best, target, limits), cost
        for _ in range(3):
            share = reach / max(np.abs(step).max(), reach)
            moved = np.minimum(np.maximum(best + share * step, limits[0]), limits[1])
            trial = _rescaled(constraint, space, moved, target)
            if trial[2] < cost:
                (best, misfit, cost), reach = trial, min(1.5 * reach, _FIRST_REACH)
                break
            reach = share * np.abs(step).max() / 3
        if cost > 0.97 * before:
            break
    for d in range(INTRINSIC):
        place[d] = best[d]
    return misfit if np.abs(best - 0.5).max() < 0.5 + _MOST_OUTSIDE else np.inf


@kernel
def _jittered(constraint: Constraint, amounts: Floats) -> Constraint:
    """The tracks bent by some cosines. A finding of the wrong shape is off by as much."""
    (labels, times, _, precision, start), bent = constraint, constraint.frequency.copy()
    for track in range(len(labels)):
        for i in range(len(times)):
            for k in range(len(amounts) if precision[track, i] else 0):
                bent[track, i] += (
                    amounts[k] * math.cos(math.pi * k * (i + 0.5) / len(times)) / precision[track, i]
                )
    return Constraint(labels, times, bent, precision, start)


@kernel
def _draw(constraint: Constraint, space: Space, targets: Floats, jitters: Floats, worst: float) -> Floats:
    limits = np.empty((2, INTRINSIC))
    for d in range(INTRINSIC):
        low, high = to_unit(space, d, space.limits[0, d]), to_unit(space, d, space.limits[1, d])
        limits[0, d], limits[1, d] = max(low, -_MOST_OUTSIDE), min(high, 1 + _MOST_OUTSIDE)
    jacobian = np.full((INTRINSIC, constraint.frequency.size), np.nan)
    points, last, count = np.empty((len(targets), INTRINSIC)), unit_place(space, constraint.start), 0
    least = np.inf
    for i in range(len(targets)):
        place, wide = last.copy(), is_wide(space)
        if wide:
            # The misfit has several valleys. The first draws, and every other one, look for new ones.
            for d in range(INTRINSIC if i < _FAILURES[1] or i % 2 else 0):
                place[d] = place[d] if d in _SCALES else targets[i, d]
            misfit = _fit_shape(_jittered(constraint, jitters[i]), space, place, targets[i], limits)
        else:
            misfit = _fit(constraint, space, place, targets[i], limits, jacobian)
        if misfit < worst:
            if not wide or misfit < least + _AS_GOOD:
                last, least = place, min(least, misfit)
            point = point_from_plunge(space, from_unit(space, place))
            for d in range(INTRINSIC):
                points[count, d] = point[d]
            count += math.isfinite(point[0])
        elif count == 0 and i + 1 >= _FAILURES[int(wide)]:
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
    space = matched_filter.space
    if is_wide(space):
        # One draw in three stays near the shape that the tracks came from, and so follows their ridge.
        targets, near = varied_places(rng, space, count), unit_place(space, constraint.start)
        targets[::3] = near + (targets[::3] - near) * 10 ** rng.uniform(-2, -0.3, (len(targets[::3]), 1))
        targets = np.clip(targets, 0, 1)
        jitters = rng.standard_normal((count, 4)) * _JITTER * rng.random((count, 1)) ** 2
    else:
        targets, jitters = rng.uniform(-0.15, 1.15, (count, INTRINSIC)), np.empty((0, 4))
    return _draw(constraint, space, targets, jitters, mismatch / TOLERANCE)
