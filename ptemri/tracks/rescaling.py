"""Fit an orbit of a given shape to tracks by scaling it, which is what makes a wide prior searchable.

The two masses and the plunge time only stretch an inspiral in frequency and time, and shift it. Those three
are solved for exactly, however far they must move, and leave the fit of the shape nearly linear.
One that the prior holds is left as it is, like a part of the shape.
"""

import math

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import kernel
from ptemri.compiled.linear import solve
from ptemri.source.coordinates import INTRINSIC, Space
from ptemri.source.orbit import COARSE_STEP, MASS, MU, PLUNGE_TIME, motion
from ptemri.source.physics import orbit_from_plunge
from ptemri.tracks.constraints import Constraint
from ptemri.tracks.wide import held_scales

_ITERATIONS, _LONGEST_STEP, _DAMPING = 12, 0.7, 0.5  # steps are in logarithms


@kernel
def _normal_equations(
    constraint: Constraint, space: Space, parameters: Floats, normal: Floats, slope: Floats
) -> float:
    """Chi-squared, and its equations in the logarithms of frequency, pace and time to plunge."""
    times, plunge = constraint.times, parameters[PLUNGE_TIME]
    orbit = orbit_from_plunge(space.physics, parameters, space.start, COARSE_STEP)
    if not len(orbit.nodes):
        return np.inf
    state, total, (holds_mu, holds_time) = motion(orbit, times), 0.0, held_scales(space)
    normal[:], slope[:] = 0.0, 0.0
    for track in range(len(constraint.labels)):
        for i in range(len(times)):
            frequency = chirp = 0.0
            for j in range(3):
                frequency += constraint.labels[track, j] * state.frequency[i, j]
                chirp += constraint.labels[track, j] * state.chirp[i, j]
            wanted, weight = (
                constraint.frequency[track, i],
                constraint.precision[track, i] * constraint.frequency[track, i],
            )
            if weight == 0:
                continue
            if not frequency / wanted > 0:
                return np.inf
            residual, growth = weight * math.log(wanted / frequency), weight * chirp / frequency
            pace, delay = -growth * (plunge - times[i]), 0.0 if holds_time else -growth * (plunge - times[-1])
            # At one mu, the pace goes as the square of the frequency.
            gradient = (weight + 2 * pace, 0.0, delay) if holds_mu else (weight, pace, delay)
            total += residual**2
            for row in range(3):
                slope[row] += gradient[row] * residual
                for column in range(3):
                    normal[row, column] += gradient[row] * gradient[column]
    return total


@kernel
def rescale(constraint: Constraint, space: Space, parameters: Floats) -> float:
    """Change the masses and the plunge time, in place, to fit the tracks best. The result is chi-squared."""
    normal, step, last = np.empty((3, 3)), np.empty(3), constraint.times[-1]
    holds_mu, holds_time = held_scales(space)
    if not holds_time:
        parameters[PLUNGE_TIME] = max(parameters[PLUNGE_TIME], last + 1e-3 * (last - space.start))
    misfit = _normal_equations(constraint, space, parameters, normal, step)
    for _ in range(3):  # a slower inspiral starts nearer its plunge, where the model may hold
        if misfit == np.inf:
            parameters[MASS if holds_mu else MU] *= 2 if holds_mu else 0.25
            misfit = _normal_equations(constraint, space, parameters, normal, step)
    trial, direction, share = parameters.copy(), np.empty(3), 0.0
    for _ in range(_ITERATIONS if misfit < np.inf else 0):
        if share == 0:
            normal[1, 1], normal[2, 2], direction[:] = normal[1, 1] + _DAMPING, normal[2, 2] + _DAMPING, step
            solve(normal, direction)
            if (direction * step).sum() < 0.2 + 0.01 * misfit:
                break
            if holds_mu:
                direction[1] = 2 * direction[0]
            share = _LONGEST_STEP / max(abs(direction[1]), abs(direction[2]), _LONGEST_STEP)
        scale = math.exp(share * direction[0])
        trial[MASS], trial[MU] = (
            parameters[MASS] / scale,
            parameters[MU] * math.exp(share * direction[1]) / scale**2,
        )
        trial[PLUNGE_TIME] = last + (parameters[PLUNGE_TIME] - last) * math.exp(share * direction[2])
        value = _normal_equations(constraint, space, trial, normal, step)
        if value < misfit:
            misfit, share = value, 0.0
            for d in range(INTRINSIC):
                parameters[d] = trial[d]
        else:
            share /= 3
    return misfit
