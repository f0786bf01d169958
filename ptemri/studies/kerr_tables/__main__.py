"""Build the Kerr model's tables: mpirun -n 8 python -m ptemri.studies.kerr_tables FOLDER."""

from pathlib import Path
from typing import Annotated

import typer

from ptemri.ensemble.startup import world
from ptemri.source.kerr.tables import FILE
from ptemri.studies.kerr_tables.fit import fit_tables
from ptemri.studies.kerr_tables.grid import read_grid, solve_grid
from ptemri.studies.kerr_tables.saving import write_tables


def main(
    folder: Annotated[Path, typer.Argument(help="For the solved orbits. Repeat the command to resume.")],
    shape: Annotated[tuple[int, int, int], typer.Option(help="Orbits in spin, e and p.")] = (14, 12, 20),
    out: Annotated[Path, typer.Option(help="The file to replace.", show_default="the package's")] = FILE,
) -> None:
    """Solve the Teukolsky equation on a grid of orbits, and write the tables."""
    ranks = world()
    solve_grid(ranks, folder, shape, lambda line: print(line, flush=True))
    if ranks.rank == 0:
        write_tables(out, fit_tables(read_grid(folder, shape)))
        print(f"wrote {out}")


if __name__ == "__main__":
    typer.run(main)
