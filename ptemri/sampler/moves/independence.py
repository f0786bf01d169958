"""Fresh draws from a heavy-tailed fit to the posterior, in a transport's latent coordinates."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ptemri.arrays import Floats
from ptemri.sampler.moves.base import GeneralMove, Proposal
from ptemri.sampler.state import State, Target

_FREEDOM = 12.0
_BATCH = 50  # draws do not depend on the chain, so they are evaluated together, ahead of it


def draw_student(rng: np.random.Generator, count: int, size: int, temperature: float) -> Floats:
    """Draws from Student's t, of about the width of a unit Gaussian at that temperature."""
    widths = np.sqrt(temperature * _FREEDOM / rng.chisquare(_FREEDOM, (count, 1)))
    return widths * rng.standard_normal((count, size))


def log_student(points: Floats, temperature: float) -> Floats:
    """The normalised log density of `draw_student`."""
    size, scale = points.shape[-1], temperature * _FREEDOM
    constant = (
        math.lgamma((_FREEDOM + size) / 2) - math.lgamma(_FREEDOM / 2) - size / 2 * math.log(math.pi * scale)
    )
    return constant - (_FREEDOM + size) / 2 * np.log1p(np.vecdot(points, points) / scale)


def independence(densities: Callable[[Floats], Floats], temperature: float) -> GeneralMove:
    """The move, at a fixed temperature. `densities` gives rows of ln L and ln prior for rows of points."""
    waiting: list[tuple[State, float]] = []

    def batch(rng: np.random.Generator, size: int) -> Iterator[tuple[State, float]]:
        points = draw_student(rng, _BATCH, size, temperature)
        states = map(State, points, *densities(points).T.tolist())
        return zip(states, log_student(points, temperature).tolist(), strict=True)

    def propose(rng: np.random.Generator, _: Target, state: State) -> Proposal:
        if not waiting:
            waiting.extend(batch(rng, len(state.point)))
        fresh, log_density = waiting.pop()
        return Proposal(fresh, float(log_student(state.point, temperature)) - log_density)

    return GeneralMove("independence", propose)
