"""Jumps along the difference of two earlier points (ter Braak & Vrugt 2008), which follow long ridges."""

import numpy as np

from ptemri.arrays import Floats
from ptemri.sampler.moves.base import ProposalGeometry, SymmetricMove
from ptemri.sampler.moves.fisher import eigen_jumps

_SHORTEST_HISTORY = 16


def _draw(rng: np.random.Generator, geometry: ProposalGeometry, temperatures: Floats) -> Floats:
    history, count = geometry.history, len(temperatures)
    if len(history) < _SHORTEST_HISTORY:
        return eigen_jumps(rng, geometry, temperatures)
    first, second = rng.integers(len(history), size=(2, count))
    # One jump in ten spans the whole difference, which carries the chain between modes.
    usual = 2.38 / np.sqrt(2 * history.shape[1]) * rng.uniform(0.3, 1.3, count)
    return np.where(rng.random(count) < 0.1, 1.0, usual)[:, None] * (history[first] - history[second])


DIFFERENTIAL_EVOLUTION = SymmetricMove("differential_evolution", _draw)
