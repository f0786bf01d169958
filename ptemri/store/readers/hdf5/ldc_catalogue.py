"""EMRIs in the LDC's catalogues: compound arrays such as sky/emri/cat, or groups of one dataset per name."""

from collections.abc import Iterator

import h5py

from ptemri.errors import InputError
from ptemri.store.readers.hdf5_file import as_text, members, read_dataset, text_attribute, unit_of, walk
from ptemri.store.readers.lisaxml.sources import LISAXML_NAMES
from ptemri.store.readers.recording import Quantity

_ALIASES = {"smbhspin": "spin"} | {ours: theirs.lower() for ours, (theirs, _) in LISAXML_NAMES.items()}
_KNOWN = {*_ALIASES.values(), "polarization"}
_MARK = "massofcompactobject"
_OTHER_MODEL = "initialsemilatusrect"  # in Yorsh
_RADLER = "/H5LISA/"  # whose distances are in Gpc, though they do not say so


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
            found += [row for row in _rows(node, wanted) if row not in found]
    if other and not found:
        raise InputError(f"{other} holds Schwarzschild inspirals of FastEMRIWaveforms, which are not read")
    return found


def _rows(node: h5py.HLObject, wanted: dict[str, str]) -> Iterator[dict[str, Quantity]]:
    """The LDC keeps a parameter's unit in an attribute of the parameter's name."""
    table, columns = read_dataset(node) if isinstance(node, h5py.Dataset) else None, {}
    for label, name in wanted.items():
        values = read_dataset(node[label]) if table is None else table[label]
        unit = (unit_of(node[label]) if table is None else "") or text_attribute(node, label)
        if name == "distance" and not (unit := unit or ("Gpc" if node.name.startswith(_RADLER) else "")):
            raise InputError(
                f"the {label} in {node.name} has no unit, and the LDC has used several. State it in an "
                f"attribute: with h5py, file['{node.name}'].attrs['{label}'] = 'Mpc'"
            )
        columns[name] = [Quantity(as_text(value), unit) for value in values.ravel()]
    if len(set(map(len, columns.values()))) > 1:
        raise InputError(f"the parameters in {node.name} differ in length")
    return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
