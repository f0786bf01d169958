"""The best view of an inclined orbit's harmonics with l = 2, by the kludge's numerical F-statistic."""

import numpy as np

from ptemri.arrays import Complexes, Integers
from ptemri.compiled.jit import kernel
from ptemri.source.extrinsic import square
from ptemri.source.kludge.extrinsic import best_view
from ptemri.source.kludge.physics import KludgePhysics
from ptemri.source.orbit import Binary
from ptemri.source.orientation import View
from ptemri.source.physics import Projection

_KLUDGE = KludgePhysics()


@kernel
def quadrupole_view(projection: Projection, harmonics: Integers, binary: Binary, ratios: Complexes) -> View:
    """For a model whose five sidebands have viewing factors `ratios` times the kludge's for a binary.

    The ratios' phases must step evenly. The kludge wants every sideband of each order, so those that the
    filter lacks are empty.
    """
    lowest = harmonics[:, 0].min()
    count = 5 * (harmonics[:, 0].max() - lowest + 1)
    z, gram, labels = (
        np.zeros((count, 2), np.complex128),
        np.zeros((count, 4)),
        np.zeros((count, 3), np.int64),
    )
    for row in range(count):
        labels[row, 0] = lowest + row // 5
    for h in range(len(harmonics)):
        if harmonics[h, 1] == 2:
            row, ratio = 5 * (harmonics[h, 0] - lowest) + harmonics[h, 2] + 2, ratios[harmonics[h, 2] + 2]
            for p in range(2):
                z[row, p] = ratio.conjugate() * projection.z[h, p]
            for p in range(4):
                gram[row, p] = square(ratio) * projection.gram[h, p]
    overlap = np.zeros((5 if len(projection.overlap) else 0, 4), np.complex128)
    for d in range(min(len(projection.overlap), 5)):
        turn = ratios[d] / ratios[0]
        for p in range(4):
            overlap[d, p] = projection.overlap[d, p] * turn / abs(turn)
    return best_view(_KLUDGE, Projection(z, gram, overlap), labels, binary)
