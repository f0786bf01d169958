"""One cell of the lattice of angles that give the same waveform, or its twin.

Phi and alpha have period 2 pi, and gamma and the polarisation pi. A quarter turn of the last two together
gives the twin, which differs only in its l = 0 harmonics. The cell is sheared along the loudest
harmonic's phase, so that its walls do not cut the ridges of a source seen face-on.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.jit import kernel
from ptemri.source.constants import TWO_PI
from ptemri.source.coordinates import (
    ALL,
    ALPHA,
    COS_INCLINATION,
    COS_VIEWING,
    GAMMA,
    LONGITUDE,
    PHASE,
    POLARISATION,
)
from ptemri.source.harmonics import SIDEBANDS, inclination_factor
from ptemri.source.orientation import ecliptic_angles, view_of, viewing_factor
from ptemri.source.parameters import NAMES, Source

PERIODS = dict.fromkeys(("longitude", "spin_phi", "phase0", "alpha0"), TWO_PI) | {"gamma0": math.pi}
# The cell's volume in (longitude, polarisation, Phi, gamma, alpha).
CELL_VOLUME = TWO_PI * (math.pi / 2) * TWO_PI * math.pi * TWO_PI
_LOUDEST_ORDER = 2


class Cell(NamedTuple):
    """The points whose `walls` @ (point - centre) all lie within pi of zero."""

    centre: Floats
    walls: Floats

    def half_turns(self) -> Floats:
        """Rows that each move one of the walls' combinations by pi, and leave the others."""
        return math.pi * np.linalg.pinv(self.walls).T

    def fold(self, points: Floats) -> Floats:
        """The same waveforms, or their twins, inside the cell."""
        return points - 2 * np.rint((points - self.centre) @ self.walls.T / TWO_PI) @ self.half_turns()

    def image(self, point: Floats) -> Floats:
        """The very same waveform, in the cell or as the twin of a point in it."""
        folded = self.fold(point)
        quarter_turns = round((point - folded)[POLARISATION] / (math.pi / 2))
        return twin_of(folded) if quarter_turns % 2 else folded


def cell_about(point: Floats) -> Cell:
    """The cell centred on a full point."""
    _, k, helicity = max(
        (abs(_amplitude(k, helicity, point[COS_INCLINATION], point[COS_VIEWING])), k, helicity)
        for k in SIDEBANDS
        for helicity in (1, -1)
    )
    walls = np.zeros((5, ALL))
    walls[0, LONGITUDE] = walls[1, PHASE] = walls[2, ALPHA] = 1
    walls[3, POLARISATION] = 4
    walls[4, [PHASE, GAMMA, ALPHA, POLARISATION]] = _LOUDEST_ORDER, 2, k, 2 * helicity
    return Cell(point.copy(), walls)


@kernel
def _amplitude(k: int, helicity: int, cos_inclination: float, cos_viewing: float) -> float:
    return inclination_factor(2, k, cos_inclination) * viewing_factor(helicity * k, cos_viewing)


@kernel
def inside(cell: Cell, point: Floats) -> bool:
    """Whether a full point lies in the cell."""
    for wall in range(len(cell.walls)):
        angle = 0.0
        for d in range(LONGITUDE, len(point)):
            angle += cell.walls[wall, d] * (point[d] - cell.centre[d])
        if not abs(angle) <= math.pi:
            return False
    return True


def twin_of(points: Floats) -> Floats:
    """The twins of full points."""
    twins = points.copy()
    twins[..., [POLARISATION, GAMMA]] += math.pi / 2
    return twins


def nearest_image(source: Source, other: Source) -> Source:
    """Of a source's two spin directions with the same waveform, the one nearer another source's."""
    view = view_of(source)
    turns = round((view_of(other).polarisation - view.polarisation) / math.pi)
    turned = view._replace(polarisation=view.polarisation + math.pi * turns)
    return replace(source, **ecliptic_angles(turned, source.latitude, source.longitude))


def unwrapped(sources: Sequence[Source], centre: Source) -> Floats:
    """Rows of the 14 parameters, with each periodic angle in the period about the centre's."""
    rows = np.array([[getattr(source, name) for name in NAMES] for source in sources])
    for name, period in PERIODS.items():
        column = rows[:, NAMES.index(name)]
        # gamma's cut must miss the twin, which lies half a period above the centre.
        middle = getattr(centre, name) + (period / 4 if name == "gamma0" else 0)
        column -= period * np.rint((column - middle) / period)
    return rows
