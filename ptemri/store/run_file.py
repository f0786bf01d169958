"""A finished run: result.json, run.h5 and best_fit.toml."""

from pathlib import Path
from typing import Any, NamedTuple

import h5py

from ptemri.errors import InputError
from ptemri.source.parameters import Emri
from ptemri.source.registry import DEFAULT, source_type
from ptemri.store.run_folder import (
    BEST_FIT,
    RESULT,
    RUN,
    WriteError,
    files_in,
    hdf5_bytes,
    json_bytes,
    read_hdf5,
    read_json,
    replace_file,
)
from ptemri.store.sources import read_sources, write_sources
from ptemri.store.tree import Tree, read_tree, write_tree

_PROVENANCE = ("config", "data", "versions")


class Run(NamedTuple):
    """`result` is result.json. The rest is run.h5, whose `record` holds the chains, tracks and samples."""

    result: dict[str, Any]
    record: Tree
    config: Tree
    data: Tree
    versions: dict[str, str]

    @property
    def sources(self) -> list[Emri]:
        """What was found, loudest first."""
        return [
            source_type(found.get("model", DEFAULT))(**found["parameters"])
            for found in self.result["sources"]
        ]

    @property
    def model_name(self) -> str:
        """The waveform model that the run used."""
        return self.config.get("waveform", {}).get("model", DEFAULT)

    @property
    def time_origin(self) -> float:
        """The data file's own time (s) at which the sources' parameters hold."""
        return self.data.get("time_origin", self.config["data"]["time_origin"])


def write_run(folder: Path, run: Run) -> None:
    """The result goes last, so that a kill before it leaves a run that can be resumed."""

    def fill(file: h5py.File) -> None:
        for name in ("record", *_PROVENANCE):
            write_tree(file.create_group(name), getattr(run, name))

    replace_file(folder / RUN, hdf5_bytes(fill))
    if run.sources:
        remarks = [{"snr": float(found["snr"])} for found in run.result["sources"]]
        try:
            write_sources(folder / BEST_FIT, run.sources, remarks, overwrite=True)
        except InputError as error:
            raise WriteError(str(error)) from error
    replace_file(folder / RESULT, json_bytes(run.result))


def read_truths(path: Path, folder: Path) -> list[Emri]:
    """The sources in a file, on the clock of a finished run."""
    return read_sources(path, read_run(folder, with_record=False).time_origin)


def read_run(folder: Path | str, *, with_record: bool = True) -> Run:
    """Read a finished run.

    Args:
        folder: The run's folder.
        with_record: Without the record, which is then empty, it is much quicker.

    Returns:
        `sources`, loudest first; `result`, which is result.json; and run.h5's `record`, `config`, `data` and
        `versions`. docs/formats.md gives their keys and units.

    Example:
        >>> run = ptemri.read_run(folder)
        >>> round(run.sources[0].mass / 1e6, 1), run.result["sources"][0]["snr"] > 50
        (5.1, True)
    """
    folder = Path(folder)
    files = files_in(folder)
    if not files:
        raise InputError(f"{folder} holds no run")
    if RESULT not in files:
        raise InputError(f"the run in {folder} has no result yet; see `ptemri status {folder}`")
    result = read_json(folder / RESULT)
    with read_hdf5(folder / RUN) as file:
        record = read_tree(file["record"]) if with_record else {}
        return Run(result, record, *(read_tree(file[name]) for name in _PROVENANCE))
