"""The cores that this process may use, within a container's or a batch job's limits."""

import os


def allowed_cores() -> set[int]:
    """The numbers of the cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def usable_cores() -> int:
    """How many ranks can work at once. Two hardware threads of one core count once."""
    import joblib

    return joblib.cpu_count(only_physical_cores=True)


def cores_of_node(allowed: list[set[int]]) -> int:
    """How many cores' worth of time a node's ranks have, from the `allowed_cores` of each."""
    import joblib

    # Where a launcher has bound each rank to its own cores, no rank alone knows how many the node has.
    cores = set().union(*allowed)
    return joblib.cpu_count() if cores == allowed_cores() else len(cores)
