"""What a run remembers of its data and its software."""

import dataclasses
import hashlib
import platform
from typing import Any

import h5py
import numba
import numpy as np
import scipy

from ptemri.arrays import Floats
from ptemri.lisa.data import TDIData
from ptemri.lisa.instrument import Instrument
from ptemri.lisa.noise.models import NoiseModel
from ptemri.lisa.orbits import AnalyticOrbits, TabulatedOrbits
from ptemri.store.tree import Tree
from ptemri.version import __version__

_BLOCK = 2**16  # samples that one row of the sketch stands for
_ROUNDING = 1e-11  # of a block's norm; another processor's BLAS rounds A and E in its own way
_ORBIT_ROUNDING = 1e-14  # relative; the same for orbits that were turned to the ecliptic


def versions(mpi_library: str) -> dict[str, str]:
    """Of ptemri, and of all that can change its results."""
    packages = {package.__name__: package.__version__ for package in (np, scipy, numba, h5py)}
    return {"ptemri": __version__} | packages | {"python": platform.python_version(), "mpi": mpi_library}


def describe_data(data: TDIData) -> Tree:
    """A hash and a sketch stand for the samples. Gaps are rows of [first sample, sample after]."""
    t0, dt, size = data.sampling
    valid = np.ones(0, bool) if data.valid is None else data.valid
    edges = np.flatnonzero(np.diff(valid, prepend=True, append=True))
    return {
        "sha256": hashlib.sha256(np.ascontiguousarray(data.channels, "<f8").data).hexdigest(),
        "sketch": _sketch(data.channels),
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
    if not changes and before["sha256"] != now["sha256"] and not _same_sketch(before, now):
        changes.append(
            f"the samples differ (SHA-256 was {before['sha256'][:12]}, and is now {now['sha256'][:12]})"
        )
    if not np.array_equal(before["gaps"], now["gaps"]):
        changes.append("the gaps differ")
    for key, value in before["instrument"].items():
        if not _alike(value, now["instrument"][key]):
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
        np.zeros((2, size)),
        description["t0"],
        description["dt"],
        Instrument(**fields | parts),
        None if valid.all() else valid,
        time_origin=description["time_origin"],
    )


def _sketch(channels: Floats) -> Floats:
    """Each block's norm, and a weighted sum of each channel. Unlike a hash, rounding hardly moves it."""
    weights = 1 + np.random.PCG64(0).random_raw(_BLOCK) / 2**64  # numpy never changes this stream
    blocks = np.split(channels, range(_BLOCK, channels.shape[1], _BLOCK), axis=1)
    return np.array(
        [[np.linalg.norm(each), *each @ weights[: each.shape[1]]] for each in map(np.nan_to_num, blocks)]
    )


def _same_sketch(before: Tree, now: Tree) -> bool:
    """Releases up to 0.7.2 stored none."""
    return (
        "sketch" in before
        and (abs(before["sketch"] - now["sketch"]) <= _ROUNDING * now["sketch"][:, :1]).all()
    )


def _alike(before: Any, now: Any) -> bool:
    if isinstance(before, dict) and isinstance(now, dict):
        return before.keys() == now.keys() and all(_alike(before[key], now[key]) for key in before)
    if isinstance(before, np.ndarray):
        return before.shape == now.shape and np.allclose(
            before, now, 0, _ORBIT_ROUNDING * np.abs(before).max()
        )
    return before == now


def _without_tuples(fields: list[tuple[str, Any]]) -> Tree:
    return {key: list(value) if isinstance(value, tuple) else value for key, value in fields}
