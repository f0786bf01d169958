"""What mpirun or srun says about this process, and starting ranks without either."""

import contextlib
import ctypes
import os
import shutil
import signal
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ptemri.ensemble import slurm
from ptemri.ensemble.signals import STOP_SIGNALS

SRUN = "srun"
# Each launcher's variables for rank and size. mpirun inside a SLURM job sets both kinds, so SLURM is last.
_VARIABLES = (
    ("Open MPI's mpirun", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("MVAPICH's mpirun", "MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("an MPICH-style launcher", "PMI_RANK", "PMI_SIZE"),
    ("Cray's mpiexec", "PALS_RANKID", "PALS_LOCAL_SIZE"),
    (SRUN, "SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)
# Open MPI 4 and 5 would refuse more ranks than cores, and would pin two searches to the same ones.
OPEN_MPI_SETTINGS = {
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_orte_execute_quiet": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    # In a container root is often the only user, and the ranks only run the command that root has started.
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "PRTE_ALLOW_RUN_AS_ROOT": "1",
    "PRTE_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}
_SET_PARENT_DEATH_SIGNAL = 1  # Linux's PR_SET_PDEATHSIG


class Launch(NamedTuple):
    """This process's place among at least `size` that were started together."""

    launcher: str
    rank: int
    size: int


def launched() -> Launch | None:
    """None for a process that was started on its own."""
    for launcher, rank, size in _VARIABLES:
        if os.environ.get(rank, "").isdigit() and os.environ.get(size, "").isdigit():
            launch = Launch(launcher, int(os.environ[rank]), int(os.environ[size]))
            # Under pmi2 srun sets PMI's variables too. MPICH's own launcher adds one that srun does not.
            if (
                rank == "PMI_RANK"
                and "MPI_LOCALRANKID" not in os.environ
                and os.environ[size] == os.environ.get("SLURM_STEP_NUM_TASKS")
            ):
                launch = launch._replace(launcher=SRUN)
            return None if launch.launcher == SRUN and slurm.alone_in_step() else launch
    return None


def find_mpirun() -> str | None:
    """The launcher of the library that mpi4py will load: the environment's own, unless another is named."""
    own, folders = sysconfig.get_path("scripts"), os.get_exec_path()
    if libraries := os.environ.get("MPI4PY_LIBMPI"):
        folders = [*_beside(libraries), *(folder for folder in folders if folder != own)]
    else:
        folders = [own, *folders]
    found = (shutil.which(name, path=folder) for folder in folders for name in ("mpiexec", "mpirun"))
    return next(filter(None, found), None)


def _beside(libraries: str) -> Iterator[str]:
    """Where the programs may be of some MPI libraries, given as mpi4py takes them: files or their folders."""
    for entry in libraries.split(os.pathsep):
        path = Path(os.path.expandvars(entry)).expanduser().absolute()
        if entry and path.exists():
            folder = path if path.is_dir() else path.parent
            yield str((folder.parent if folder.name == "release" else folder).parent / "bin")  # as Intel's


def library_name() -> str | None:
    """The MPI library that mpi4py loads and its version, or None if there is none. MPI is not started."""
    try:
        import mpi4py

        mpi4py.rc.initialize = False
        from mpi4py import MPI
    except (ImportError, RuntimeError):  # mpi4py raises the second when it finds no library
        return None
    name, version = MPI.get_vendor()
    return f"{name} {'.'.join(map(str, version))}"


def run_ranks(mpirun: str, ranks: int, command: list[str], stopped_status: int) -> int:
    """Run a command on so many ranks, and return its exit status.

    Every stop signal goes on as SIGUSR1, the one that all launchers pass to their ranks and then wait.
    A second Ctrl-C, or the death of this process, ends the ranks at once.
    """
    received: list[int] = []
    with subprocess.Popen(
        [mpirun, "-n", str(ranks), *command],
        env=OPEN_MPI_SETTINGS | dict(os.environ),
        stdin=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=_die_with_parent if sys.platform == "linux" else None,
    ) as job:

        def pass_on(number: int, _: object) -> None:
            job.send_signal(signal.SIGKILL if number == signal.SIGINT and received else signal.SIGUSR1)
            received.append(number)

        for number in STOP_SIGNALS:
            signal.signal(number, pass_on)
        status = job.wait()
    # Ranks that the signal caught before they could listen for it had nothing to lose.
    if received and status in (-signal.SIGUSR1, signal.SIGUSR1, 128 + signal.SIGUSR1):
        return stopped_status
    return status if status >= 0 else 128 - status


def _die_with_parent() -> None:
    with contextlib.suppress(OSError):
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
