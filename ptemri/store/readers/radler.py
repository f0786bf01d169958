"""LISA Data Challenge 1, Radler."""

import h5py

from ptemri.errors import InputError
from ptemri.lisa.instrument import LDC
from ptemri.store.readers.hdf5 import as_text, read_array, text_attribute
from ptemri.store.readers.lisaxml_sources import Quantity, is_emri
from ptemri.store.readers.recording import Recording, array_columns

ROOT = "H5LISA"


def read_radler(file: h5py.File) -> Recording:
    """The table of t, X, Y, Z."""
    table = read_array(file, f"{ROOT}/PreProcess/TDIdata")
    if table.ndim != 2 or 4 not in table.shape:
        raise InputError(f"TDIdata has shape {table.shape}, not the four columns t, X, Y, Z")
    note = "assumed: the instrument is the challenge's, with 2.5 Gm arms and first-generation TDI"
    return Recording("LDC Radler", array_columns(table)[0], instrument=LDC, notes=(note,))


def radler_parameters(file: h5py.File) -> list[dict[str, Quantity]]:
    """Each EMRI's parameters, under their lisaXML names in lower case."""
    sources, found = file.get(f"{ROOT}/GWSources"), []
    for group in sources.values() if isinstance(sources, h5py.Group) else ():
        parameters = {
            name.lower(): Quantity(as_text(item[()]), text_attribute(item, "units") or "")
            for name, item in (group.items() if isinstance(group, h5py.Group) else ())
            if isinstance(item, h5py.Dataset) and item.size == 1
        }
        if "smbhspin" in parameters:
            parameters["spin"] = parameters.pop("smbhspin")
        if "distance" in parameters and not parameters["distance"].unit:
            parameters["distance"] = parameters["distance"]._replace(unit="Gpc")
        if is_emri(parameters):
            found.append(parameters)
    return found
