"""Jumps along the Fisher matrix's eigendirections (section 2.3 of the paper)."""

from functools import partial

import numpy as np

from ptemri.arrays import Floats
from ptemri.sampler.moves.base import ProposalGeometry, SymmetricMove

_MOST_DAMPING = 5.0  # decades above the prior's stiffness


def eigen_jumps(
    rng: np.random.Generator, geometry: ProposalGeometry, temperatures: Floats, floor: Floats | float = 1.0
) -> Floats:
    """sigma = 1 / sqrt(D E), where E is an eigenvalue at that temperature, and at least the prior's."""
    stiffness, directions = geometry.principal_axes
    precision = len(stiffness) * (stiffness / temperatures[:, None] + floor)
    return (rng.standard_normal(precision.shape) / np.sqrt(precision)) @ directions


def _draw(scale: float, rng: np.random.Generator, geometry: ProposalGeometry, temperatures: Floats) -> Floats:
    return scale * eigen_jumps(rng, geometry, temperatures)


def fisher_jump(scale: float = 1.0) -> SymmetricMove:
    """The paper's main proposal, made `scale` times longer."""
    return SymmetricMove("fisher", partial(_draw, scale))


def scaled_fisher_jump(scale: float = 1.0) -> SymmetricMove:
    """The same, ten times shorter."""
    return SymmetricMove("scaled_fisher", partial(_draw, scale / 10))


def _draw_damped(
    scale: float, rng: np.random.Generator, geometry: ProposalGeometry, temperatures: Floats
) -> Floats:
    floors = 10 ** rng.uniform(0, _MOST_DAMPING, (len(temperatures), 1))
    return scale * eigen_jumps(rng, geometry, temperatures, floors)


def damped_fisher_jump(scale: float = 1.0) -> SymmetricMove:
    """A Fisher jump whose longest directions are cut short by a random amount, to stay on a curved ridge."""
    return SymmetricMove("damped_fisher", partial(_draw_damped, scale))
