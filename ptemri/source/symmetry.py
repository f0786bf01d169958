"""One cell of the lattice of angles that give the same waveform, or its twin.

The cell is sheared along the loudest harmonic's phase, so that its walls do not cut the ridges of a source
seen face-on. The first wall is the longitude's, and the last is that phase's.
"""

import math
from typing import NamedTuple

import numpy as np

from ptemri.arrays import Floats, Integers
from ptemri.compiled.jit import kernel
from ptemri.source.constants import TWO_PI
from ptemri.source.coordinates import (
    ALL,
    AZIMUTHAL_PHASE,
    COS_VIEWING,
    DRIFT,
    INTRINSIC,
    LONGITUDE,
    POLARISATION,
    RADIAL_PHASE,
    Space,
    orbit_at,
)
from ptemri.source.orbit import COARSE_STEP, motion


class Cell(NamedTuple):
    """The points whose `walls` @ (point - centre) all lie within pi of zero."""

    centre: Floats
    walls: Floats
    twin: Floats  # the shift from a point to its twin; zero if the model has none

    @property
    def volume(self) -> float:
        """In the longitude, the polarisation and the phases."""
        angles = self.walls[:, LONGITUDE:]
        return TWO_PI ** len(angles) / math.sqrt(np.linalg.det(angles @ angles.T))

    def half_turns(self) -> Floats:
        """Rows of shifts in the angles that each move one of the walls' combinations by pi, and no other."""
        return math.pi * np.linalg.pinv(self.walls * (np.arange(ALL) >= LONGITUDE)).T

    def fold(self, points: Floats) -> Floats:
        """The same waveforms, or their twins, inside the cell."""
        return points - 2 * np.rint((points - self.centre) @ self.walls.T / TWO_PI) @ self.half_turns()

    def image(self, point: Floats) -> Floats:
        """The very same waveform, in the cell or as the twin of a point in it."""
        folded = self.fold(point)
        quarter_turns = round((point - folded)[POLARISATION] / (math.pi / 2))
        return folded + self.twin * (quarter_turns % 2)


@kernel
def inside(cell: Cell, point: Floats) -> bool:
    """Whether a full point lies in the cell."""
    for wall in range(len(cell.walls)):
        angle = 0.0
        for d in range(len(point)):
            angle += cell.walls[wall, d] * (point[d] - cell.centre[d])
        if not abs(angle) <= math.pi:
            return False
    return True


def late_phases(point: Floats, space: Space) -> Floats:
    """The three phases late in the data, where they are best measured, as rows of slopes in a full point.

    At the reference time a posterior may be many turns wide.
    """
    orbit = orbit_at(point, space, COARSE_STEP)
    time = np.array([0.3 * space.reference + 0.7 * min(orbit.plunge_time, space.end)])
    phases, cycles = np.eye(ALL)[RADIAL_PHASE : AZIMUTHAL_PHASE + 1], motion(orbit, time).cycles[0]
    for d in range(INTRINSIC):
        nudge = 1e-8 * (point[d] if d <= DRIFT else -1.0 if point[d] > 0.1 else 1.0)
        moved = orbit_at(point + nudge * np.eye(ALL)[d], space, COARSE_STEP)
        if nudge and len(moved.nodes):
            phases[:, d] = TWO_PI * (motion(moved, time).cycles[0] - cycles) / nudge
    return phases


def phase_walls(point: Floats, space: Space, used: tuple[bool, bool, bool], loudest: Integers) -> Floats:
    """The walls for a model with no twin, that uses some of the three phases."""
    phases = late_phases(point, space)
    polarisation = math.copysign(2, point[COS_VIEWING]) * np.eye(ALL)[POLARISATION]
    return np.array([np.eye(ALL)[LONGITUDE], *phases[list(used)], loudest @ phases + polarisation])
