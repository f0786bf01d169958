"""EMRIs in the LDC's catalogues: compound arrays such as sky/emri/cat, or groups of one dataset per name."""

from collections.abc import Iterator

import h5py
import numpy as np

from ptemri.errors import InputError
from ptemri.store.readers.hdf5_file import as_text, members, read_dataset, text_attribute, unit_of, walk
from ptemri.store.readers.lisaxml.sources import LISAXML_NAMES
from ptemri.store.readers.recording import Quantity

_ALIASES = {"smbhspin": "spin"} | {ours: theirs.lower() for ours, (theirs, _) in LISAXML_NAMES.items()}
_KNOWN = {*_ALIASES.values(), "polarization"}
_MARK = "massofcompactobject"
_OTHER_MODEL = "initialsemilatusrect"  # in Yorsh
_RADLER = "/H5LISA/"  # whose distances are in Gpc, though they do not say so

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
    """The LDC keeps a parameter's unit in an attribute of the parameter's name."""
    table, columns = read_dataset(node) if isinstance(node, h5py.Dataset) else node, {}
    for label, name in wanted.items():
        values, unit = table[label], text_attribute(node, label.lower())
        if isinstance(values, h5py.Dataset):
            values, unit = read_dataset(values), unit_of(values) or unit
        if isinstance(values, np.ndarray):
            columns[name] = values.ravel(), unit
    return columns


def _rows(path: str, columns: Columns) -> Iterator[dict[str, Quantity]]:
    lengths = {len(values) for values, _ in columns.values()}
    if len(lengths) > 1:
        raise InputError(f"the parameters in {path} differ in length")
    if "distance" in columns and not columns["distance"][1]:
        if not path.startswith(_RADLER):
            raise InputError(
                f"the Distance in {path} has no unit, and the LDC has used pc, kpc, Mpc and Gpc. State it in "
                f"an attribute: with h5py, file['{path}'].attrs['Distance'] = 'Mpc'"
            )
        columns["distance"] = columns["distance"][0], "Gpc"
    for i in range(max(lengths, default=0)):
        yield {name: Quantity(as_text(values[i]), unit) for name, (values, unit) in columns.items()}
