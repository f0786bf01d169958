"""What the commands that run on many ranks share."""

import faulthandler
import os
import shutil
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from ptemri.ensemble import slurm
from ptemri.ensemble.launcher import SRUN, find_mpirun, launched, library_name, run_ranks
from ptemri.errors import InputError
from ptemri.run.display import on_terminal
from ptemri.run.exit_status import BAD_INPUT, RESUMABLE

if TYPE_CHECKING:
    from ptemri.ensemble.world import World

Ranks = Annotated[
    int | None, typer.Option(min=1, help="Without mpirun: start so many ranks. By default, one per core.")
]


def join_ranks(ranks: int | None) -> "World":
    """Join the ranks that a launcher started; or else start this command again on many, and exit with it."""
    faulthandler.enable(all_threads=False)  # a crash in compiled code still says where it was
    from ptemri.ensemble.startup import ApartError, world

    if launch := launched():
        # A step's shell cannot always be told from a script that all its tasks run. --ranks settles that.
        in_doubt = ranks is not None and launch.launcher == SRUN and not slurm.is_task()
        if not in_doubt or ranks == launch.size:
            try:
                return _checked(world(), ranks)
            except ApartError:
                if not in_doubt:
                    raise
        if launch.rank:  # so it was a script, which task 0 cannot know
            if launch.rank == 1:
                print(f"ptemri: leave out --ranks where srun starts {launch.size} tasks", file=sys.stderr)
            raise typer.Exit(BAD_INPUT)
    if launch or slurm.step_holds_cores():
        slurm.leave_step()
    if ranks != 1:
        _relaunch(ranks)
    return world()


def _checked(world: "World", ranks: int | None) -> "World":
    if ranks not in (None, world.size):
        raise InputError(f"--ranks {ranks} contradicts the launcher's {world.size}; leave one of them out")
    return world


def _relaunch(ranks: int | None) -> None:
    from ptemri.ensemble.machine import usable_cores

    library, mpirun = library_name(), find_mpirun()
    if library is None or mpirun is None:
        print(
            f"ptemri: no {'mpirun' if library else 'MPI library'} was found, so this runs as one rank. "
            "Load your site's MPI, or `pip install mpich`.",
            file=sys.stderr,
        )
        return
    if (ranks := ranks or usable_cores()) == 1:
        return
    if on_terminal():
        os.environ.update(TTY_COMPATIBLE="1", COLUMNS=str(shutil.get_terminal_size().columns))
    # -P keeps the working folder, which may hold anything, off the module path.
    raise typer.Exit(
        run_ranks(mpirun, ranks, [sys.executable, "-P", "-m", "ptemri", *sys.argv[1:]], RESUMABLE)
    )
