"""Refuse a read that would not fit, before it starts: the kernel ends such a process without a word."""

import resource

import psutil

from ptemri.ensemble.machine import memory_limit, resident_memory
from ptemri.errors import InputError

# Bytes for each sample.
CHANNEL_BYTES = 19  # A and E in float64, and the masks of the gaps
GRID_BYTES = 48  # the arrays that check a column of times
_SMALL = 2**24  # bytes, not worth asking the system about


def check_room(needed: float) -> None:
    """Refuse to go on if so many more bytes are not free."""
    if needed > _SMALL and needed > (free := free_memory()):
        raise InputError(
            f"reading the data needs about {needed / 1e9:.3g} GB of memory, but {max(free, 0) / 1e9:.3g} GB "
            "is free; cut or decimate them, or ask for more memory"
        )


def check_room_for(stored: float, samples: float, *, timed: bool) -> None:
    """Refuse data of so many stored bytes and samples, with or without a column of times."""
    check_room(stored + samples * (GRID_BYTES if timed else CHANNEL_BYTES))


def free_memory() -> float:
    """The bytes that this process may still take, within its control group and `ulimit -v`."""
    held, allowed = resident_memory(), resource.getrlimit(resource.RLIMIT_AS)[0]
    free = memory_limit(held) - held
    if allowed == resource.RLIM_INFINITY:
        return free
    return min(free, allowed - psutil.Process().memory_info().vms)
