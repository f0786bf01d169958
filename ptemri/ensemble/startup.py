"""Join the ranks that were started with this process, or explain why that cannot be done."""

import functools
import os

from ptemri.ensemble import slurm
from ptemri.ensemble.launcher import Launch, launched, library_name
from ptemri.ensemble.world import World
from ptemri.errors import InputError

# Signs of a launcher that gives no size, which only MPI can then tell.
_OTHER_LAUNCHERS = {"PMIX_RANK", "PMI_RANK", "PMI_ID", "PMI_PORT", "ALPS_APP_PE", "MPT_LRANK"}


class ApartError(InputError):
    """Processes that were started together cannot find one another."""


@functools.cache
def world() -> World:
    """The ranks that were started together with this process. One rank alone starts no MPI."""
    launch = launched()
    if launch is None and (slurm.in_step() or _OTHER_LAUNCHERS.isdisjoint(os.environ)):
        return World()
    if (library := library_name()) is None:
        if launch and launch.size > 1:
            raise _mismatch(launch, "no MPI library")
        return World()
    # MPICH aborts as it starts under this launcher, with no word of the remedy.
    if launch and launch.launcher.startswith("Open MPI") and library.startswith("MPICH"):
        raise _mismatch(launch, library)
    from ptemri.ensemble.mpi import MPIWorld

    ranks = MPIWorld(library)
    if launch and ranks.size < launch.size:
        raise _mismatch(launch, ranks.library)
    return ranks


def world_on(communicator: object) -> World:
    """The ranks of a communicator of mpi4py; for None, all that were started together."""
    if communicator is None:
        return world()
    from ptemri.ensemble.mpi import world_of

    return world_of(library_name() or "unknown", communicator)


def _mismatch(launch: Launch, library: str) -> ApartError:
    return ApartError(
        f"{launch.launcher} started {launch.size} processes, but mpi4py loaded {library}, so each would run "
        "alone as rank 0. Use the mpirun of the MPI that mpi4py loads, or leave mpirun out and pass "
        f"--ranks {launch.size}. To use this launcher, `pip uninstall mpich` and load its MPI, or set "
        "MPI4PY_LIBMPI to its libmpi. With srun, try --mpi=pmix or --mpi=pmi2."
    )
