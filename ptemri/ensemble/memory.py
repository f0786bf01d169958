"""The memory that this process may use, within a container's or a batch job's limits."""

import math
import os
import resource
import shutil
from collections.abc import Iterator
from pathlib import Path

import psutil

from ptemri.errors import InputError

OVERRIDE = "PTEMRI_MEMORY"  # the GB that a node is taken to have for ptemri, whatever the system says
HINT = f"{OVERRIDE}=inf turns this check off"
_GROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
_SMALL = 2**24  # bytes, not worth asking the system about


def check_room(needed: float, task: str, advice: str) -> None:
    """Refuse a task that needs so many more bytes than are free: the kernel would end it without a word."""
    if needed <= _SMALL:
        return
    held = resident_memory()
    free, mappable = memory_limit(held) - held, free_address_space()
    if needed > min(free, mappable):
        left = (
            f"{size_in_words(free)} is free"
            if free < mappable
            else f"`ulimit -v` leaves {size_in_words(mappable)}"
        )
        raise InputError(
            f"{task} needs about {size_in_words(needed)} of memory, but {left}; {advice}. {HINT}"
        )


def memory_limit(held: int) -> float:
    """The bytes that this node's ranks may hold between them, of which they hold so many already."""
    if (given := _given_limit()) is not None:
        return given
    limits = [psutil.virtual_memory().available + held]
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        for folder in _group_folders(controller):
            limits += _numbers(folder / name)
    return min(limits)


def free_address_space() -> float:
    """The bytes that this process may still map under `ulimit -v`."""
    allowed = resource.getrlimit(resource.RLIMIT_AS)[0]
    if allowed == resource.RLIM_INFINITY or _given_limit() == math.inf:
        return math.inf
    return allowed - psutil.Process().memory_info().vms


def resident_memory() -> int:
    """The bytes that this process holds alone, without the code that it shares with other ranks."""
    memory = psutil.Process().memory_info()
    return memory.rss - getattr(memory, "shared", 0)


def shared_memory_limit() -> float:
    """The free bytes in /dev/shm, where MPI keeps shared arrays. Containers often make it tiny."""
    if Path("/dev/shm").is_dir() and _given_limit() != math.inf:
        return shutil.disk_usage("/dev/shm").free
    return math.inf


def size_in_words(count: float) -> str:
    """So many bytes, in MB or GB."""
    if count >= 1e15:
        return f"{count / 1e9:.1e} GB"
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{max(count, 0) / 1e6:.0f} MB"


def _given_limit() -> float | None:
    if not (text := os.environ.get(OVERRIDE)):
        return None
    try:
        if float(text) > 0:
            return 1e9 * float(text)
    except ValueError:
        pass
    raise InputError(f"{OVERRIDE}={text} must be a positive number of GB, or inf")


def _group_folders(controller: str) -> Iterator[Path]:
    """This process's control group and its ancestors. Version 2 has one nameless controller."""
    for line in _MEMBERSHIP.read_text().splitlines() if _MEMBERSHIP.exists() else []:
        _, controllers, group = line.split(":", 2)
        if controller in controllers.split(","):
            inside = Path(group.lstrip("/"))
            yield from (_GROUPS / controller / folder for folder in (inside, *inside.parents))


def _numbers(path: Path) -> list[int]:
    """The limits in a control file, which writes "max" or -1 for none."""
    try:
        return [int(word) for word in path.read_text().split() if word.isdigit()]
    except OSError:
        return []
