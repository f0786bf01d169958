"""Fresh draws from a heavy-tailed fit to the posterior, in a transport's latent coordinates."""

import math

import numpy as np

from ptemri.arrays import Floats
from ptemri.sampler.moves.base import Leap, Proposal
from ptemri.sampler.state import State, Target

_FREEDOM = 12.0


def draw_student(rng: np.random.Generator, size: int, temperature: float) -> Floats:
    """One draw from Student's t, of about the width of a unit Gaussian at that temperature."""
    return rng.standard_normal(size) * math.sqrt(temperature * _FREEDOM / rng.chisquare(_FREEDOM))


def log_student(point: Floats, temperature: float) -> float:
    """The normalised log density of `draw_student`."""
    size, scale = len(point), temperature * _FREEDOM
    constant = (
        math.lgamma((_FREEDOM + size) / 2) - math.lgamma(_FREEDOM / 2) - size / 2 * math.log(math.pi * scale)
    )
    return constant - (_FREEDOM + size) / 2 * math.log1p(float(point @ point) / scale)


def independence(temperature: float) -> Leap:
    """The leap, for a chain at a fixed temperature."""

    def propose(rng: np.random.Generator, target: Target, state: State) -> Proposal:
        point = draw_student(rng, len(state.point), temperature)
        return Proposal(
            target.evaluate(point), log_student(state.point, temperature) - log_student(point, temperature)
        )

    return Leap("independence", propose)
