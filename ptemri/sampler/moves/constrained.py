"""Constrained jumps (section 2.6 of the paper)."""

import numpy as np

from ptemri.arrays import Floats
from ptemri.sampler.moves.base import GeneralMove, Proposal, ProposalGeometry, SymmetricMove
from ptemri.sampler.state import State, Target
from ptemri.tracks.anchor import Anchor, anchor_gradients, onto_anchor


def constrained_fisher(fisher: Floats, gradients: Floats) -> Floats:
    """Equation 6 of Gair et al. (2008): P^T Gamma P, where P projects out the gradients (rows)."""
    normals = gradients / np.linalg.norm(gradients, axis=1, keepdims=True)
    projector = np.eye(len(fisher)) - np.linalg.pinv(normals) @ normals
    return projector.T @ fisher @ projector


def constrained_jump(gradients: Floats, normal_scale: float) -> SymmetricMove:
    """A Fisher jump that keeps some constraints to first order, plus a small one across them.

    Each constraint then changes by `normal_scale` of its uncertainty, at most; zero holds them fully.
    """

    def draw(rng: np.random.Generator, geometry: ProposalGeometry, temperatures: Floats) -> Floats:
        (basis, fisher), held, count = geometry.metric, len(gradients), len(temperatures)
        across, hottest = gradients @ basis, temperatures.max(initial=1.0)
        # The prior's unit stiffness sets the free directions apart from the null ones.
        stiffness, axes = np.linalg.eigh(constrained_fisher(fisher / hottest + np.eye(len(fisher)), across))
        free = np.maximum(stiffness[held:], 1.0)
        steps = rng.standard_normal((count, len(free))) / np.sqrt(len(free) * free) @ axes[:, held:].T
        # Rounding in a stiff matrix tilts its eigenvectors, so project once more.
        inverse = np.linalg.pinv(across)
        steps -= steps @ across.T @ inverse.T
        shrinking = 10 ** rng.uniform(-3, 0, (count, 1))
        return (steps + normal_scale * shrinking * rng.standard_normal((count, held)) @ inverse.T) @ basis.T

    return SymmetricMove("constrained", draw)


def fully_constrained(
    anchor: Anchor, geometry: ProposalGeometry, point: Floats, temperature: float
) -> GeneralMove:
    """The search in eccentricity and inclination alone: every proposal keeps the anchor exactly."""
    jump = constrained_jump(anchor_gradients(anchor, point), 0.0)

    def propose(rng: np.random.Generator, target: Target, state: State) -> Proposal:
        moved = state.point + jump.draw(rng, geometry, np.full(1, temperature))[0]
        return Proposal(target.evaluate(onto_anchor(anchor, moved)))

    # It is symmetric on the anchor's surface, but no chain that is off the surface can return there.
    return GeneralMove("fully_constrained", propose, balanced=False)
