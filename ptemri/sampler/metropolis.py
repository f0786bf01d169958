"""The Metropolis-Hastings step (section 2.2 of the paper): the one place that accepts or rejects."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import generic, kernel
from ptemri.sampler.state import State, Walk


@kernel
def accepts(likelihood_gain: float, other_gain: float, temperature: float, allowance: float) -> bool:
    """Equation 1 of Gair et al. (2008), in logarithms: accept if ln H + `allowance` is above 0.

    ln H is the gain in ln L over the temperature, plus the log ratios of the prior and of the proposal.
    `allowance` is an exponential random number. NaN is a rejection.
    """
    return likelihood_gain / temperature + other_gain + allowance > 0


@generic
def densities(density: Callable[[Any, Floats], tuple[float, float]], model: Any, points: Floats) -> Floats:
    """Rows of ln L and ln prior, for rows of points."""
    values = np.empty((len(points), 2))
    for i in range(len(points)):
        values[i, 0], values[i, 1] = density(model, points[i])
    return values


@generic
def walk(
    density: Callable[[Any, Floats], tuple[float, float]],
    model: Any,
    state: State,
    jumps: Floats,
    allowances: Floats,
    temperatures: Floats,
) -> Walk:
    """Try each of many symmetric jumps in turn. Drawing them beforehand keeps Python out of the loop."""
    count, size = jumps.shape
    points, values, accepted = np.empty((count, size)), np.empty((2, count)), np.zeros(count, np.bool_)
    point, proposal = state.point.copy(), np.empty(size)
    log_likelihood, log_prior, refused = state.log_likelihood, state.log_prior, 0
    for step in range(count):
        for d in range(size):
            proposal[d] = point[d] + jumps[step, d]
        new_likelihood, new_prior = density(model, proposal)
        refused += new_prior == -np.inf
        if accepts(
            new_likelihood - log_likelihood, new_prior - log_prior, temperatures[step], allowances[step]
        ):
            point, proposal = proposal, point
            log_likelihood, log_prior, accepted[step] = new_likelihood, new_prior, True
        for d in range(size):
            points[step, d] = point[d]
        values[0, step], values[1, step] = log_likelihood, log_prior
    return Walk(points, values[0], values[1], accepted, refused)
