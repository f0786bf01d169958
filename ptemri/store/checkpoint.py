"""Checkpoints: atomic, checksummed, and kept with their predecessor."""

import hashlib
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from ptemri.store.packing import pack, unpack
from ptemri.store.run_folder import (
    CHECKPOINT,
    CHECKPOINT_FORMAT,
    PREVIOUS_CHECKPOINT,
    DamagedFileError,
    hdf5_bytes,
    read_hdf5,
    replace_file,
)
from ptemri.store.tree import Tree


class Checkpoint(NamedTuple):
    """A search between two rounds. The first checkpoint of a run has no snapshot."""

    config: Tree
    data: Tree
    versions: dict[str, str]
    ranks: int
    seconds: float  # of wall time, over every start so far
    snapshot: Tree | None


def write_checkpoint(folder: Path, checkpoint: Checkpoint) -> None:
    """Make this the last checkpoint, and the last one its predecessor."""
    layout, arrays = pack(checkpoint._asdict())

    def fill(file: h5py.File) -> None:
        file.attrs["sha256"] = np.bytes_(_digest(layout, arrays))
        file["layout"], file["arrays"] = np.frombuffer(layout, np.uint8), np.frombuffer(arrays, np.uint8)

    image = hdf5_bytes(fill, CHECKPOINT_FORMAT)
    replace_file(folder / CHECKPOINT, image, keep_as=folder / PREVIOUS_CHECKPOINT)


def read_checkpoint(path: Path) -> Checkpoint:
    """One checkpoint file."""
    with read_hdf5(path, CHECKPOINT_FORMAT) as file:
        layout, arrays = file["layout"][()].tobytes(), file["arrays"][()].tobytes()
        if _digest(layout, arrays) != file.attrs["sha256"]:
            raise ValueError("its checksum is wrong")
        return Checkpoint(**unpack(layout, arrays))


def last_checkpoint(folder: Path) -> tuple[Checkpoint | None, list[Path]]:
    """The newest whole checkpoint, if any was written, and the damaged ones that were passed over."""
    damaged: dict[Path, DamagedFileError] = {}
    for path in filter(Path.exists, (folder / CHECKPOINT, folder / PREVIOUS_CHECKPOINT)):
        try:
            return read_checkpoint(path), list(damaged)
        except DamagedFileError as error:
            damaged[path] = error
    if damaged:
        raise DamagedFileError(f"no checkpoint is whole: {'; '.join(map(str, damaged.values()))}")
    return None, []


def remove_checkpoints(folder: Path) -> None:
    """For a run whose result is written."""
    for name in (PREVIOUS_CHECKPOINT, CHECKPOINT):
        (folder / name).unlink(missing_ok=True)


def _digest(layout: bytes, arrays: bytes) -> bytes:
    return hashlib.sha256(layout + arrays).hexdigest().encode()
