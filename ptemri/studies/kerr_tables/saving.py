"""The files of a builder of tables: solutions, saved as each ends, and the tables themselves."""

import io
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from ptemri.arrays import Floats
from ptemri.ensemble.world import World
from ptemri.store.outputs import whole_file
from ptemri.store.run_folder import replace_file


def solve_missing(
    ranks: World,
    orbits: dict[Path, Floats],
    solve: Callable[[Floats], Iterable[np.ndarray]],
    tell: Callable[[str], None],
) -> None:
    """Fill each file that does not exist with the solution of its orbits, in order. Collective."""
    missing = ranks.broadcast([path for path in orbits if not path.exists()])
    for path in missing[ranks.rank :: ranks.size]:
        np.savez(content := io.BytesIO(), *solve(orbits[path]))
        path.parent.mkdir(parents=True, exist_ok=True)
        replace_file(path, content.getvalue())
        tell(f"solved {path.name}")
    ranks.barrier()


def read_arrays(path: Path) -> list[np.ndarray]:
    """What `solve_missing` put in a file."""
    with np.load(path) as file:
        return list(file.values())


def write_tables(path: Path, tables: NamedTuple) -> None:
    """Replace a file of tables."""
    with whole_file(path, overwrite=True) as partial, h5py.File(partial, "w") as file:
        for name, series in tables._asdict().items():
            file.create_dataset(
                name, data=series, chunks=series.shape, compression=9, shuffle=True, track_times=False
            )
