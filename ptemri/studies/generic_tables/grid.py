"""The nested grids of orbits, and the folder of their solutions.

A grid is the first 2^n points of Sobol's sequence, taken through a cosine. So it is an even sample of the
Chebyshev grid of 2^n + 1 points along each axis, it contains every coarser grid, and it suits a series of any
shape. Each file holds its own orbit, so a fit may choose other coordinates.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ptemri.arrays import Floats
from ptemri.ensemble.world import World
from ptemri.source.generic.domain import from_cube
from ptemri.studies.generic_tables.mode_sum import Solution, solve_orbit
from ptemri.studies.kerr_tables.saving import read_arrays, solve_missing

_INSET = 1e-4  # keeps orbits from e = 0 and |x| = 1, where ratios of fluxes are 0 / 0
_PER_FOLDER = 1024


def cube_points(level: int) -> Floats:
    """The 2^level rows of spin, inclination, shape and depth."""
    from scipy.stats import qmc  # slow to load

    return (1 - _INSET) * np.cos(np.pi * qmc.Sobol(4, scramble=False).random_base2(level))


def _path(folder: Path, index: int) -> Path:
    return folder / f"{index // _PER_FOLDER:03d}" / f"{index:06d}.npz"


def solve_grid(ranks: World, folder: Path, level: int, tell: Callable[[str], None]) -> None:
    """Solve the orbits that the folder lacks: coarse grids first, and cheap orbits in each. Collective."""
    orbits = np.column_stack(from_cube(*cube_points(level).T))
    _, p, e, _ = orbits.T
    cost = (1 + e) / p / (1 - e)  # roughly: l grows as the periapsis falls, and n with e
    order = sorted(range(len(orbits)), key=lambda index: (index.bit_length(), cost[index]))
    files = {_path(folder, index): orbits[index] for index in order}
    solve_missing(ranks, files, lambda orbit: solve_orbit(*orbit.tolist()), tell)


def count_solved(folder: Path, level: int) -> int:
    """How many orbits of a grid the folder has."""
    return sum(_path(folder, index).exists() for index in range(2**level))


def read_solution(folder: Path, index: int) -> Solution:
    """That of one point of the sequence."""
    return Solution(*read_arrays(_path(folder, index)))
