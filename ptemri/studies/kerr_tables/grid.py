"""Solve the orbits of a Chebyshev grid, shared among the ranks, and save each row as it ends."""

import io
import itertools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1

from ptemri.arrays import Complexes, Floats
from ptemri.ensemble.world import World
from ptemri.source.kerr.domain import from_cube
from ptemri.store.run_folder import replace_file
from ptemri.studies.kerr_tables.mode_sum import solve_orbit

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
    folder.mkdir(parents=True, exist_ok=True)
    orbits, rows = np.stack(_orbits(shape), axis=-1), _rows(folder, shape)
    missing = ranks.broadcast([row for row, path in rows.items() if not path.exists()])
    for row in missing[ranks.rank :: ranks.size]:
        solutions, content = [solve_orbit(*orbit) for orbit in orbits[row].tolist()], io.BytesIO()
        np.savez(content, *map(np.array, zip(*solutions, strict=True)))
        replace_file(rows[row], content.getvalue())
        tell(f"solved {rows[row].name}")
    ranks.barrier()


def read_grid(folder: Path, shape: Shape) -> Grid:
    """What `solve_grid` left in a folder."""
    rows = []
    for path in _rows(folder, shape).values():
        with np.load(path) as row:
            rows.append(list(row.values()))
    parts = (np.reshape(part, (*shape, *part[0].shape[1:])) for part in zip(*rows, strict=True))
    return Grid(*_orbits(shape), *parts)
