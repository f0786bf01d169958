"""A shell that srun has started looks like one task of a parallel job. Its commands are no such thing."""

import os

import psutil

_INTERACTIVE_STEP = str(0xFFFFFFFA)  # salloc's own shell, which leaves every core to later steps
_OF_THE_STEP = ("SLURM_", "PMI_", "PMIX_", "PALS_", "HYDRA_BOOTSTRAP", "HYDRA_LAUNCHER")
_THIS_NODE = {"HYDRA_LAUNCHER": "fork", "I_MPI_HYDRA_BOOTSTRAP": "fork"}


def in_step() -> bool:
    """Whether srun started this process, or one of its ancestors."""
    return "SLURM_STEP_NUM_TASKS" in os.environ


def is_task() -> bool:
    """Whether srun started this very process."""
    return os.environ.get("SLURM_TASK_PID") == str(os.getpid())


def alone_in_step() -> bool:
    """Whether no other task runs this command: the step has only one, or is a shell from `srun --pty`."""
    if os.environ.get("SLURM_STEP_NUM_TASKS") == "1":
        return True
    if "SLURM_PTY_PORT" not in os.environ or os.environ.get("SLURM_PROCID") != "0" or is_task():
        return False
    # A step that such a shell starts inherits the variable, but its tasks have no terminal.
    try:
        return psutil.Process(int(os.environ["SLURM_TASK_PID"])).terminal() is not None
    except (KeyError, ValueError, psutil.Error):
        return True


def leave_step() -> None:
    """Count from now on as a process that was started on its own, and whose mpiexec keeps to this node."""
    for name in list(os.environ):
        if name.startswith(_OF_THE_STEP) and not name.startswith(
            "PMIX_MCA_"
        ):  # those are the site's settings
            del os.environ[name]
    os.environ.update(_THIS_NODE)


def step_holds_cores() -> bool:
    """Whether an srun that mpiexec calls from here would wait for the cores of this very step."""
    return in_step() and os.environ.get("SLURM_STEP_ID") != _INTERACTIVE_STEP
