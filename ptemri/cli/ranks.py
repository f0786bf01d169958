"""What the commands that run on many ranks share."""

import faulthandler
import os
import shutil
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from ptemri.ensemble.launcher import find_mpirun, launched, library_name, run_ranks
from ptemri.errors import InputError
from ptemri.run.display import on_terminal
from ptemri.run.exit_status import RESUMABLE

if TYPE_CHECKING:
    from ptemri.ensemble.world import World

Ranks = Annotated[
    int | None, typer.Option(min=1, help="Without mpirun: start so many ranks. By default, one per core.")
]


def join_ranks(ranks: int | None) -> "World":
    """Join the ranks that a launcher started; or else start this command again on many, and exit with it."""
    if launched() is None and ranks != 1:
        _relaunch(ranks)
    faulthandler.enable(all_threads=False)  # a crash in compiled code still says where it was
    from ptemri.ensemble.startup import world

    if launched() and ranks not in (None, world().size):
        raise InputError(f"--ranks {ranks} contradicts the launcher's {world().size}; leave one of them out")
    return world()


def _relaunch(ranks: int | None) -> None:
    from ptemri.ensemble.machine import usable_cores

    ranks, mpirun = ranks or usable_cores(), find_mpirun()
    if ranks == 1 or library_name() is None:
        return
    if mpirun is None:
        print(
            "ptemri: no mpirun was found, so this runs as one rank; `pip install mpich` gives one",
            file=sys.stderr,
        )
        return
    if on_terminal():
        os.environ.update(TTY_COMPATIBLE="1", COLUMNS=str(shutil.get_terminal_size().columns))
    # -P keeps the working folder, which may hold anything, off the module path.
    raise typer.Exit(
        run_ranks(mpirun, ranks, [sys.executable, "-P", "-m", "ptemri", *sys.argv[1:]], RESUMABLE)
    )
