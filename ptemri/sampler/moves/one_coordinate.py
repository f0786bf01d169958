"""A long jump in one latent coordinate. A bound or a narrow neck in the others cannot refuse it."""

import numpy as np

from ptemri.arrays import Floats
from ptemri.sampler.moves.base import ProposalGeometry, SymmetricMove

_SHORTEST, _LONGEST = 0.3, 3.0  # in the posterior's widths


def _draw(rng: np.random.Generator, geometry: ProposalGeometry, temperatures: Floats) -> Floats:
    count, size = len(temperatures), len(geometry.metric.basis)
    lengths = _SHORTEST * (_LONGEST / _SHORTEST) ** rng.random(count) * np.sqrt(temperatures)
    jumps = np.zeros((count, size))
    jumps[np.arange(count), rng.integers(size, size=count)] = lengths * rng.standard_normal(count)
    return jumps


ONE_COORDINATE = SymmetricMove("one_coordinate", _draw)
