"""Signals and fluxes of FastEMRIWaveforms' making, which are too large for the repository."""

import importlib.util
import sys
from pathlib import Path

import h5py
import pytest

from ptemri import KerrSource

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "kerr"
NAMES = ("K1", "M0", "M1", "M2", "M3", "M4", "M6", "M7")
needs_references = pytest.mark.skipif(
    not FOLDER.is_dir(), reason=f"the reference signals are not in {FOLDER}"
)


def reference_source(name):
    with h5py.File(FOLDER / f"{name}.h5") as file:
        return KerrSource(*(file.attrs[key] for key in KerrSource.names()))


def generator():
    """The module that turns the reference signals into TDI. It shares no code with ptemri."""
    if "make_data" not in sys.modules:
        spec = importlib.util.spec_from_file_location("make_data", FOLDER / "make_data.py")
        sys.modules["make_data"] = importlib.util.module_from_spec(spec)
        exec(
            compile((FOLDER / "make_data.py").read_text(), spec.origin, "exec"),
            vars(sys.modules["make_data"]),
        )
    return sys.modules["make_data"]
