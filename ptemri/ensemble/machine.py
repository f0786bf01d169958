"""The cores and memory that this process may use, within a container's or a batch job's limits."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

import psutil

from ptemri.ensemble.memory import memory_limit as memory_limit
from ptemri.ensemble.memory import resident_memory as resident_memory

_GROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def allowed_cores() -> set[int]:
    """The numbers of the cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def core_quota() -> float:
    """How many cores' worth of time the control group grants."""
    quotas: list[tuple[Path, ...]] = [(folder / "cpu.max",) for folder in _group_folders("")]
    quotas += [
        (folder / "cpu.cfs_quota_us", folder / "cpu.cfs_period_us") for folder in _group_folders("cpu")
    ]
    pairs = [[number for path in paths for number in _numbers(path)] for paths in quotas]
    return min((pair[0] / pair[1] for pair in pairs if len(pair) == 2), default=math.inf)


def usable_cores() -> int:
    """How many ranks can work at once. Two hardware threads of one core count once."""
    physical = psutil.cpu_count(logical=False) or math.inf
    return max(1, int(min(len(allowed_cores()), core_quota(), physical)))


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
