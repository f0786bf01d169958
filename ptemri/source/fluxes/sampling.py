"""A class's rates at the nodes of a table: screened, shared among the ranks, and kept on disk."""

import contextlib
import hashlib
import importlib
import inspect
import io
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ptemri.arrays import Floats
from ptemri.compiled.disk_cache import cached, fingerprint
from ptemri.source.fluxes.screening import screened_rates
from ptemri.source.fluxes.sharing import shared_rates
from ptemri.source.fluxes.trajectory import Trajectory

_PROBES = 48


def sampled_rates(trajectory: Trajectory, orbits: Floats) -> Floats:
    """Rows of six rates for rows of (a, p, e, x); NaN beyond the class's range.

    The cache follows the arguments and the text of the class's modules. A class may also read files or
    call other code, so the key holds its rates at some of the nodes too, which are taken afresh.
    """
    probes = orbits[np.random.default_rng(0).permutation(len(orbits))[:_PROBES]]
    probed = screened_rates(trajectory, probes)

    def content() -> bytes:
        np.save(buffer := io.BytesIO(), shared_rates(trajectory, orbits, probes))
        return buffer.getvalue()

    versions = (importlib.import_module("few").__version__, fingerprint(Path(__file__)))
    key = hashlib.sha256(repr((trajectory.fluxes, versions, sorted(set(_texts(trajectory))))).encode())
    key.update(np.ascontiguousarray(orbits).tobytes() + probed.tobytes())
    return np.load(io.BytesIO(cached("flux-rates", key.digest(), content)))


def _texts(trajectory: Trajectory) -> Iterator[str]:
    """Hashes of the files of the class and its bases, and of what its own module has imported."""
    kind = type(trajectory.ode)
    neighbours = vars(sys.modules[kind.__module__]).values()
    for module in {inspect.getmodule(item) for item in (*kind.__mro__, *neighbours)}:
        if str(file := getattr(module, "__file__", None)).endswith(".py"):
            with contextlib.suppress(OSError):
                yield hashlib.sha256(Path(str(file)).read_bytes()).hexdigest()
