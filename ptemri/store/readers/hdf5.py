"""What the readers of HDF5 layouts share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ptemri.errors import InputError
from ptemri.store.readers.recording import MAX_SAMPLES
from ptemri.store.text import parse_number


@contextmanager
def open_hdf5(path: Path) -> Iterator[h5py.File]:
    """The file, with the library's complaints about damage turned into InputError."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            yield file
    except (OSError, KeyError, RuntimeError) as error:
        cause = "truncated" if "truncated" in str(error) else "damaged"
        raise InputError(f"the HDF5 file is {cause}: {error}") from error


def read_array(group: h5py.Group, name: str) -> np.ndarray:
    """A dataset that must be there."""
    dataset = group.get(name)
    if not isinstance(dataset, h5py.Dataset) or dataset.shape is None:
        raise InputError(f"the dataset {group.name.rstrip('/')}/{name} is missing")
    if max(dataset.shape, default=1) > MAX_SAMPLES or dataset.nbytes > 64 * MAX_SAMPLES:
        raise InputError(
            f"{dataset.name} of shape {dataset.shape} is past the limit of {MAX_SAMPLES} samples"
        )
    return np.asarray(dataset[()])


def as_text(value: Any) -> str:
    """A scalar, however it was stored."""
    value = np.ravel(value)[0] if np.size(value) == 1 else value
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()


def text_attribute(node: h5py.HLObject, name: str) -> str | None:
    """An attribute under any letter case, or None."""
    return next((as_text(node.attrs[key]) for key in node.attrs if as_text(key).lower() == name), None)


def number_attribute(node: h5py.HLObject, name: str) -> float | None:
    """A numerical attribute under any letter case, or None."""
    text = text_attribute(node, name)
    number = None if text is None else parse_number(text)
    if text is not None and number is None:
        raise InputError(f"the attribute {name} = {text[:40]!r} of {node.name} is not a number")
    return number


def needed_attribute(group: h5py.Group, member: str, name: str) -> float:
    """A numerical attribute that a member of the group must have."""
    number = number_attribute(group[member], name) if member in group else None
    if number is None:
        raise InputError(f"the attribute {name} of {member} is missing")
    return number
