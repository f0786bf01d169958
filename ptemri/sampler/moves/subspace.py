"""Fisher jumps in the intrinsic parameters, the extrinsic ones, or the phases alone (section 2.3)."""

from functools import partial

import numpy as np

from ptemri.arrays import Floats
from ptemri.likelihood.fisher import Metric
from ptemri.sampler.moves.base import ProposalGeometry, SymmetricMove
from ptemri.sampler.moves.fisher import eigen_jumps
from ptemri.source.coordinates import (
    AZIMUTHAL_PHASE,
    COS_VIEWING,
    INTRINSIC,
    LATITUDE,
    LOG_DISTANCE,
    LONGITUDE,
    POLAR_PHASE,
    POLARISATION,
    RADIAL_PHASE,
)

SUBSPACES = {
    "intrinsic": tuple(range(INTRINSIC)),
    "extrinsic": (LATITUDE, LONGITUDE, COS_VIEWING, POLARISATION, LOG_DISTANCE),
    "phase": (RADIAL_PHASE, POLAR_PHASE, AZIMUTHAL_PHASE),
}


def _draw(
    name: str, scale: float, rng: np.random.Generator, geometry: ProposalGeometry, temperatures: Floats
) -> Floats:
    basis, fisher = geometry.metric
    moved = [d for d in SUBSPACES[name] if d < len(fisher)]
    if not moved:
        return np.zeros((len(temperatures), len(basis)))
    subspace = ProposalGeometry(Metric(basis[:, moved], fisher[np.ix_(moved, moved)]), geometry.history)
    return scale * eigen_jumps(rng, subspace, temperatures)


def subspace_jump(name: str, scale: float = 1.0) -> SymmetricMove:
    """A jump in one of SUBSPACES, with every other parameter held."""
    return SymmetricMove(name, partial(_draw, name, scale))
