"""EMRIs in the LDC's catalogues: compound arrays such as sky/emri/cat, or groups of one dataset per name."""

from collections.abc import Iterator

import h5py
import numpy as np

from ptemri.errors import InputError
from ptemri.store.readers.hdf5_file import as_text, members, read_dataset, text_attribute, unit_of, walk
from ptemri.store.readers.lisaxml.sources import LISAXML_NAMES, Quantity
from ptemri.store.text import parse_number

_ALIASES = {"smbhspin": "spin"} | {ours: theirs.lower() for ours, (theirs, _) in LISAXML_NAMES.items()}
_KNOWN = {*_ALIASES.values(), "polarization"}
_MARK = "massofcompactobject"
_OTHER_MODEL = "initialsemilatusrect"  # in Yorsh
# Where no unit is stated, the size tells: no EMRI lies within 50 Mpc or beyond 50 Gpc.
_DISTANCE_UNITS = ((50.0, "Gpc"), (5e4, "Mpc"), (np.inf, "pc"))

Columns = dict[str, tuple[np.ndarray, str]]


def catalogue_parameters(file: h5py.File) -> list[dict[str, Quantity]]:
    """Each EMRI's parameters, under their lisaXML names in lower case. One in two lists counts once."""
    found: list[dict[str, Quantity]] = []
    other = None
    for node in [file, *walk(file)]:
        labels = [name for name, _ in members(node)] if isinstance(node, h5py.Group) else node.dtype.names
        names = {label: _ALIASES.get(label.lower(), label.lower()) for label in labels or ()}
        if _OTHER_MODEL in names.values():
            other = node.name
        elif _MARK in names.values() and len(_KNOWN & set(names.values())) > len(LISAXML_NAMES) // 2:
            wanted = {label: name for label, name in names.items() if name in _KNOWN}
            found += [row for row in _rows(node.name, _columns(node, wanted)) if row not in found]
    if other and not found:
        raise InputError(f"{other} holds Schwarzschild inspirals of FastEMRIWaveforms, which are not read")
    return found


def _columns(node: h5py.HLObject, wanted: dict[str, str]) -> Columns:
    if isinstance(node, h5py.Dataset):
        table = read_dataset(node).ravel()
        return {
            name: (table[label], text_attribute(node, label.lower()) or "") for label, name in wanted.items()
        }
    datasets = {name: node[label] for label, name in wanted.items() if isinstance(node[label], h5py.Dataset)}
    return {name: (read_dataset(dataset).ravel(), unit_of(dataset)) for name, dataset in datasets.items()}


def _rows(path: str, columns: Columns) -> Iterator[dict[str, Quantity]]:
    lengths = {len(values) for values, _ in columns.values()}
    if len(lengths) > 1:
        raise InputError(f"the parameters in {path} differ in length")
    for i in range(max(lengths, default=0)):
        row = {name: Quantity(as_text(values[i]), unit) for name, (values, unit) in columns.items()}
        if "distance" in row and not row["distance"].unit:
            size = parse_number(row["distance"].text) or 0.0
            unit = next(unit for limit, unit in _DISTANCE_UNITS if size <= limit)
            row["distance"] = row["distance"]._replace(unit=unit)
        yield row
