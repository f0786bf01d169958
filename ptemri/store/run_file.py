"""A finished run: result.json, run.h5 and best_fit.toml."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import h5py

from ptemri.errors import InputError
from ptemri.source.fluxes.choice import BUILTIN, Fluxes
from ptemri.source.fluxes.table import stored_fluxes
from ptemri.source.parameters import Emri
from ptemri.source.registry import model_named, source_type
from ptemri.store.migration import migrate_run
from ptemri.store.run_folder import (
    BEST_FIT,
    RESULT,
    RUN,
    as_path,
    files_in,
    hdf5_bytes,
    json_bytes,
    read_hdf5,
    read_json,
    replace_file,
)
from ptemri.store.source_fluxes import Allowed, KnownFluxes, allowed_names
from ptemri.store.sources import source_text, sources_in
from ptemri.store.tree import Tree, read_tree, write_tree

if TYPE_CHECKING:
    from ptemri.source.model import Model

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
        kind, fluxes, origin = source_type(self.model_name), self.fluxes, self.time_origin
        found = (kind(**each["parameters"], time_origin=origin) for each in self.result["sources"])
        return [source.with_fluxes(fluxes) for source in found]

    @property
    def model_name(self) -> str:
        """The waveform model that the run used."""
        return self.config["waveform"]["model"]

    @property
    def fluxes(self) -> Fluxes:
        """Those that the run used, with the table that it keeps. Their class is never imported."""
        # aak keeps even its builtin table.
        if self.config["waveform"]["fluxes"] == BUILTIN.name and "fluxes" not in self.result:
            return BUILTIN
        return stored_fluxes(self.result.get("fluxes"), self.record.get("fluxes"))

    @property
    def model(self) -> "Model":
        """The waveform model, with those fluxes."""
        return model_named(self.model_name).with_fluxes(self.fluxes)

    @property
    def time_origin(self) -> float:
        """The data file's own time (s) at which the sources' parameters hold."""
        return self.data["time_origin"]

    def beside(self, source: Emri) -> Emri:
        """Another source on the run's clock, and with its table if it has the run's fluxes."""
        return KnownFluxes(model=self.model).beside_run(source).counted_from(self.time_origin)


def write_run(folder: Path, run: Run) -> None:
    """The result goes last, so that a kill before it leaves a run that can be resumed."""

    def fill(file: h5py.File) -> None:
        for name in ("record", *_PROVENANCE):
            write_tree(file.create_group(name), getattr(run, name))

    replace_file(folder / RUN, hdf5_bytes(fill))
    if run.sources:
        remarks = [{"snr": float(found["snr"])} for found in run.result["sources"]]
        replace_file(folder / BEST_FIT, source_text(run.sources, remarks).encode())
    replace_file(folder / RESULT, json_bytes(run.result))


def read_truths(path: Path, folder: Path, allow_import: Allowed = ()) -> list[Emri]:
    """The sources in a file, on the clock of a finished run, and with its table if they have its fluxes."""
    run = read_run(folder, with_record=False)
    return sources_in(path, run.time_origin, KnownFluxes(allowed_names(allow_import), run.model))


def read_run(folder: Path | str, *, with_record: bool = True) -> Run:
    """Read a finished run.

    Args:
        folder: The run's folder.
        with_record: Without the record, which then holds only any table of fluxes, it is much quicker.

    Returns:
        `sources`, loudest first; `result`, which is result.json; and run.h5's `record`, `config`, `data` and
        `versions`. docs/formats.md gives their keys and units.

    Example:
        >>> run = ptemri.read_run(folder)
        >>> round(run.sources[0].mass / 1e6), run.result["sources"][0]["snr"] > 50
        (5, True)
    """
    folder = as_path(folder, "folder")
    files = files_in(folder)
    if not files:
        raise InputError(f"{folder} holds no run")
    if RESULT not in files:
        raise InputError(f"the run in {folder} has no result yet; see `ptemri status {folder}`")
    result = read_json(folder / RESULT)
    with read_hdf5(folder / RUN) as file:
        record = read_tree(file["record"]) if with_record else {}
        if not with_record and "record/fluxes" in file:
            record["fluxes"] = read_tree(file["record/fluxes"])
        run = Run(result, record, *(read_tree(file[name]) for name in _PROVENANCE))
        migrate_run(run)
    return run
