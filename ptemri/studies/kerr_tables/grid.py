"""Solve the orbits of a Chebyshev grid, shared among the ranks, and save each row as it ends."""

import itertools
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1

from ptemri.arrays import Complexes, Floats
from ptemri.ensemble.world import World
from ptemri.source.kerr.domain import from_cube
from ptemri.studies.kerr_tables.mode_sum import solve_orbit
from ptemri.studies.kerr_tables.saving import read_arrays, solve_missing

Shape = tuple[int, int, int]  # orbits along the cube's axes


class Grid(NamedTuple):
    """Orbits and their solutions. Every array starts with the cube's three axes."""

    a: Floats
    p: Floats
    e: Floats
    energy_flux: Floats
    radial_flux: Floats
    multipoles: Complexes


def _orbits(shape: Shape) -> tuple[Floats, Floats, Floats]:
    return from_cube(*np.meshgrid(*map(chebpts1, shape), indexing="ij"))


def _rows(folder: Path, shape: Shape) -> dict[tuple[int, ...], Path]:
    name = "x".join(map(str, shape))
    return {
        row: folder / f"{name}-{row[0]}-{row[1]}.npz" for row in itertools.product(*map(range, shape[:2]))
    }


def solve_grid(ranks: World, folder: Path, shape: Shape, tell: Callable[[str], None]) -> None:
    """Solve the rows that the folder lacks. Collective."""

    def solve_row(orbits: Floats) -> Iterable[np.ndarray]:
        return map(np.array, zip(*(solve_orbit(*orbit) for orbit in orbits.tolist()), strict=True))

    orbits = np.stack(_orbits(shape), axis=-1)
    solve_missing(ranks, {path: orbits[row] for row, path in _rows(folder, shape).items()}, solve_row, tell)


def read_grid(folder: Path, shape: Shape) -> Grid:
    """What `solve_grid` left in a folder."""
    rows = list(map(read_arrays, _rows(folder, shape).values()))
    parts = (np.reshape(part, (*shape, *part[0].shape[1:])) for part in zip(*rows, strict=True))
    return Grid(*_orbits(shape), *parts)
