"""What a run remembers of its data and its software."""

import dataclasses
import hashlib
import platform
from typing import Any

import h5py
import numba
import numpy as np
import scipy

from ptemri.lisa.data import TDIData
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise.models import NoiseModel
from ptemri.lisa.orbits import AnalyticOrbits, TabulatedOrbits
from ptemri.store.packing import pack
from ptemri.store.tree import Tree
from ptemri.version import __version__

_FAINT = 1e-40  # far below any noise; exact zeros would be taken for gaps


def versions(mpi_library: str) -> dict[str, str]:
    """Of ptemri, and of all that can change its results."""
    packages = {package.__name__: package.__version__ for package in (np, scipy, numba, h5py)}
    return {"ptemri": __version__} | packages | {"python": platform.python_version(), "mpi": mpi_library}


def describe_data(data: TDIData) -> Tree:
    """All but the samples, for which a hash stands. Gaps are rows of [first sample, sample after]."""
    t0, dt, size = data.sampling
    valid = np.ones(0, bool) if data.valid is None else data.valid
    edges = np.flatnonzero(np.diff(valid, prepend=True, append=True))
    return {
        "sha256": hashlib.sha256(np.ascontiguousarray(data.channels, "<f8").data).hexdigest(),
        "t0": float(t0),
        "time_origin": float(data.time_origin),
        "dt": float(dt),
        "size": size,
        "gaps": edges.reshape(-1, 2),
        "instrument": dataclasses.asdict(data.instrument, dict_factory=_without_tuples),
        "notes": list(data.notes),
    }


def data_differences(before: Tree, now: Tree) -> list[str]:
    """In words, how two described data sets differ."""
    changes = [
        f"{key} was {before[key]}, and is now {now[key]}"
        for key in ("t0", "dt", "size")
        if before[key] != now[key]
    ]
    if not changes and before["sha256"] != now["sha256"]:
        changes.append(
            f"the samples differ (SHA-256 was {before['sha256'][:12]}, and is now {now['sha256'][:12]})"
        )
    if not np.array_equal(before["gaps"], now["gaps"]):
        changes.append("the gaps differ")
    for key, value in before["instrument"].items():
        if pack({key: value}) != pack({key: now["instrument"][key]}):
            changes.append(f"the instrument differs in its {key}")
    return changes


def silent_data(description: Tree) -> TDIData:
    """Empty data with the described sampling, gaps and instrument, on which waveforms can be compared."""
    fields, size = description["instrument"], description["size"]
    orbits = TabulatedOrbits if "times" in fields["positions"] else AnalyticOrbits
    noise: Tree = {
        key: tuple(value) if isinstance(value, list) else value for key, value in fields["noise"].items()
    }
    parts = {"positions": orbits(**fields["positions"]), "noise": NoiseModel(**noise)}
    valid = np.ones(size, bool)
    for first, after in description["gaps"]:
        valid[first:after] = False
    return TDIData(
        np.full((2, size), _FAINT),
        description["t0"],
        description["dt"],
        Instrument(**fields | parts),
        None if valid.all() else valid,
    )


def _without_tuples(fields: list[tuple[str, Any]]) -> Tree:
    return {key: list(value) if isinstance(value, tuple) else value for key, value in fields}
