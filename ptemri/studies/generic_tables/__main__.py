"""Build the inclined tables: mpirun -n 8 python -m ptemri.studies.generic_tables FOLDER."""

from pathlib import Path
from typing import Annotated

import typer

from ptemri.ensemble.startup import world
from ptemri.source.generic.tables import FILE
from ptemri.studies.generic_tables.check import check_tables
from ptemri.studies.generic_tables.fit import fit_tables
from ptemri.studies.generic_tables.grid import count_solved, solve_grid
from ptemri.studies.kerr_tables.saving import write_tables


def main(
    folder: Annotated[Path, typer.Argument(help="For the solved orbits. Repeat the command to resume.")],
    level: Annotated[int, typer.Option(min=4, max=18, help="The grid has 2^level orbits.")] = 14,
    out: Annotated[Path, typer.Option(help="The file to replace.", show_default="the package's")] = FILE,
    checks: Annotated[int, typer.Option(min=1, help="Orbits off the grid to compare with.")] = 200,
    count: Annotated[
        bool, typer.Option("--count", help="Only say how much of each level is solved.")
    ] = False,
) -> None:
    """Solve the Teukolsky equation on a grid of inclined orbits, write the tables, and check them."""
    ranks = world()
    if not count:
        solve_grid(ranks, folder, level, lambda line: print(line, flush=True))
    if ranks.rank:
        return
    if count:
        for each in range(4, level + 1):
            print(f"level {each}: {count_solved(folder, each)} of {2**each} orbits")
        return
    tables = fit_tables(folder, level)
    write_tables(out, tables)
    print(f"wrote {out}, of {out.stat().st_size / 1e6:.1f} MB", flush=True)
    print(*check_tables(tables, checks), sep="\n")


if __name__ == "__main__":
    typer.run(main)
