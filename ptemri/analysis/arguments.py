"""Sets of a source's parameters, in the forms that samplers and tables hold them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ptemri.arrays import Floats
from ptemri.errors import InputError
from ptemri.source.parameters import Emri
from ptemri.units import in_unit


def parameter_rows(given: Any, kind: type[Emri], time_origin: float) -> Floats:
    """As [..., parameter], in the order and units of a kind of source. What has labels is read by them.

    They must hold at a time origin (s), if they state one.
    """
    names = kind.names()
    if labelled := _by_label(given):
        if missing := [name for name in names if name not in labelled]:
            raise InputError(f"the parameters lack {', '.join(missing)}")
        for key in labelled.keys() & {"time_origin", "reference_time"}:
            if labelled[key] is not None and np.any(in_unit(labelled[key], "s", key) != time_origin):
                raise InputError(
                    f"the parameters' {key} is not {time_origin:.12g} s; get them at that time, or pass a "
                    "source, which is carried there"
                )
        given = [labelled[name] for name in names]
    if labelled or (isinstance(given, list | tuple) and len(given) == len(names) and not np.ndim(given[0])):
        if all(isinstance(value, float) for value in given):  # a sampler's call, which must be quick
            return np.array(given)
        return _stacked(
            [in_unit(value, kind.unit_of(name), name) for name, value in zip(names, given, strict=True)]
        )
    rows = np.asarray(in_unit(given, "", "parameters"))
    if rows.shape[-1:] != (len(names),):
        raise InputError(f"give the {len(names)} parameters {names}, not an array of shape {rows.shape}")
    return rows


def _stacked(columns: list[Any]) -> Floats:
    try:
        return np.stack(np.broadcast_arrays(*columns), axis=-1)
    except ValueError as error:
        raise InputError("the parameters differ in their numbers of values") from error


def _by_label(given: Any) -> Mapping[str, Any]:
    """The members that have words for labels; none if it is a plain array or list."""
    if isinstance(given, Mapping):
        return given
    if hasattr(given, "_asdict"):  # a named tuple
        return given._asdict()
    if hasattr(given, "coords"):  # xarray's array, whose labels lie along one of its dimensions
        for dim in given.dims:
            if dim in given.coords and given[dim].dtype.kind in "OUT":
                return {str(label): given.isel({dim: i}).values for i, label in enumerate(given[dim].values)}
        return {}
    labels = getattr(getattr(given, "dtype", None), "names", None) or getattr(given, "columns", None)
    if labels is None:
        labels = given.keys() if hasattr(given, "keys") else ()
    return {label: given[label] for label in labels if isinstance(label, str)}
